"""Sending a function to other processes: its pickle, and a script that a study can name."""

from __future__ import annotations

import base64
import functools
import hashlib
import inspect
import io
import os
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ._functions import Function

SCRIPT = '''"""A function that was given to Swarmfront, as a pickle."""

import base64
import os
import pickle
import sys

version = "%d.%d" % sys.version_info[:2]
if {version!r} not in (None, version):
    raise ImportError(
        "the function was pickled by Python {version}, and cannot be loaded by Python " + version
    )
sys.path[:0] = [os.path.abspath(folder) for folder in {folders!r}]
if sys.executable == {executable!r}:
    sys.path += [folder for folder in {path!r} if folder not in sys.path]
evaluate = pickle.loads(base64.b64decode({payload!r}))
'''
UNPICKLED_SCRIPT = '''"""Stands for a function that could not be pickled."""

raise ImportError("the function could not be saved; in Python, give it to `resume` as `function`")
'''
DEPTH_MAX = 8


class Script(NamedTuple):
    text: str
    # The user's own modules and packages that it needs.
    files: list[str]

    def file_name(self, stem: str) -> str:
        return f"{stem}_{hashlib.sha256(self.text.encode()).hexdigest()[:8]}.py"


class Pickler(cloudpickle.CloudPickler):  # type: ignore[misc]
    """Notes the modules that a pickle refers to."""

    modules: set[str]

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, ModuleType):
            self.modules.add(part.__name__)
        elif inspect.isfunction(part) or isinstance(part, type):
            self.modules.add(part.__module__ or "")
        return super().reducer_override(part)


def pickled(function: Function) -> tuple[bytes, set[str]]:
    """Raises a TypeError that names what cannot be pickled."""
    file = io.BytesIO()
    pickler = Pickler(file, protocol=4)
    pickler.modules = set()
    try:
        pickler.dump(function)
    except Exception as error:
        names, culprit = find_unpicklable(function, [], {id(function)})
        which = (
            f"it uses `{'` -> `'.join(names)}`, a {type(culprit).__name__}, which"
            if names
            else "it"
        )
        raise TypeError(
            f"the function cannot be sent to workers: {which} cannot be pickled ({error}). "
            "Make that inside the function, or run on one slot"
        ) from error
    return file.getvalue(), pickler.modules


def parts_of(whole: Any) -> Iterator[tuple[str, Any]]:
    if inspect.isfunction(whole):
        used = inspect.getclosurevars(whole)
        yield from {**used.globals, **used.nonlocals, **(whole.__kwdefaults__ or {})}.items()
        names = whole.__code__.co_varnames[: whole.__code__.co_argcount]
        yield from zip(reversed(names), reversed(whole.__defaults__ or ()))
    elif inspect.ismethod(whole):
        yield from [("self", whole.__self__), (whole.__name__, whole.__func__)]
    elif isinstance(whole, functools.partial):
        yield from [("func", whole.func), ("args", whole.args), *whole.keywords.items()]
    elif isinstance(whole, (dict, list, tuple)):
        entries = whole.items() if isinstance(whole, dict) else enumerate(whole)
        yield from ((f"[{key!r}]", part) for key, part in entries)
    else:
        yield from getattr(whole, "__dict__", {}).items()


def find_unpicklable(whole: Any, names: list[str], seen: set[int]) -> tuple[list[str], Any]:
    """The innermost part that cannot be pickled, and the names that lead to it."""
    for name, part in parts_of(whole) if len(names) < DEPTH_MAX else ():
        if id(part) in seen:
            continue
        seen.add(id(part))
        try:
            cloudpickle.dumps(part)
        except Exception:
            return find_unpicklable(part, [*names, name], seen)
    return names, whole


def own_source(module: str) -> Path | None:
    """The file or the folder of a top module, unless that is installed."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if not file or module in ("__main__", __package__):
        return None
    path = Path(os.path.abspath(file))
    is_standard = path.is_relative_to(Path(os.__file__).parent)
    if is_standard or {"site-packages", "dist-packages"} & set(path.parts) or not path.is_file():
        return None
    return path.parent if path.stem == "__init__" else path


def seen_from(home: Path, path: Path) -> str:
    """Relative if it is within `home`, so that it keeps its place on a peer."""
    path = Path(os.path.abspath(path))
    return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()


def script_for(function: Function, home: Path) -> Script:
    payload, modules = pickled(function)
    sources = filter(None, (own_source(name.split(".")[0]) for name in modules))
    files = sorted({seen_from(home, source) for source in sources})
    text = SCRIPT.format(
        # Only cloudpickle's own part, which holds bytecode, is tied to one version of Python.
        version="{}.{}".format(*sys.version_info) if b"cloudpickle" in payload else None,
        folders=sorted({".", *(str(Path(f).parent) for f in files if not os.path.isabs(f))}),
        executable=sys.executable,
        path=[os.path.abspath(folder) for folder in sys.path],
        payload=base64.b64encode(payload),
    )
    return Script(text, files)


class Portable:
    """A function that an executor's plain pickle can send, even if it is a lambda."""

    def __init__(self, function: Function) -> None:
        self.function, self.payload = function, pickled(function)[0]

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        return self.function(*arguments, **keywords)

    def __reduce__(self) -> tuple[Function, tuple[bytes]]:
        return pickle.loads, (self.payload,)
