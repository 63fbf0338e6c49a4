"""pymoo's and Optuna's optimisers, with their default operators."""

from collections.abc import Callable, Sequence
from typing import Any

import moocore
import numpy as np
import optuna
import swarmfront as sf
from harness import Points
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.util.ref_dirs import get_reference_directions

from contest.model import Model, Variable

FRONT_SIZE = 100
SMALL = 1000
LIBRARIES = {"TPE": "optuna", "NSGA-II": "pymoo", "NSGA-III": "pymoo", "SMS-EMOA": "pymoo"}


def entrants(model: Model, budget: int) -> list[str]:
    """SMS-EMOA's exact hypervolumes are too slow beyond three objectives."""
    if budget < SMALL:
        return ["NSGA-II", "TPE"]
    return ["NSGA-II", "SMS-EMOA" if model.shape[0] <= 3 else "NSGA-III"]


def evaluated(rival: str, model: Model, budget: int, seed: int) -> Points:
    """All outputs of one run, in their order."""
    if rival == "TPE":
        return trials(optuna.samplers.TPESampler, model, budget, seed)
    return pymoo(rival, model, budget, seed)


def best_of(model: Model, outputs: Points) -> Points:
    """The feasible, non-dominated objectives among some outputs, thinned as our own front is."""
    objectives = model.shape[0]
    points = outputs[(outputs[:, objectives:] <= 0).all(axis=1), :objectives]
    if len(points):
        points = moocore.filter_dominated(points)
    if len(points) <= FRONT_SIZE:
        return np.asarray(points)
    table = sf.Optimizer({"row": (0.0, len(points))}, [f"f{k}" for k in range(objectives)])
    for number, point in enumerate(points):
        table.add({"row": float(number)}, point)
    return np.asarray(table.result().F)


def pymoo(rival: str, model: Model, budget: int, seed: int) -> Points:
    """With a population of 100, or of 20 on a small budget.

    Integers and choices are searched as reals, and rounded.
    """
    (objectives, constraints), variables = model.shape, model.variables
    if rival == "NSGA-III":
        directions = get_reference_directions("energy", objectives, FRONT_SIZE, seed=1)
        algorithm = NSGA3(directions)
    else:
        algorithm = (NSGA2 if rival == "NSGA-II" else SMSEMOA)(20 if budget < SMALL else FRONT_SIZE)
    seen: list[Points] = []

    def evaluate(genes: Points, out: dict[str, Points], *_: object, **__: object) -> None:
        seen.append(model.evaluate([v.decode(genes[:, i]) for i, v in enumerate(variables)]))
        out["F"], out["G"] = np.hsplit(seen[-1], [objectives])

    problem = Problem(len(variables), objectives, constraints, xl=0.0, xu=1.0)
    problem._evaluate = evaluate
    algorithm.setup(problem, termination=("n_eval", budget), seed=seed).run()
    return np.vstack(seen)[:budget]


def suggest(trial: Any, variable: Variable) -> object:  # noqa: ANN401
    """A variable's value in a trial of Optuna."""
    if variable.choices:
        return trial.suggest_categorical(variable.name, variable.choices)
    draw = trial.suggest_int if variable.integer else trial.suggest_float
    return float(draw(variable.name, variable.low, variable.high))


def trials(kind: Callable[..., object], model: Model, budget: int, seed: int) -> Points:
    """All that a sampler evaluated. It is told each variable's kind and each constraint's value."""
    (objectives, constraints), variables = model.shape, model.variables
    seen: list[Points] = []

    def evaluate(trial: object) -> Sequence[float]:
        seen.append(model.evaluate([np.array([suggest(trial, v)]) for v in variables])[0])
        return list(seen[-1][:objectives])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    limits = (lambda trial: list(seen[trial.number][objectives:])) if constraints else None
    sampler = kind(seed=seed, constraints_func=limits)
    optuna.create_study(directions=["minimize"] * objectives, sampler=sampler).optimize(
        evaluate, n_trials=budget
    )
    return np.vstack(seen)
