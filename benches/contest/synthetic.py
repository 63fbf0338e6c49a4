"""Variants of ZDT and DTLZ in which separability, bounds and the centre earn nothing."""

import math
from collections.abc import Sequence

from contest.model import Formulas, Variable

GOLDEN = (math.sqrt(5) - 1) / 2


def unit(count: int) -> list[Variable]:
    return [Variable(f"x{i}") for i in range(1, count + 1)]


def best(variable: int) -> float:
    """The best values are scattered from 0.15 to 0.85."""
    return round(0.15 + 0.7 * (variable * GOLDEN % 1), 4)


def offsets(first: int, last: int) -> list[str]:
    return [f"(x{i} - {best(i)})" for i in range(first, last + 1)]


def rotated(terms: Sequence[str]) -> list[str]:
    """The terms times a dense orthogonal matrix: that of the fourth discrete cosine transform."""
    n = len(terms)

    def entry(row: int, column: int) -> float:
        return math.sqrt(2 / n) * math.cos(math.pi / n * (row + 0.5) * (column + 0.5))

    sums = (" + ".join(f"{entry(r, c):.6f} * {t}" for c, t in enumerate(terms)) for r in range(n))
    return [f"({total})" for total in sums]


def ellipsoid(terms: Sequence[str], condition: float) -> str:
    """A sum of squares whose weights span `condition`, and have a mean of 1."""
    weights = [condition ** (i / (len(terms) - 1)) for i in range(len(terms))]
    mean = sum(weights) / len(weights)
    return " + ".join(f"{w / mean:.6f} * {term}^2" for w, term in zip(weights, terms, strict=True))


def zdt(size: int, distance: str, shape: str = "1 - sqrt(x1 / g)") -> Formulas:
    return Formulas(unit(size), ["x1", f"g * ({shape})"], define={"g": f"1 + {distance}"})


def sphere(size: int, objectives: int, distance: str) -> Formulas:
    def objective(cosines: int) -> str:
        factors = [f"cos(x{i} * pi / 2)" for i in range(1, cosines + 1)]
        sine = [f"sin(x{cosines + 1} * pi / 2)"] if cosines < objectives - 1 else []
        return " * ".join(["g", *factors, *sine])

    formulas = [objective(cosines) for cosines in reversed(range(objectives))]
    return Formulas(unit(size), formulas, define={"g": f"1 + {distance}"})


def two_bowls(size: int) -> Formulas:
    """Two ellipsoids with the same axes. The best points join their centres."""
    here = offsets(1, size)
    steps = [0.12 * (-1) ** (i // 2) for i in range(size)]
    there = [f"({term} - {step})" for term, step in zip(here, steps, strict=True)]
    bowls = [f"sqrt({ellipsoid(rotated(terms), 30)})" for terms in (here, there)]
    return Formulas(unit(size), bowls)


def uf2(size: int) -> Formulas:
    """Zhang and others, "Multiobjective Optimization Test Instances for the CEC 2009 Special
    Session and Competition"."""

    def distance(first: int, wave: str) -> str:
        numbers = range(first, size + 1, 2)
        terms = (
            f"(x{j} - (0.3 * x1^2 * cos(24 * pi * x1 + 4 * {j} * pi / {size}) + 0.6 * x1)"
            f" * {wave}(6 * pi * x1 + {j} * pi / {size}))^2"
            for j in numbers
        )
        return f"2 / {len(numbers)} * ({' + '.join(terms)})"

    variables = [Variable("x1"), *(Variable(f"x{j}", -1, 1) for j in range(2, size + 1))]
    objectives = [f"x1 + {distance(3, 'cos')}", f"1 - sqrt(x1) + {distance(2, 'sin')}"]
    return Formulas(variables, objectives)


ZDT1_ROTATED = zdt(12, ellipsoid(rotated(offsets(2, 12)), 100))
ZDT3_ROTATED = zdt(
    16,
    ellipsoid(rotated(offsets(2, 16)), 10),
    "1 - sqrt(x1 / g) - x1 / g * sin(10 * pi * x1)",
)
ZDT4_SHIFTED = zdt(8, " + ".join(f"10 * {z}^2 + 1 - cos(20 * pi * {z})" for z in offsets(2, 8)))
# The best value of every other variable winds with the first.
ZDT1_WINDING = zdt(
    10, " + ".join(f"(x{i} - 0.5 - 0.35 * sin(5 * x1 + {i}))^2" for i in range(2, 11))
)
DTLZ2_ROTATED = sphere(12, 3, ellipsoid(rotated(offsets(3, 12)), 100))
DTLZ2_SHIFTED = sphere(12, 4, ellipsoid(offsets(4, 12), 10))
DTLZ2_RUGGED = sphere(
    9, 3, " + ".join(f"{z}^2 + 0.02 * (1 - cos(50 * {z}))" for z in rotated(offsets(3, 9)))
)
UF2 = uf2(10)
TWO_BOWLS = two_bowls(10)
