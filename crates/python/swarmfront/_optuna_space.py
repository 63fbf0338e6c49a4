"""What an Optuna study's trials show of its space, as the arguments of an `Optimizer`."""

from __future__ import annotations

from typing import Any

from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from ._variables import Choice, Integer, Real, Variable


def steps_of(distribution: Any) -> int | None:
    """The last of the whole steps from its least value, if it has steps other than 1."""
    step = getattr(distribution, "step", None)
    if step is None or (step == 1 and isinstance(distribution, IntDistribution)):
        return None
    return int(round((distribution.high - distribution.low) / step))


def as_variable(distribution: Any, when: str | None) -> Variable:
    if isinstance(distribution, CategoricalDistribution):
        return Choice([f"c{at}" for at in range(len(distribution.choices))], when=when)
    if (steps := steps_of(distribution)) is not None:
        return Integer(0, steps, when=when)
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, log=distribution.log, when=when)


def as_parameter(distribution: Any, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(value[1:])]
    if steps_of(distribution) is not None:
        value = distribution.low + value * distribution.step
    return min(max(value, distribution.low), distribution.high)


def as_value(distribution: Any, parameter: Any) -> Any:
    """Raises ValueError for a parameter that the distribution does not have."""
    if isinstance(distribution, CategoricalDistribution):
        return f"c{int(distribution.to_internal_repr(parameter))}"
    if not distribution.low <= parameter <= distribution.high:
        raise ValueError(f"{parameter} is not in {distribution}")
    if steps_of(distribution) is not None:
        return round((parameter - distribution.low) / distribution.step)
    return parameter


def merged(old: Any, new: Any) -> Any:
    """A range that differs from trial to trial becomes the widest."""
    if old == new or type(old) is not type(new) or isinstance(new, CategoricalDistribution):
        return new
    if (old.log, old.step) != (new.log, new.step):
        return new
    return type(new)(min(old.low, new.low), max(old.high, new.high), log=new.log, step=new.step)


class Space:
    """Parameters are the variables p0, p1 and so on, since a study's names have rules."""

    def __init__(self, distributions: dict[str, Any], trials: list[FrozenTrial]) -> None:
        self.distributions = {k: each for k, each in distributions.items() if not each.single()}
        self.names = {name: f"p{at}" for at, name in enumerate(self.distributions)}
        # Only a complete trial shows which parameters it did not need.
        rows = [self.known_values(t) for t in trials if t.state == TrialState.COMPLETE]
        self.conditions: dict[str, str] = {}
        for name in self.distributions:
            if condition := self.condition(name, rows):
                self.conditions[name] = condition

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and vars(self) == vars(other)

    def known_values(self, trial: FrozenTrial) -> dict[str, Any]:
        """By parameter. One that lies outside today's distribution is None."""
        values: dict[str, Any] = {}
        for name in trial.params.keys() & self.distributions.keys():
            try:
                values[name] = as_value(self.distributions[name], trial.params[name])
            except (ValueError, TypeError):
                values[name] = None
        return values

    def condition(self, name: str, rows: list[dict[str, Any]]) -> str | None:
        """A formula of one earlier choice or integer that says which trials have a parameter.

        It holds wherever the trials leave that open, so that the search has a value ready.
        """
        having, lacking = ([row for row in rows if (name in row) == has] for has in (True, False))
        if not having or not lacking:
            return None
        for parent, distribution in self.distributions.items():
            if parent == name:
                return None
            present = {row.get(parent) for row in having}
            absent = {row[parent] for row in lacking if parent in row}
            if None in present | absent or present & absent or not absent:
                continue
            # Where the parent is missing, the formula must not hold either.
            if parent not in self.conditions and any(parent not in row for row in lacking):
                continue
            variable = self.names[parent]
            if isinstance(distribution, CategoricalDistribution):
                return " and ".join(f'{variable} != "{value}"' for value in sorted(absent))
            if isinstance(distribution, IntDistribution) and max(absent) < min(present):  # type: ignore[type-var]
                return f"{variable} > {max(absent)}"
        return None

    def variables(self) -> dict[str, Variable]:
        return {
            self.names[name]: as_variable(distribution, self.conditions.get(name))
            for name, distribution in self.distributions.items()
        }

    def parameters(self, design: dict[str, Any]) -> dict[str, Any]:
        """Those of a design that are active."""
        values = {name: design[variable] for name, variable in self.names.items()}
        active = {name: value for name, value in values.items() if value is not None}
        return {name: as_parameter(self.distributions[name], each) for name, each in active.items()}

    def design(self, trial: FrozenTrial) -> dict[str, Any] | None:
        """None for a trial outside the space. What it never asked for takes a middle value."""
        values = self.known_values(trial)
        if not values or None in values.values():
            return None
        for name, distribution in self.distributions.items():
            if name not in values:
                is_choice = isinstance(distribution, CategoricalDistribution)
                values[name] = "c0" if is_choice else middle(as_variable(distribution, None))
        return {self.names[name]: value for name, value in values.items()}


def middle(variable: Variable) -> float:
    total = variable.keys["min"] + variable.keys["max"]
    return total // 2 if isinstance(variable, Integer) else total / 2  # type: ignore[no-any-return]
