"""The engine's own Python code, and its messages in the terms of a Python call."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from . import _native

__version__ = _native.VERSION


def _load_call_modules() -> Any:
    """The workers' code calls a function in this process too, so that the two cannot differ."""
    for name, source in _native.call_modules():
        module = sys.modules[name] = ModuleType(name)
        exec(compile(source, "<string>", "exec"), vars(module))
    return module


_calls = _load_call_modules()
Calls, failure, Unreadable = _calls.Calls, _calls.failure, _calls.Unreadable
_native.set_own_python(sys.executable)

_FLAGS = (
    "out|slots|throttle|listen|lan|relay|token-file|wait-for-peers|peer-timeout|hand-over"
    "|retry-failed|dashboard|weights"
)
_PHRASES = {
    "add --overwrite": "pass overwrite=True",
    "add --trust-old-results": "pass trust_old_results=True",
    "`swarmfront resume`": "`resume`",
    " under [evaluator]": "",
    "--where": "where",
    "from --set ": "from `set`, ",
}


def in_python_terms(message: str) -> str:
    """Arguments in the place of flags. A command that is to be pasted stays as it is."""
    if "swarmfront peer" in message:
        return message
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return re.sub(f"--({_FLAGS})\\b", lambda flag: f"`{flag[1].replace('-', '_')}`", message)


@contextmanager
def translated(document: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Rewords a ValueError. A `document` that was made here has names, and no lines, to go by."""

    def named(entry: re.Match[str]) -> str:
        entries = (document or {}).get(entry[1], [])
        at = int(entry[2]) - 1
        return f"{entry[1]}[{entries[at].get('name')!r}]" if at < len(entries) else entry[0]

    try:
        yield
    except ValueError as error:
        message = re.sub(r"^line \d+: ", "", in_python_terms(str(error)))
        error.args = (re.sub(r"\b(variables|objectives|constraints)\[(\d+)\]", named, message),)
        raise
