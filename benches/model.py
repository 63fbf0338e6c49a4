"""ZDT1 in plain Python: at once, after a fixed or an uneven sleep, and after real work."""

import math
import os
import random
import time
from collections.abc import Mapping, Sequence

Design = Mapping[str, Sequence[float]]


def quick(design: Design) -> list[float]:
    x = design["x"]
    g = 1 + 9 * sum(x[1:]) / (len(x) - 1)
    return [x[0], g - math.sqrt(x[0] * g)]


def sleep_50_ms(design: Design) -> list[float]:
    time.sleep(0.05)
    return quick(design)


def sleep_200_ms(design: Design) -> list[float]:
    time.sleep(0.2)
    return quick(design)


def paced(design: Design) -> list[float]:
    """Each peer has its own sleep."""
    time.sleep(float(os.environ["MODEL_SLEEP"]))
    return quick(design)


def computing(design: Design) -> list[float]:
    """About 10 ms of arithmetic."""
    waste = sum(math.log(k + design["x"][0]) for k in range(1, 100_000))
    return [value + 0 * waste for value in quick(design)]


def uneven(design: Design, seed: int) -> list[float]:
    """Log-normal: median 20 ms, sigma 1."""
    time.sleep(random.Random(seed).lognormvariate(math.log(0.02), 1))
    return quick(design)
