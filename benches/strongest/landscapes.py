"""Cases of COCO's bbob and bbob-biobj, and how a run on one is scored. Only instances 6 to 10."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cocoex

EVALUATIONS_PER_VARIABLE = 1000
BOUND = 5.0


@dataclass(frozen=True)
class Case:
    suite: str
    function: int
    size: int
    instance: int
    is_multimodal: bool = False
    is_aside: bool = False

    @property
    def name(self) -> str:
        return f"{self.suite} f{self.function} i{self.instance} d{self.size}"

    @property
    def budget(self) -> int:
        return EVALUATIONS_PER_VARIABLE * self.size

    def gap(self, search: Callable[[Any], None]) -> float:
        """How far all that `search` evaluates falls short of the best known: in the value, or in
        COCO's hypervolume indicator."""
        cocoex.log_level("error")
        options = f"function_indices:{self.function} dimensions:{self.size}"
        suite = cocoex.Suite(self.suite, f"instances:{self.instance}", options)
        problem = suite[0]
        if self.suite == "bbob":
            search(problem)
            best = cocoex.BareProblem("bbob", self.function, self.size, self.instance).best_value()
            return float(problem.best_observed_fvalue1 - best)
        with tempfile.TemporaryDirectory() as folder:
            observer = cocoex.Observer(self.suite, f"outer_folder:{folder} log_nondominated:none")
            problem.observe_with(observer)
            search(problem)
            problem.free()
            return float(next(Path(folder).rglob("*.tdat")).read_text().split()[-1])


def pairs(function: int, instance: int, **marks: bool) -> list[Case]:
    return [Case("bbob-biobj", function, size, instance, **marks) for size in (5, 20)]


TWO_OBJECTIVES = [
    *pairs(1, 6),
    *pairs(2, 7),
    *pairs(12, 8),
    *pairs(28, 9),
    *pairs(36, 10),
    *pairs(7, 6, is_multimodal=True),
    *pairs(10, 7, is_multimodal=True),
    *pairs(33, 8, is_multimodal=True),
    *pairs(4, 9, is_aside=True),
    *pairs(14, 10, is_aside=True),
    *pairs(23, 6, is_aside=True),
    *pairs(50, 7, is_multimodal=True, is_aside=True),
]
ONE_OBJECTIVE = [
    Case("bbob", 1, 20, 6),
    Case("bbob", 8, 10, 7),
    Case("bbob", 10, 10, 8),
    Case("bbob", 13, 5, 9),
    Case("bbob", 14, 20, 10),
    Case("bbob", 15, 5, 6, is_multimodal=True),
    Case("bbob", 21, 5, 7, is_multimodal=True),
    Case("bbob", 6, 10, 8, is_aside=True),
    Case("bbob", 11, 20, 9, is_aside=True),
    Case("bbob", 17, 5, 10, is_multimodal=True, is_aside=True),
]
