"""The rivals on hard landscapes: pycma with restarts, COMO-CMA-ES and SMS-EMOA."""

import contextlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import cma
import comocma
import numpy as np
from harness import Points
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem

from strongest.landscapes import BOUND, Case

LIBRARIES = {"IPOP-CMA-ES": "cma", "COMO-CMA-ES": "comocma", "SMS-EMOA": "pymoo"}
# A fifth of the range, from a start in its inner four fifths, as COCO's examples have it.
STEP, START = 2.0, 4.0
KERNELS = 10


class Spent(Exception):
    """The budget is spent, within a generation or not."""


def within_budget(problem: Any, case: Case, x: Points) -> Any:  # noqa: ANN401
    if problem.evaluations >= case.budget:
        raise Spent
    return problem(x)


def ipop(problem: Any, case: Case, seed: int) -> None:  # noqa: ANN401
    random = np.random.default_rng(seed)
    options = {"bounds": [-BOUND, BOUND], "seed": seed, "verbose": -9}
    start = partial(random.uniform, -START, START, case.size)
    cma.fmin2(partial(within_budget, problem, case), start, STEP, options, restarts=9)


def como(problem: Any, case: Case, seed: int) -> None:  # noqa: ANN401
    """It is told the reference point. Kernels that have converged make room for new ones."""
    np.random.seed(seed)
    starts = np.random.uniform(-START, START, (KERNELS, case.size)).tolist()
    kernels = comocma.get_cmas(starts, STEP, {"bounds": [-BOUND, BOUND], "verbose": -9})
    options = {"archive": False, "restart": comocma.como.get_kernel_random_restart, "verb_disp": 0}
    search = comocma.Sofomore(kernels, list(problem.largest_fvalues_of_interest), options)
    for _ in range(case.budget):
        designs = search.ask()
        search.tell(designs, [list(within_budget(problem, case, x)) for x in designs])


def sms_emoa(problem: Any, case: Case, seed: int) -> None:  # noqa: ANN401
    def evaluate(designs: Points, out: dict[str, Points], *_: object, **__: object) -> None:
        out["F"] = np.array([within_budget(problem, case, x) for x in designs])

    theirs = Problem(case.size, 2, xl=-BOUND, xu=BOUND)
    theirs._evaluate = evaluate
    SMSEMOA(100).setup(theirs, termination=("n_eval", case.budget), seed=seed).run()


RIVALS: dict[str, Callable[[Any, Case, int], None]] = {
    "IPOP-CMA-ES": ipop,
    "COMO-CMA-ES": como,
    "SMS-EMOA": sms_emoa,
}


def entrants(case: Case) -> list[str]:
    return ["IPOP-CMA-ES"] if case.suite == "bbob" else ["COMO-CMA-ES", "SMS-EMOA"]


def measure(rival: str, case: Case, seed: int) -> dict[str, float]:
    def search(problem: object) -> None:
        with contextlib.suppress(Spent), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            RIVALS[rival](problem, case, seed)

    return {"gap": float(f"{case.gap(search):.5g}")}
