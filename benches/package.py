"""The Python package beside pymoo, pymoors and Optuna. Name some parts to run only those."""

import subprocess
import sys
import sysconfig
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
import optuna
import swarmfront as sf
import vectorized
from contest import rivals, truth
from contest.cache import scores
from contest.suite import PROBLEMS
from harness import EXECUTABLE, Points, header, hypervolume, row, run_parts, verdict
from processes import one_core
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from quality import Match, middle
from speed import pymoors_nsga2
from swarmfront.optuna import Sampler

REPEATS = 9
EVALUATIONS, VARIABLES = 25_000, 30
TRIALS, SAMPLER_SEEDS = 300, range(1, 8)
# From a seed to the seconds of a whole call, and its hypervolume.
Contender = Callable[[int], tuple[float, float]]


def zdt1_columns(x: Points) -> tuple[Points, Points]:
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))


def zdt1_point(x: list[float]) -> tuple[float, float]:
    g = 1 + 9 * sum(x[1:]) / (len(x) - 1)
    return x[0], g * (1 - (x[0] / g) ** 0.5)


def timed(search: Callable[[int], Points]) -> Contender:
    def contend(seed: int) -> tuple[float, float]:
        start = time.perf_counter()
        front = search(seed)
        return time.perf_counter() - start, hypervolume(front)

    return contend


def ours(is_vectorized: bool, seed: int) -> Points:
    function = zdt1_columns if is_vectorized else zdt1_point
    return sf.optimize(
        lambda design: function(design["x"]),
        {"x": sf.Real(0, 1, count=VARIABLES)},
        ["f1", "f2"],
        strategy={"name": "islands", "demes": 1, "population": 100},
        evaluations=EVALUATIONS,
        seed=seed,
        vectorized=is_vectorized,
        progress=False,
    ).F


def pymoos(is_vectorized: bool, seed: int) -> Points:
    def evaluate(x: Points, out: dict[str, object], *_: object, **__: object) -> None:
        out["F"] = np.column_stack(zdt1_columns(x)) if is_vectorized else zdt1_point(x.tolist())

    problem = Problem(VARIABLES, 2, xl=0.0, xu=1.0, elementwise=not is_vectorized)
    problem._evaluate = evaluate
    return np.asarray(minimize(problem, NSGA2(100), ("n_eval", EVALUATIONS), seed=seed).F)


def pymoors(seed: int) -> tuple[float, float]:
    problem = vectorized.Problem(VARIABLES, lambda x: np.column_stack(zdt1_columns(x)))
    rate, volume = pymoors_nsga2(problem)(seed)
    return EVALUATIONS / rate, volume


def calls() -> None:
    title = f"Whole calls of NSGA-II on ZDT1, 100 x 250, median of {REPEATS} pairs"
    header(title, "Case", "Ours (hypervolume)", "Against", "Ratio", "Aim")
    cases: list[tuple[str, bool, str, Contender, int]] = [
        ("Vectorised", True, "pymoo", timed(partial(pymoos, True)), 20),
        ("Vectorised", True, "pymoors", pymoors, 3),
        ("One point at a time", False, "pymoo", timed(partial(pymoos, False)), 5),
    ]
    for case, is_vectorized, name, rival, aim in cases:
        with one_core():
            sides = timed(partial(ours, is_vectorized)), rival
            laps = np.array([[side(seed) for side in sides] for seed in range(1, REPEATS + 1)])
        ratio = np.median(laps[:, 1, 0] / laps[:, 0, 0])
        mine, theirs = (f"{1000 * s:.1f} ms ({v:.4f})" for s, v in np.median(laps, axis=0))
        row(case, mine, f"{name}, {theirs}", f"{ratio:.1f}", verdict(str(aim), ratio >= aim))


def milliseconds(*commands: list[str]) -> list[float]:
    """The median time of each, when they take turns."""

    def lap(command: list[str]) -> float:
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return 1000 * (time.perf_counter() - start)

    return list(np.median([list(map(lap, commands)) for _ in range(31)], axis=0))


def starts() -> None:
    header("Starting, median of 31", "Case", "Milliseconds", "Against", "Aim")
    # The package imports its parts when they are first used, so the test uses them.
    texts = ["import numpy", "import numpy, swarmfront as sf; sf.optimize, sf.Optimizer"]
    plain, whole = milliseconds(*([sys.executable, "-c", text] for text in texts))
    met = verdict("50 more", whole - plain < 50)
    row("The whole package", f"{whole:.0f}", f"NumPy alone, {plain:.0f}", met)
    script = Path(sysconfig.get_path("scripts"), "swarmfront")
    wheel, native, python = milliseconds(
        [str(script), "list"], [str(EXECUTABLE), "list"], [sys.executable, "-c", ""]
    )
    row("The wheel's command", f"{wheel:.0f}", f"Ours {native:.0f}, Python's {python:.0f}", "")


def asks() -> None:
    """Both sides have the same results, and the times are of the 20 rounds that follow."""
    size, rounds = 6, 20
    names = [f"x{number}" for number in range(size)]
    search = sf.Optimizer(dict.fromkeys(names, (0, 1)), ["f1", "f2"], evaluations=400, seed=1)
    sampler = optuna.samplers.GPSampler(seed=1)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    space = dict.fromkeys(names, optuna.distributions.FloatDistribution(0, 1))

    def our_round() -> dict[str, float]:
        (trial,) = search.ask()
        search.tell(trial.id, zdt1_point(list(trial.values.values())))
        return trial.values

    def their_round() -> None:
        trial = study.ask(space)
        study.tell(trial, zdt1_point([trial.params[name] for name in names]))

    for design in (our_round() for _ in range(TRIALS)):
        values = zdt1_point(list(design.values()))
        study.add_trial(optuna.create_trial(params=design, distributions=space, values=values))
    their_round()
    mine, theirs = (timeit(each, number=rounds) / rounds for each in (our_round, their_round))
    header(f"An ask and a tell at {TRIALS} results", "Ours", "GPSampler", "Ratio", "Aim")
    met = verdict("20", theirs > 20 * mine)
    row(f"{1000 * mine:.2f} ms", f"{1000 * theirs:.0f} ms", f"{theirs / mine:.0f}", met)


def sampler() -> None:
    title = f"Through Optuna, {TRIALS} trials, median of {len(SAMPLER_SEEDS)} seeds"
    header(title, "Problem", "Hypervolume", "TPE's", "Outcome")
    outcomes: Counter[str] = Counter()
    for name, model in PROBLEMS.items():
        runs = (rivals.trials(Sampler, model, TRIALS, seed) for seed in SAMPLER_SEEDS)
        mine = [truth.score(name, rivals.best_of(model, outputs)) for outputs in runs]
        match = Match(mine, scores(name, model, TRIALS)["TPE"])
        outcomes[match.outcome] += 1
        volumes = (f"{middle(side).hypervolume:.4f}" for side in (match.mine, match.theirs))
        row(name, *volumes, match.outcome + " by IGD+" * match.blank)
    print(f"\n{dict(outcomes)}. {verdict('80% won', outcomes['win'] >= 0.8 * len(PROBLEMS))}")


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    run_parts({"calls": calls, "starts": starts, "asks": asks, "sampler": sampler})
