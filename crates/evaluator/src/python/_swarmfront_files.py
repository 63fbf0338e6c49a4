"""Watches the files that a model opens: the data that it reads, and scratch files that slots share.

A call that is about to overwrite a file leaves a claim in its slot's folder of claims, and marks
the claims of other slots on that file. So both calls learn of an overlap before either answers.
It sees what Python opens, from 3.8 on, and not what compiled code or other programs do.
"""

from __future__ import annotations

import contextlib
import os
import sys
import time
import zlib
from collections.abc import Callable
from typing import Any

STARTS = {"subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn", "os.startfile"}
EVENTS = {"open", "os.rename", "ctypes.dlopen", *STARTS}
SYSTEM = (
    "/proc/",
    "/sys/",
    "/dev/",
    "/etc/",
    "/usr/",
    "/lib/",
    "/lib64/",
    "/run/",
    "/System/",
    "/Library/",
)
CODE = (".py", ".pyc", ".pyi")
# The most paths that are reported, or claimed for good.
PATHS_MAX = 1000
# A file's time can lag behind the clock by a tick.
CLOCK_TICK = 0.02


class SharedFile(Exception):
    """Another slot's call used the same scratch file, so this result may be that one's."""


class FileWatch:
    def __init__(self, setup: dict[str, Any], report: Callable[[str, str], None]) -> None:
        self.report = report
        self.claims: str = setup["claims"]
        self.others: list[str] = setup["others"]
        self.patience: float = setup["patience"]
        self.home = os.path.join(os.getcwd(), "")
        installed = [sys.prefix, sys.base_prefix, *sys.path, os.path.expanduser("~/.")]
        folders = [path if path.endswith(".") else os.path.join(path, "") for path in installed]
        self.installed = tuple(
            path for path in [*folders, *SYSTEM] if not self.home.startswith(path)
        )
        self.is_loading, self.is_own_work = True, False
        self.reported: set[tuple[str, str]] = set()
        self.appended: set[str] = set()
        self.produced: set[str] = set()
        # Of the present call: what it overwrote, and which of that it or a program may have read.
        self.written: set[str] = set()
        self.used: set[str] = set()
        self.read: set[str] = set()
        self.program_started_at: float | None = None
        if hasattr(sys, "addaudithook"):
            sys.addaudithook(self.hear)

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in EVENTS or self.is_own_work:
            return
        if event in STARTS:
            self.program_started_at = self.program_started_at or time.time()
            self.used.update(path for path in self.written if not path.endswith(".log"))
            return
        # Whatever goes wrong here must not fail the model's own call.
        with contextlib.suppress(OSError, TypeError, ValueError):
            path = os.path.abspath(os.fsdecode(arguments[event == "os.rename"]))
            if path.startswith(self.installed) or path.startswith(self.claims):
                return
            if event == "open":
                self.opened(path, arguments[1], arguments[2])
            elif event == "os.rename":
                self.overwrites(path)
            else:
                self.read.add(path)

    def opened(self, path: str, mode: str | None, flags: int) -> None:
        if flags & os.O_APPEND:
            self.appended.add(path)
            return self.tell("wrote", path)
        is_edit = mode is not None and flags & os.O_RDWR
        if flags & (os.O_TRUNC | os.O_CREAT | os.O_WRONLY) or is_edit:
            self.overwrites(path)
        if not flags & os.O_WRONLY:
            (self.used if path in self.written else self.read).add(path)

    def overwrites(self, path: str) -> None:
        if os.path.exists(path):
            self.tell("wrote", path)
        if path not in self.written and not path.endswith((".lock", ".lck")):
            self.written.add(path)
            if self.others and not self.is_loading:
                self.claim(path, "w")

    def claim_path(self, folder: str, path: str, kind: str) -> str:
        name = os.fsencode(path)
        return os.path.join(folder, f"{kind}{zlib.crc32(name):x}-{zlib.adler32(name):x}")

    def claim(self, path: str, kind: str) -> None:
        """A claim that is not empty has met another."""
        self.is_own_work = True
        try:
            with open(self.claim_path(self.claims, path, kind), "ab", buffering=0) as own:
                for folder in self.others:
                    with contextlib.suppress(OSError):
                        other = os.open(self.claim_path(folder, path, kind), os.O_WRONLY)
                        os.write(other, b"!")
                        os.close(other)
                        own.write(b"!")
        finally:
            self.is_own_work = False

    def has_met_another(self, path: str, kind: str) -> bool:
        try:
            return os.path.getsize(self.claim_path(self.claims, path, kind)) > 0
        except OSError:
            return False

    def tell(self, kind: str, path: str) -> None:
        if (kind, path) not in self.reported and len(self.reported) < PATHS_MAX:
            self.reported.add((kind, path))
            self.report(kind, path)

    def end_loading(self) -> None:
        self.end_call()
        self.is_loading = False

    def end_call(self) -> None:
        """Raises SharedFile if the call's result may be another design's."""
        if not self.read and not self.written:
            self.program_started_at = None
            return
        written, used, read = self.written, self.used, self.read
        started_at = self.program_started_at
        self.written, self.used, self.read, self.program_started_at = set(), set(), set(), None
        shared = [path for path in read - written if self.is_shared_output(path, started_at)]
        for path in written:
            if self.has_met_another(path, "w"):
                shared.append(path) if path in used else self.tell("overwritten", path)
            with contextlib.suppress(OSError):
                os.remove(self.claim_path(self.claims, path, "w"))
        if shared:
            raise SharedFile(min(shared))

    def is_shared_output(self, path: str, program_started_at: float | None) -> bool:
        """Takes a file that was only read. A program may have written it; otherwise it is data."""
        if path in self.appended or not os.path.isfile(path) or "__pycache__" in path:
            return False
        if program_started_at is None or os.path.getmtime(path) < program_started_at - CLOCK_TICK:
            is_data = path.startswith(self.home) or not path.endswith(CODE)
            if is_data and path not in self.produced:
                self.tell("read", path)
            return False
        self.tell("wrote", path)
        if not self.others or self.is_loading or len(self.produced) >= PATHS_MAX:
            return False
        # When the program wrote is unknown, so this claim stays. The first time, a slot whose
        # program has just overwritten the file gets a moment to make its own.
        deadline = time.monotonic() + (0 if self.produced else self.patience)
        self.produced.add(path)
        self.claim(path, "p")
        while not self.has_met_another(path, "p") and time.monotonic() < deadline:
            time.sleep(0.01)
        return self.has_met_another(path, "p")
