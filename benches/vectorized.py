"""Problems over whole generations in NumPy, for pymoors, which has none of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from harness import Points


@dataclass(frozen=True)
class Problem:
    """Its variables run from 0 to 1. Its constraints hold at 0 and below."""

    variables: int
    objectives: Callable[[Points], Points]
    constraints: Callable[[Points], Points] | None = None


def on_sphere(radius: Points, kept: Points, turned: Points) -> Points:
    """The last objective turns by the first angle, the one before by the second, and so on."""
    points = np.empty((len(radius), kept.shape[1] + 1))
    for angle in range(kept.shape[1]):
        points[:, -1 - angle] = radius * turned[:, angle]
        radius = radius * kept[:, angle]
    points[:, 0] = radius
    return points


def dtlz2_objectives(count: int, x: Points) -> Points:
    angles = x[:, : count - 1] * (np.pi / 2)
    radius = 1 + ((x[:, count - 1 :] - 0.5) ** 2).sum(axis=1)
    return on_sphere(radius, np.cos(angles), np.sin(angles))


def dtlz2(objectives: int) -> Problem:
    return Problem(objectives + 9, partial(dtlz2_objectives, objectives))


def wfg4_objectives(x: Points) -> Points:
    """Two objectives, and four position variables."""
    away = np.abs(x - 0.35) / (2 * (np.floor(0.35 - x) + 0.35))
    y = (1 + np.cos(122 * np.pi * (0.5 - away)) + 40 * away**2) / 12
    angle, distance = y[:, :4].mean(axis=1) * (np.pi / 2), y[:, 4:].mean(axis=1)
    return np.column_stack([distance + 2 * np.sin(angle), distance + 4 * np.cos(angle)])


def beam_sizes(x: Points) -> Points:
    least = np.array([0.125, 0.1, 0.1, 0.125])
    return np.asarray(least + x.clip(0, 1) * ([5, 10, 10, 5] - least)).T


def beam_objectives(x: Points) -> Points:
    weld, length, height, width = beam_sizes(x)
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    return np.column_stack([cost, 2.1952 / (width * height**3)])


def beam_constraints(x: Points) -> Points:
    weld, length, height, width = beam_sizes(x)
    area, depth = 2**0.5 * weld * length, (weld + height) / 2
    radius, direct = np.hypot(length / 2, depth), 6000 / area
    twisting = 6000 * (14 + length / 2) * radius / (area * (length**2 / 12 + depth**2))
    shear = np.sqrt(direct**2 + twisting**2 + direct * twisting * length / radius)
    bending = 6 * 6000 * 14 / (width * height**2)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    return np.column_stack(
        [shear / 13600 - 1, bending / 30000 - 1, weld - width, 1 - buckling / 6000]
    )


WFG4 = Problem(24, wfg4_objectives)
BEAM = Problem(4, beam_objectives, beam_constraints)
