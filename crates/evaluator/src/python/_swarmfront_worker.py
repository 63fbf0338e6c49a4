"""Calls a model's function for Swarmfront. It needs only Python's standard library.

The first line of input says what to load; each later one is a list of [id, seed, variables].
Each candidate is answered with one line: ["result", {...}] or [kind, reason, traceback].
Lines of the kinds "read", "wrote" and "overwritten", each with a path, may come before that.
"""

from __future__ import annotations

import itertools
import json
import os
from typing import Any

from _swarmfront_calls import Calls, failure
from _swarmfront_files import FileWatch, SharedFile
from _swarmfront_loading import load
from _swarmfront_results import plain
from _swarmfront_surroundings import Surroundings


def main() -> None:
    # The pipes move to descriptors of their own, so that nothing the model prints or reads, in
    # Python or in C, can touch them.
    lines, answers = os.fdopen(os.dup(0), "rb"), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # A line has no end if the run stopped while it was writing that.
    requests = itertools.takewhile(lambda line: line.endswith(b"\n"), lines)
    encode = json.JSONEncoder(default=plain, separators=(",", ":")).encode

    def say(line: str) -> None:
        data = f"{line}\n".encode()
        while data:
            data = data[os.write(answers, data) :]

    say("\nswarmfront worker")
    setup = json.loads(next(requests, b"null"))
    if setup is None:
        return None
    files = FileWatch(setup, lambda kind, path: say(encode([kind, path])))
    try:
        function = load(setup)
        files.end_loading()
    except BaseException as error:
        return say(encode(failure(error)))
    say(encode(["result", {}]))
    calls, surroundings = Calls(function, setup["calls"], setup["slot"]), Surroundings()

    def one(candidate: list[Any]) -> str:
        return encode(["result", calls.read(function(candidate[2], **calls.keywords(candidate)))])

    def many(batch: list[Any]) -> str:
        columns = calls.as_columns(batch)
        rows = calls.read_columns(function(columns[2], **calls.keywords(columns)), len(batch))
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
            except SharedFile as error:
                answer = encode(["shared", str(error)])
            except BaseException as error:
                answer = encode(failure(error))
            say(answer)
        surroundings.restore()
    return None


try:
    main()
except BrokenPipeError:
    os._exit(0)
