"""A run with no workers or files: the engine and the function take turns on this thread."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _native
from ._display import Display
from ._model import Model, Reply

FLOAT = np.dtype(float)


class Turns:
    def __init__(
        self, solo: _native.Solo, study: _native.Study, model: Model, display: Display
    ) -> None:
        self.solo, self.model, self.display = solo, model, display
        self.calls = model.calls(0)
        # Reals need no Python objects on their way to NumPy, unless their ids or seeds are wanted.
        self.reals = None if self.calls.optional else study.real_columns()
        self.width = sum(count or 1 for _, _, count in self.reals or ())

    def run(self) -> _native.Front:
        solo, display = self.solo, self.display
        display.say([f"warning: {warning}" for warning in solo.warnings()])
        try:
            while count := solo.advance():
                if self.model.vectorized:
                    self.call_with_columns(count)
                else:
                    self.call_with_one()
                if display.is_due():
                    display.draw(*solo.progress())
        except KeyboardInterrupt:
            display.say(["interrupted; the result is the front so far"])
        return solo.finish()

    def record(self, replies: list[Reply]) -> None:
        for reply in replies:
            if account := self.solo.record(reply):
                self.display.say([account])

    def call_with_one(self) -> None:
        if candidates := self.solo.candidates(1):
            self.record(self.model.call(0, candidates))

    def call_with_columns(self, count: int) -> None:
        if self.reals is None:
            design, keywords = self.model.arguments(0, self.solo.candidates(count))
        else:
            table = np.ndarray((count, self.width), FLOAT, self.solo.table())
            design = {
                name: np.ascontiguousarray(table[:, at : at + width] if width else table[:, at])
                for name, at, width in self.reals
            }
            keywords = self.calls.keywords(None)
        try:
            result = self.model.function(design, **keywords)
            replies = [] if self.record_columns(result, count) else self.model.read(result, count)
        except Exception as error:
            replies = self.model.failed(error)
        if 0 < len(replies) < count:
            # A call that fails does not say which design is at fault.
            for _ in range(count):
                self.call_with_one()
        else:
            self.record(replies)

    def record_columns(self, result: Any, count: int) -> bool:
        """The quick way, for a result that is just an array of floats for each output."""
        names, shape = self.calls.columns, (count,)
        if type(result) is dict and len(result) == len(names):
            result = [result.get(name) for name in names]
        elif type(result) is not tuple and type(result) is not list:
            return False
        columns = b""
        for column in result:
            if type(column) is not np.ndarray or column.shape != shape or column.dtype != FLOAT:
                return False
            columns += column.tobytes()
        return self.solo.record_columns(columns)
