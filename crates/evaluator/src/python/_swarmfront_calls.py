"""The arguments that a model's function is given, and the reading of what it returns or raises."""

from __future__ import annotations

import copy
import inspect
import traceback
from collections.abc import Callable
from typing import Any

from _swarmfront_results import Unreadable, by_name, column, rows_of


class Calls:
    """A candidate is a list of its id, its seed and its variables."""

    def __init__(self, function: Callable[..., Any], setup: dict[str, Any], slot: int) -> None:
        self.wanted, self.columns = setup["wanted"], setup["columns"]
        names = further_parameters(function)
        self.optional = [(at, name) for at, name in enumerate(["id", "seed"]) if name in names]
        required = set(required_parameters(function)) - {"id", "seed"}
        self.fixed = {"slot": slot} if "slot" in names else {}
        self.fixed.update({key: each for key, each in setup["defined"].items() if key in required})
        self.fixed.update(setup["constants"])
        self.has_lists = any(isinstance(value, (list, dict)) for value in self.fixed.values())

    def keywords(self, candidate: list[Any]) -> dict[str, Any]:
        """Those for one candidate, or for one whose id and seed are columns."""
        fixed = copy.deepcopy(self.fixed) if self.has_lists else self.fixed
        if not self.optional:
            return fixed
        return {**{name: candidate[place] for place, name in self.optional}, **fixed}

    def as_columns(self, batch: list[Any]) -> list[Any]:
        """Many candidates as one, for a vectorized function."""
        ids, seeds, designs = zip(*batch)
        columns = {name: column([design[name] for design in designs]) for name in designs[0]}
        return [column(list(ids)), column(list(seeds)), columns]

    def names(self, result: Any) -> list[str]:
        """Those of a result that is a sequence: a list in it may be spread out."""
        has_lists = len(self.columns) > len(self.wanted)
        is_spread = has_lists and hasattr(result, "__len__") and len(result) == len(self.columns)
        names: list[str] = self.columns if is_spread else self.wanted
        return names

    def read(self, result: Any) -> dict[str, Any]:
        return by_name(result, self.names(result))

    def read_columns(self, result: Any, count: int) -> list[dict[str, Any]]:
        return rows_of(result, self.names(result), count)


def failure(error: BaseException) -> list[str]:
    """Its kind, its reason, and its traceback from the model's own code on."""
    if isinstance(error, Unreadable):
        return ["unreadable", str(error), ""]
    trace = error.__traceback__
    while trace and (
        trace.tb_frame.f_code.co_filename.startswith(("<string>", "<frozen"))
        or trace.tb_frame.f_globals.get("__package__") in ("importlib", "swarmfront")
    ):
        trace = trace.tb_next
    lines = traceback.format_exception(type(error), error, trace)
    kind = "import" if isinstance(error, ImportError) else "exception"
    texts = [kind, f"{type(error).__name__}: {error}", "".join(lines)]
    return [text.encode(errors="replace").decode() for text in texts]


def further_parameters(function: Callable[..., Any]) -> list[str]:
    """Those after the design. `id`, `seed` and `slot` are passed to a function that names them."""
    try:
        return list(inspect.signature(function).parameters)[1:]
    except NameError:
        # From Python 3.14, annotations are evaluated here, and may name what was never imported.
        return names_in_code(function)
    except (TypeError, ValueError):
        return []


def required_parameters(function: Callable[..., Any]) -> list[str]:
    """Those after the design that have no default."""
    try:
        later = list(inspect.signature(function).parameters.values())[1:]
    except (NameError, TypeError, ValueError):
        return []
    gathering = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return [
        each.name for each in later if each.default is each.empty and each.kind not in gathering
    ]


def names_in_code(function: Any) -> list[str]:
    function = inspect.unwrap(getattr(function, "func", function))
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return list(code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]) if code else []
