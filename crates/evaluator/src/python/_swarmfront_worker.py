"""Calls a model's function for Swarmfront. It needs only Python's standard library.

The first line of input says what to load; each later one is a list of [id, seed, variables].
Each candidate is answered with one line: ["result", {...}] or [kind, reason, traceback].
Lines of the kinds "read", "wrote" and "overwritten", each with a path, may come before that.
"""

from __future__ import annotations

import copy
import json
import os
import traceback
from typing import Any

from _swarmfront_files import FileWatch, SharedFile
from _swarmfront_loading import further_parameters, load, required_parameters
from _swarmfront_results import Unreadable, by_name, column, plain, rows_of
from _swarmfront_surroundings import Surroundings


def failure(error: BaseException) -> list[str]:
    if isinstance(error, (Unreadable, SharedFile)):
        return ["unreadable" if isinstance(error, Unreadable) else "shared", str(error), ""]
    trace = error.__traceback__
    while trace and (
        trace.tb_frame.f_code.co_filename.startswith(("<string>", "<frozen"))
        or trace.tb_frame.f_globals.get("__name__") == "importlib"
    ):
        trace = trace.tb_next
    lines = traceback.format_exception(type(error), error, trace)
    kind = "import" if isinstance(error, ImportError) else "exception"
    texts = [kind, f"{type(error).__name__}: {error}", "".join(lines)]
    return [text.encode(errors="replace").decode() for text in texts]


def main() -> None:
    # The pipes move to descriptors of their own, so that nothing the model prints or reads, in
    # Python or in C, can touch them.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    encode = json.JSONEncoder(default=plain, separators=(",", ":")).encode

    def say(line: str) -> None:
        data = f"{line}\n".encode()
        while data:
            data = data[os.write(answers, data) :]

    say("\nswarmfront worker")
    setup = json.loads(requests.readline())
    files = FileWatch(setup, lambda kind, path: say(encode([kind, path])))
    try:
        function = load(setup)
        files.end_loading()
    except BaseException as error:
        return say(encode(failure(error)))
    say(encode(["result", {}]))
    wanted, columns, surroundings = setup["wanted"], setup["columns"], Surroundings()
    names = further_parameters(function)
    optional = [(place, name) for place, name in enumerate(["id", "seed"]) if name in names]
    required = set(required_parameters(function)) - {"id", "seed"}
    fixed = {"slot": setup["slot"]} if "slot" in names else {}
    fixed.update({name: value for name, value in setup["defined"].items() if name in required})
    fixed.update(setup["constants"])
    has_lists = any(isinstance(value, (list, dict)) for value in fixed.values())

    def call_with(design: Any, extra: dict[str, Any]) -> tuple[Any, list[str]]:
        """The result, and its names if it is a sequence: a list in it may be spread out."""
        result = function(design, **{**extra, **(copy.deepcopy(fixed) if has_lists else fixed)})
        is_spread = columns != wanted and hasattr(result, "__len__") and len(result) == len(columns)
        return result, columns if is_spread and len(columns) > len(wanted) else wanted

    def one(candidate: list[Any]) -> str:
        extra = {name: candidate[place] for place, name in optional} if optional else {}
        return encode(["result", by_name(*call_with(candidate[2], extra))])

    def many(batch: list[Any]) -> str:
        designs = {name: column([each[2][name] for each in batch]) for name in batch[0][2]}
        extra = {name: column([each[place] for each in batch]) for place, name in optional}
        rows = rows_of(*call_with(designs, extra), len(batch))
        return "\n".join(encode(["result", row]) for row in rows)

    for line in requests:
        batch = json.loads(line)
        call, parts = (many, [batch]) if setup["vectorized"] else (one, batch)
        for part in parts:
            try:
                try:
                    answer = call(part)
                finally:
                    surroundings.end_call()
                    files.end_call()
            except BaseException as error:
                answer = encode(failure(error))
            say(answer)
        surroundings.restore()


main()
