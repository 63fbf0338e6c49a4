"""The kinds of variable, and their short forms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Union

Bound = Union[float, Sequence[float], Any]
Total = Union[float, "tuple[float, float]", None]


class Variable:
    """An entry of a study's `variables`, without its name. The study checks it."""

    def __init__(self, **keys: object) -> None:
        self.keys: dict[str, Any] = {key: each for key, each in keys.items() if each is not None}

    def __repr__(self) -> str:
        keys = (f"{key}={value!r}" for key, value in self.keys.items() if key != "type")
        return f"{type(self).__name__}({', '.join(keys)})"


def length_of(*bounds: object) -> int | None:
    """That of the first bound that is a list or an array."""
    lists: list[Any] = [each for each in bounds if isinstance(each, (list, tuple))]
    lists += [each for each in bounds if getattr(each, "ndim", 0) > 0]
    return len(lists[0]) if lists else None


class Real(Variable):
    """A number from `min` to `max`, or a list of `count` numbers. `(min, max)` is short for it.

    Bounds may be lists, with one for each element. `step` keeps values to whole steps from `min`,
    and `log` searches on a log scale. A list may have a `sum`, or a range of sums, and an `order`:
    "ascending" or "descending". With `when`, a formula of other variables, the value is None
    unless that holds. `default` is its value in earlier results that lack it.
    """

    _type = "real"

    def __init__(
        self,
        min: Bound,
        max: Bound,
        *,
        count: int | None = None,
        step: float | None = None,
        log: bool = False,
        sum: Total = None,
        order: str | None = None,
        when: str | None = None,
        default: Bound = None,
    ) -> None:
        count = length_of(min, max) if count is None else count
        scale = "log" if log else None
        super().__init__(type=self._type, min=min, max=max, count=count, step=step, scale=scale)
        self.keys |= Variable(sum=sum, order=order, when=when, default=default).keys


class Integer(Real):
    """A whole number from `min` to `max`, both included. It takes all that `Real` does."""

    _type = "integer"


class Boolean(Variable):
    """True or False, or a list of `count`, of which `sum` are true. `bool` is short for it."""

    def __init__(
        self,
        *,
        count: int | None = None,
        sum: Total = None,
        when: str | None = None,
        default: object = None,
    ) -> None:
        super().__init__(type="boolean", count=count, sum=sum, when=when, default=default)


class Choice(Variable):
    """One of any objects, or a list of `count` such. A list is short for it.

    What is not a number, a text or a boolean goes by its name or its `repr` in files and formulas.
    """

    def __init__(
        self,
        choices: Iterable[object],
        *,
        count: int | None = None,
        when: str | None = None,
        default: object = None,
    ) -> None:
        if isinstance(choices, (str, set, frozenset)):
            raise TypeError(f"choices: expected a list, found {choices!r}")
        super().__init__(choices=list(choices), count=count, when=when, default=default)


class Permutation(Variable):
    """A list of the numbers from 1 to `count`, in any order."""

    def __init__(self, count: int, *, when: str | None = None) -> None:
        super().__init__(type="permutation", count=count, when=when)


def keys_of(name: str, given: object) -> dict[str, Any]:
    """A dict holds the keys of a study file as they are."""
    if isinstance(given, Variable):
        return dict(given.keys)
    if isinstance(given, Mapping):
        return dict(given)
    if given is bool:
        return Boolean().keys
    if isinstance(given, range) and given and given.step > 0:
        return Integer(given[0], given[-1], step=given.step if given.step > 1 else None).keys
    if isinstance(given, tuple) and len(given) == 2:
        return Real(*given).keys
    if isinstance(given, list) or getattr(given, "ndim", 0) == 1:
        return Choice(given).keys  # type: ignore[arg-type]
    raise TypeError(
        f"variables[{name!r}]: expected (min, max), a list of choices, or one of Real, Integer, "
        f"Boolean, Choice and Permutation, found {given!r}"
    )


def label_choices(choices: list[Any]) -> tuple[list[Any], dict[str, Any]]:
    """The choices as a study can list them, and the object that each made-up label stands for."""
    listed: list[Any] = []
    objects: dict[str, Any] = {}
    texts = {choice for choice in choices if isinstance(choice, str)}
    for number, choice in enumerate(choices, 1):
        value = choice.item() if getattr(choice, "ndim", None) == 0 else choice
        is_word = type(value) is str and value.strip()
        if is_word or type(value) in (bool, int) or (type(value) is float and math.isfinite(value)):
            listed.append(value)
            continue
        # An address would differ from run to run.
        label = str(getattr(choice, "__name__", repr(choice))).split(" at 0x")[0]
        label = " ".join(label.split())[:60]
        listed.append(f"{label} #{number}" if label in objects or label in texts else label)
        objects[listed[-1]] = choice
    return listed, objects
