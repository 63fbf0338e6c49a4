"""Imports a model as Python would if its owner ran it by hand."""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from _swarmfront_results import Unreadable

# Importing these does something.
NOT_TO_PRELOAD = {"antigravity", "this", "__main__", "__hello__", "__phello__"}


def load(setup: dict[str, Any]) -> Callable[..., Any]:
    script, name = setup["script"], setup["function"]
    put_on_path(setup["folders"], setup["neighbours"])
    sys.argv = [script]
    module = importlib.import_module(setup["module"]) if setup["module"] else run_file(script)
    function: Callable[..., Any] = getattr(module, name, None)  # type: ignore[assignment]
    if not callable(function):
        known = ", ".join(key for key, value in vars(module).items() if inspect.isfunction(value))
        raise Unreadable(f"{os.path.basename(script)} has no function `{name}`, only [{known}]")
    return function


def put_on_path(folders: list[str], neighbours: list[str]) -> None:
    """A file with a standard module's name takes its place only if the model imports that name."""
    beside = {name.split(".")[0] for folder in folders for name in os.listdir(folder)}
    for name in beside.intersection(getattr(sys, "stdlib_module_names", ())) - NOT_TO_PRELOAD:
        with contextlib.suppress(ImportError):
            importlib.import_module(name)
    for name in neighbours:
        # Python's own start-up imports these, before any script's folder is on the path.
        if name not in ("os", "io", "abc", "site", "stat", "codecs", "encodings"):
            sys.modules.pop(name, None)
    sys.path[:0] = folders


def run_file(script: str) -> ModuleType:
    stem = os.path.splitext(os.path.basename(script))[0]
    spec = importlib.util.spec_from_file_location(stem, script)
    if spec is None or spec.loader is None:
        raise Unreadable(f"{script} is not a Python file")
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(stem, module)
    spec.loader.exec_module(module)
    return module
