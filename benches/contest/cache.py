"""The rivals' scores. They take a quarter of an hour, so they are kept in `rivals.csv`.

Delete a row, and it is measured again.
"""

import csv
from importlib.metadata import version
from pathlib import Path

from contest import rivals, truth
from contest.model import Model
from contest.truth import Score

FILE = Path(__file__).parent / "rivals.csv"
BUDGETS = [300, 5000]


def seeds(rival: str, model: Model, budget: int) -> range:
    """Slow runs get fewer. TPE takes about a second for each variable."""
    is_slow = budget > rivals.SMALL or (rival == "TPE" and len(model.variables) >= 30)
    return range(1, 4 if is_slow else 6)


def stored(problem: str, budget: int, rival: str) -> dict[int, Score]:
    """By seed."""
    with FILE.open(newline="") as file:
        return {
            int(row["seed"]): Score(float(row["hypervolume"]), float(row["igd_plus"]))
            for row in csv.DictReader(file)
            if (row["problem"], row["evaluations"], row["rival"]) == (problem, str(budget), rival)
        }


def scores(problem: str, model: Model, budget: int) -> dict[str, list[Score]]:
    """Each rival's scores. Those that are not in the file are measured, and added to it."""
    entrants = rivals.entrants(model, budget)
    for rival in entrants:
        for seed in seeds(rival, model, budget):
            if seed not in stored(problem, budget, rival):
                measure(problem, model, budget, rival, seed)
    return {rival: list(stored(problem, budget, rival).values()) for rival in entrants}


def measure(problem: str, model: Model, budget: int, rival: str, seed: int) -> None:
    outputs = rivals.evaluated(rival, model, budget, seed)
    score = truth.score(problem, rivals.best_of(model, outputs))
    library = f"{rivals.LIBRARIES[rival]} {version(rivals.LIBRARIES[rival])}"
    figures = [f"{score.hypervolume:.6g}", f"{score.igd_plus:.4g}"]
    with FILE.open("a", newline="") as file:
        row = [problem, budget, rival, library, seed, *figures]
        csv.writer(file, lineterminator="\n").writerow(row)
