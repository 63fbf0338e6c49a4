"""Calling the user's function from this process."""

from __future__ import annotations

import sys
from typing import Any, Union

from . import _native
from ._engine import Calls, Unreadable, failure
from ._functions import Function

# A dict of outputs, or the three texts of a failure.
Reply = Union[dict[str, Any], list[str]]


class Model:
    def __init__(self, function: Function, study: _native.Study, vectorized: bool) -> None:
        self.function, self.vectorized, self.setup = function, vectorized, study.call_setup()
        self.slots: dict[int, Any] = {}
        self.first_error: BaseException | None = None

    def calls(self, slot: int) -> Any:
        if slot not in self.slots:
            self.slots[slot] = Calls(self.function, self.setup, slot)
        return self.slots[slot]

    def arguments(self, slot: int, candidates: list[Any]) -> tuple[Any, dict[str, Any]]:
        """There is one candidate, unless the function is vectorized."""
        calls = self.calls(slot)
        candidate = calls.as_columns(candidates) if self.vectorized else candidates[0]
        return candidate[2], calls.keywords(candidate)

    def read(self, result: Any, count: int) -> list[Reply]:
        calls = self.calls(0)
        return calls.read_columns(result, count) if self.vectorized else [calls.read(result)]

    def failed(self, error: BaseException) -> list[Reply]:
        """An exception fails its design, unless it is the user's leaving a debugger."""
        if isinstance(error, getattr(sys.modules.get("bdb"), "BdbQuit", ())):
            raise error
        if self.first_error is None and not isinstance(error, Unreadable):
            self.first_error = error
        return [failure(error)]

    def call(self, slot: int, candidates: list[Any]) -> list[Reply]:
        """A reply for each candidate, or one failure for all."""
        design, keywords = self.arguments(slot, candidates)
        try:
            return self.read(self.function(design, **keywords), len(candidates))
        except Exception as error:
            return self.failed(error)
