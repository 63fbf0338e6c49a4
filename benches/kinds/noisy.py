"""Four problems whose results have noise of a tenth of each objective's range."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

Pair = tuple[float, float]
NOISE = 0.1


def branin_currin(x: list[float]) -> Pair:
    a, b = 15 * x[0] - 5, 15 * x[1]
    valley = b - 5.1 / (4 * math.pi**2) * a**2 + 5 / math.pi * a - 6
    branin = valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10
    above = 2300 * x[0] ** 3 + 1900 * x[0] ** 2 + 2092 * x[0] + 60
    below = 100 * x[0] ** 3 + 500 * x[0] ** 2 + 4 * x[0] + 20
    return branin, (1 - math.exp(-0.5 / max(x[1], 1e-9))) * above / below


def zdt1(x: list[float]) -> Pair:
    g = 1 + 9 * sum(x[1:]) / (len(x) - 1)
    return x[0], g * (1 - math.sqrt(x[0] / g))


def dtlz2(x: list[float]) -> Pair:
    radius, angle = 1 + sum((value - 0.5) ** 2 for value in x[1:]), x[0] * math.pi / 2
    return radius * math.cos(angle), radius * math.sin(angle)


def bowls(x: list[float]) -> Pair:
    return sum((value - 0.25) ** 2 for value in x), sum((value - 0.7) ** 2 for value in x)


@dataclass(frozen=True)
class Problem:
    truth: Callable[[list[float]], Pair]
    variables: int
    reference: Pair


PROBLEMS = {
    "branin-currin": Problem(branin_currin, 2, (18, 6)),
    "zdt1": Problem(zdt1, 4, (1.1, 1.1)),
    "dtlz2": Problem(dtlz2, 6, (1.1, 1.1)),
    "bowls": Problem(bowls, 8, (1.8, 1.8)),
}


@cache
def deviations(name: str) -> Pair:
    """Each range is that of 20,000 random designs."""
    problem, dice = PROBLEMS[name], random.Random(0)
    designs = ([dice.random() for _ in range(problem.variables)] for _ in range(20_000))
    first, second = zip(*map(problem.truth, designs), strict=True)
    return NOISE * (max(first) - min(first)), NOISE * (max(second) - min(second))


def evaluate(design: dict[str, list[float]], name: str, seed: int) -> Pair:
    dice, (a, b), spread = random.Random(seed), PROBLEMS[name].truth(design["x"]), deviations(name)
    return dice.gauss(a, spread[0]), dice.gauss(b, spread[1])


def exact(design: dict[str, list[float]], name: str) -> Pair:
    return PROBLEMS[name].truth(design["x"])
