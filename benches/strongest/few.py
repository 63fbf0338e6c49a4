"""The problems for 30 to 100 evaluations, and how a run on one is scored."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import moocore
import numpy as np
from contest import designs, truth
from contest.model import Formulas, Variable
from harness import Points

BUDGETS = [30, 60, 100]


@cache
def torch() -> Any:  # noqa: ANN401
    """Held to one thread. BoTorch 0.18 cannot be imported with the newest `torch.jit.script`."""
    module = importlib.import_module("torch")
    module.jit.script = lambda function, *_, **__: function
    module.set_num_threads(1)
    return module


@dataclass(frozen=True)
class Published:
    """One of BoTorch's test problems, with its reference point and best hypervolume."""

    name: str
    options: dict[str, int] = field(default_factory=dict)

    @cached_property
    def theirs(self) -> Any:  # noqa: ANN401
        torch()
        problems = importlib.import_module("botorch.test_functions.multi_objective")
        return getattr(problems, self.name)(**self.options)

    @property
    def shape(self) -> tuple[int, int]:
        return self.theirs.num_objectives, getattr(self.theirs, "num_constraints", 0)

    @property
    def variables(self) -> Sequence[Variable]:
        bounds = enumerate(self.theirs.bounds.T.tolist(), 1)
        return [Variable(f"x{i}", low, high) for i, (low, high) in bounds]

    @property
    def reference(self) -> tuple[Points, float]:
        return self.theirs.ref_point.numpy(), self.theirs.max_hv

    def evaluate(self, columns: Sequence[Any]) -> Points:
        designs = torch().tensor(np.column_stack(columns))
        outputs = [self.theirs.evaluate_true(designs).numpy()]
        if self.shape[1]:
            outputs.append(-self.theirs.evaluate_slack_true(designs).numpy())
        return np.hstack(outputs)


@dataclass(frozen=True)
class Own:
    """A problem of the contest. Its reference point is a tenth past its best known front."""

    name: str
    model: Formulas

    @property
    def shape(self) -> tuple[int, int]:
        return self.model.shape

    @property
    def variables(self) -> Sequence[Variable]:
        return self.model.variables

    @cached_property
    def reference(self) -> tuple[Points, float]:
        best = truth.front(self.name)
        point = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
        return point, float(moocore.hypervolume(best, ref=point))

    def evaluate(self, columns: Sequence[Any]) -> Points:
        return self.model.evaluate(columns)


Problem = Published | Own

TUNING: dict[str, Problem] = {
    "branin-currin": Published("BraninCurrin"),
    "branin-currin-disc": Published("ConstrainedBraninCurrin"),
    "welded-beam": Own("welded-beam", designs.WELDED_BEAM),
    "vehicle-safety": Published("VehicleSafety"),
    "dtlz2": Published("DTLZ2", {"dim": 6, "num_objectives": 3}),
    "penicillin": Published("Penicillin"),
    "cantilever": Own("cantilever", designs.CANTILEVER),
    "car-side-impact": Published("CarSideImpact"),
}
# Only to confirm a design.
ASIDE: dict[str, Problem] = {
    "c2-dtlz2": Published("C2DTLZ2", {"dim": 6}),
    "zdt3": Published("ZDT3", {"dim": 5}),
    "zdt2": Published("ZDT2", {"dim": 4}),
    "pressure-vessel": Own("pressure-vessel", designs.PRESSURE_VESSEL),
    "tnk": Own("tnk", designs.TNK),
    "dtlz2-five": Published("DTLZ2", {"dim": 6, "num_objectives": 5}),
}
PROBLEMS = TUNING | ASIDE


def budgets(problem: Problem) -> list[int]:
    """Each objective past the third costs a budget: the rivals' time grows steeply with both."""
    return BUDGETS[: len(BUDGETS) - max(0, problem.shape[0] - 3)]


def feasible(problem: Problem, outputs: Points) -> Points:
    """The objectives of those rows that meet every constraint."""
    objectives = problem.shape[0]
    return outputs[(outputs[:, objectives:] <= 0).all(axis=1), :objectives]


def score(problem: Problem, outputs: Points) -> float:
    """The share of the reference hypervolume that all of a run's evaluations have together."""
    (point, best), points = problem.reference, feasible(problem, outputs)
    return float(moocore.hypervolume(points, ref=point)) / best if len(points) else 0.0
