"""The rivals' scores. They take half an hour, so they are kept in `rivals.csv`.

Delete a row, and it is measured again. A row whose seed is "median" stands for 7 runs.
"""

import csv
from importlib.metadata import version
from pathlib import Path

from contest import rivals, truth
from contest.model import Model
from contest.truth import Score

FILE = Path(__file__).parent / "rivals.csv"
COLUMNS = ["problem", "evaluations", "rival", "library", "seed", "hypervolume", "igd_plus"]


def seeds(rival: str, model: Model, budget: int) -> range:
    """Slow runs get fewer. TPE takes about a second for each variable."""
    if rival == "TPE" and len(model.variables) >= 30:
        return range(1, 2)
    return range(1, 4 if budget > 5000 else 6)


def scores(problem: str, model: Model, budget: int) -> dict[str, list[Score]]:
    """Each rival's scores. Those that are not in the file are measured, and added to it."""
    with FILE.open(newline="") as file:
        every = list(csv.DictReader(file))
    rows = [row for row in every if (row["problem"], row["evaluations"]) == (problem, str(budget))]
    for rival in rivals.entrants(model, budget):
        done = {row["seed"] for row in rows if row["rival"] == rival}
        for seed in seeds(rival, model, budget):
            if not done & {"median", str(seed)}:
                rows.append(measure(problem, model, budget, rival, seed))
    found: dict[str, list[Score]] = {}
    for row in rows:
        score = Score(float(row["hypervolume"]), float(row["igd_plus"]))
        found.setdefault(row["rival"], []).append(score)
    return found


def measure(problem: str, model: Model, budget: int, rival: str, seed: int) -> dict[str, str]:
    score = truth.score(problem, rivals.front(rival, model, budget, seed))
    library = f"{rivals.LIBRARIES[rival]} {version(rivals.LIBRARIES[rival])}"
    figures = [f"{score.hypervolume:.6g}", f"{score.igd_plus:.4g}"]
    row = [problem, str(budget), rival, library, str(seed), *figures]
    with FILE.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(row)
    return dict(zip(COLUMNS, row, strict=True))
