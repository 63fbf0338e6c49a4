"""Optuna's GPSampler and BoTorch's qLogEHVI. Neither looks at the budget, so one run serves all."""

import importlib
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import optuna
from contest.rivals import suggest
from harness import Points

from strongest import few
from strongest.few import Problem

LIBRARIES = {"GPSampler": "optuna", "qLogEHVI": "botorch"}
# As in BoTorch's tutorial on multi-objective optimisation, but for its 128 samples, which double
# the time. With `ninja` on the path, BoTorch compiles a quicker kernel.
SAMPLES, RESTARTS, RAW_SAMPLES, STEPS = 32, 10, 512, 200


class Log:
    """All that a tool evaluated, and the processor time that it had thought before each."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.outputs: list[Points] = []
        self.thinking: list[float] = []
        self.resumed_at = time.process_time()

    def evaluate(self, values: Sequence[object]) -> Points:
        before = self.thinking[-1] if self.thinking else 0.0
        self.thinking.append(before + time.process_time() - self.resumed_at)
        self.outputs.append(self.problem.evaluate([np.array([value]) for value in values])[0])
        self.resumed_at = time.process_time()
        return self.outputs[-1]


def gp_sampler(log: Log, budget: int, seed: int) -> None:
    objectives = log.problem.shape[0]

    def evaluate(trial: Any) -> list[float]:  # noqa: ANN401
        outputs = log.evaluate([suggest(trial, variable) for variable in log.problem.variables])
        for number, value in enumerate(outputs[objectives:]):
            trial.set_constraint(str(number), float(value))
        return list(outputs[:objectives])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True)
    study = optuna.create_study(directions=["minimize"] * objectives, sampler=sampler)
    study.optimize(evaluate, n_trials=budget)


def part(path: str) -> Any:  # noqa: ANN401
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(module), name)


def log_ehvi(log: Log, budget: int, seed: int) -> None:
    """It is told the reference point. Integers and choices are searched as reals, and rounded."""
    torch, problem = few.torch(), log.problem
    torch.manual_seed(seed)
    size = len(problem.variables)
    first = torch.quasirandom.SobolEngine(size, scramble=True, seed=seed).draw(2 * (size + 1))
    genes = first.double()
    for count in range(budget):
        if count == len(genes):
            genes = torch.cat([genes, best_gain(problem, genes, np.array(log.outputs))])
        row = genes[count].numpy()
        log.evaluate([v.decode(row[i : i + 1])[0] for i, v in enumerate(problem.variables)])


def best_gain(problem: Problem, genes: Any, outputs: Points) -> Any:  # noqa: ANN401
    """BoTorch maximises, and takes a constraint as met at 0 and below."""
    torch, (objectives, constraints) = few.torch(), problem.shape
    signs = np.repeat([-1.0, 1.0], [objectives, constraints])
    model = part("botorch.models.SingleTaskGP")(genes, torch.tensor(outputs * signs))
    likelihood = part("gpytorch.mlls.ExactMarginalLogLikelihood")(model.likelihood, model)
    part("botorch.fit_gpytorch_mll")(likelihood)
    reference = torch.tensor(-problem.reference[0], dtype=torch.double)
    boxes = "botorch.utils.multi_objective.box_decompositions.FastNondominatedPartitioning"
    acquisition = "botorch.acquisition.multi_objective"
    gain = part(f"{acquisition}.logei.qLogExpectedHypervolumeImprovement")(
        model,
        reference,
        part(boxes)(reference, torch.tensor(-few.feasible(problem, outputs))),
        sampler=part("botorch.sampling.SobolQMCNormalSampler")(torch.Size([SAMPLES])),
        objective=part(f"{acquisition}.IdentityMCMultiOutputObjective")(list(range(objectives))),
        constraints=[lambda z, k=objectives + k: z[..., k] for k in range(constraints)] or None,
    )
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).expand(2, genes.shape[1])
    options = {"init_batch_limit": 128, "maxiter": STEPS}
    optimize = part("botorch.optim.optimize_acqf")
    return optimize(gain, cube, 1, RESTARTS, RAW_SAMPLES, options=options)[0].detach()


RIVALS: dict[str, Callable[[Log, int, int], None]] = {"GPSampler": gp_sampler, "qLogEHVI": log_ehvi}


def measure(rival: str, problem: Problem, seed: int) -> dict[str, list[float]]:
    """The score and the seconds of thinking, at each budget."""
    few.torch()
    # Loads the problem, which is no part of the thinking.
    _ = problem.reference
    log, budgets = Log(problem), few.budgets(problem)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        RIVALS[rival](log, budgets[-1], seed)
    outputs = np.array(log.outputs)
    return {
        "scores": [round(few.score(problem, outputs[:budget]), 5) for budget in budgets],
        "seconds": [round(log.thinking[budget - 1], 2) for budget in budgets],
    }
