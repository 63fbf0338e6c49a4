"""Each problem's true front, or the best that is known, and the scores of a front against it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import moocore
import numpy as np
from harness import Points, hypervolume

from contest import synthetic

KNOWN = Path(__file__).parent / "fronts"


@dataclass(frozen=True)
class Score:
    """Both are for objectives scaled from the true front's ideal to its nadir."""

    hypervolume: float
    igd_plus: float


def spaced(points: Points, count: int) -> Points:
    """At most `count` rows, evenly spaced, with the first and the last."""
    return np.asarray(points[np.unique(np.linspace(0, len(points) - 1, count).astype(int))])


def curve(height: Callable[[Points], Points], start: float = 0) -> Points:
    across = np.linspace(start, 1, 1_000_001)
    return spaced(moocore.filter_dominated(np.column_stack([across, height(across)])), 1000)


def simplex(objectives: int) -> Points:
    steps = {3: 50, 4: 18, 5: 11}[objectives]
    grid = itertools.product(range(steps + 1), repeat=objectives - 1)
    rows = [(*row, steps - sum(row)) for row in grid if sum(row) <= steps]
    return np.asarray(np.array(rows) / steps)


def sphere(objectives: int) -> Points:
    points = simplex(objectives)
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def patches() -> Points:
    """The front of DTLZ7, whose last objective is a sum of one term for each of the others."""
    side = spaced(curve(lambda f: -f * (1 + np.sin(3 * np.pi * f))), 40)
    return np.array([(a, b, 6 + p + q) for (a, p), (b, q) in itertools.product(side, side)])


def between_bowls() -> Points:
    """Each objective is a distance from one centre, so the front is straight."""
    centre = [np.array([synthetic.best(i)]) for i in range(1, 11)]
    length = synthetic.TWO_BOWLS.evaluate(centre)[0, 1]
    return np.asarray(length * curve(lambda f: 1 - f))


# By the part of a problem's name before any hyphen, unless the whole name is listed.
ANALYTIC: dict[str, Callable[[], Points]] = {
    "zdt1": lambda: curve(lambda f: 1 - np.sqrt(f)),
    "zdt2": lambda: curve(lambda f: 1 - f**2),
    "zdt3": lambda: curve(lambda f: 1 - np.sqrt(f) - f * np.sin(10 * np.pi * f)),
    "zdt4": lambda: curve(lambda f: 1 - np.sqrt(f)),
    "zdt6": lambda: curve(lambda f: 1 - f**2, start=0.2807753188),
    "uf2": lambda: curve(lambda f: 1 - np.sqrt(f)),
    "dtlz1": lambda: simplex(3) / 2,
    "dtlz2": lambda: sphere(3),
    "dtlz2-shifted": lambda: sphere(4),
    "dtlz2-five": lambda: sphere(5),
    "dtlz7": patches,
    "two-bowls": between_bowls,
    **{name: lambda: sphere(3) * [2, 4, 6] for name in ("wfg4", "wfg6", "wfg9")},
}


@cache
def front(problem: str) -> Points:
    if analytic := ANALYTIC.get(problem) or ANALYTIC.get(problem.split("-")[0]):
        return analytic()
    return np.loadtxt(KNOWN / f"{problem}.csv", delimiter=",", skiprows=1)


def score(problem: str, points: Points) -> Score:
    if not len(points):
        return Score(0, np.inf)
    truth = front(problem)
    ideal, nadir = truth.min(axis=0), truth.max(axis=0)
    ours, true = ((side - ideal) / (nadir - ideal) for side in (points, truth))
    return Score(hypervolume(points, ideal, nadir), float(moocore.igd_plus(ours, ref=true)))
