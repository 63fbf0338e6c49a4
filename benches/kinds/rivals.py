"""pymoo with its own operators for each kind, and Optuna's samplers."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from harness import Points
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from kinds import conditional, noisy

RECORDED = Path(__file__).with_name("gp_sampler.jsonl")
Function = Callable[[Any], Any]


def nsga2(size: int, objectives: list[Function], limit: Function | None, seed: int) -> Points:
    """10,000 evaluations of a permutation or, with a `limit`, of booleans."""
    problem = FunctionalProblem(size, objectives, [limit] if limit else [], xl=0, xu=size - 1)
    sampling, crossover, mutation = (
        (BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation())
        if limit
        else (PermutationRandomSampling(), OrderCrossover(), InversionMutation())
    )
    method = NSGA2(100, sampling=sampling, crossover=crossover, mutation=mutation)
    return np.array(minimize(problem, method, ("n_eval", 10_000), seed=seed).F)


def best_trials(objective: Function, sampler: object, trials: int) -> list[Any]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.optimize(objective, n_trials=trials)
    return list(study.best_trials)


def tpe(name: str, seed: int) -> Points:
    def objective(trial: optuna.Trial) -> conditional.Pair:
        design: conditional.Design = {}
        for each in conditional.SPACES[name][1]:
            if each.when is None or design.get(each.when[0]) == each.when[1]:
                design[each.name] = (
                    trial.suggest_categorical(each.name, each.choices)
                    if each.choices
                    else trial.suggest_float(each.name, 0, 1)
                )
        return conditional.evaluate(design, name)

    trials = best_trials(objective, optuna.samplers.TPESampler(seed=seed), 200)
    return np.array([trial.values for trial in trials])


def gp_sampler(name: str, seed: int) -> list[list[float]]:
    """The designs that it reports. A run takes minutes and needs PyTorch, so each is recorded."""
    lines = RECORDED.read_text().splitlines() if RECORDED.exists() else []
    for record in map(json.loads, lines):
        if (record["problem"], record["seed"]) == (name, seed):
            return list(record["designs"])

    def objective(trial: optuna.Trial) -> noisy.Pair:
        x = [trial.suggest_float(f"x{at}", 0, 1) for at in range(noisy.PROBLEMS[name].variables)]
        return noisy.evaluate({"x": x}, name, 1000 * seed + trial.number)

    trials = best_trials(objective, optuna.samplers.GPSampler(seed=seed), 400)
    designs = [[round(value, 6) for value in trial.params.values()] for trial in trials]
    with RECORDED.open("a") as file:
        print(json.dumps({"problem": name, "seed": seed, "designs": designs}), file=file)
    return designs
