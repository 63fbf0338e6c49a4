"""Puts back what a call changed in its process, so that the next finds it as after the import."""

from __future__ import annotations

import os
import signal
import sys
import time

CHANGES = {"os.chdir", "os.putenv", "os.unsetenv", "open", "subprocess.Popen", "os.system"}
# Beside a call that is quicker than this, putting everything back would take a noticeable share.
QUICK_SECONDS = 0.0002


class Surroundings:
    def __init__(self) -> None:
        self.folder = os.getcwd()
        self.environment = dict(os.environ)
        # Comparing the mapping's own store is many times quicker than comparing the mapping.
        self.stored = dict(getattr(os.environ, "_data", os.environ))
        self.streams = (sys.stdin, sys.stdout, sys.stderr)
        self.mask = os.umask(0o022)
        os.umask(self.mask)
        self.call_began, self.may_have_changed = time.perf_counter(), False
        self.hears_changes = sys.version_info >= (3, 9)
        if self.hears_changes:
            sys.addaudithook(self.hear)

    def hear(self, event: str, _: object) -> None:
        if event in CHANGES:
            self.may_have_changed = True

    def end_call(self) -> None:
        """A quick call that touched no folder, variable or file waits for its batch's end."""
        began, self.call_began = self.call_began, time.perf_counter()
        if (
            self.may_have_changed
            or self.call_began - began > QUICK_SECONDS
            or not self.hears_changes
            or (sys.stdin, sys.stdout, sys.stderr) != self.streams
            or sys.stdout.closed
            or sys.stderr.closed
        ):
            self.restore()

    def restore(self) -> None:
        os.chdir(self.folder)
        os.umask(self.mask)
        if hasattr(signal, "alarm"):
            signal.alarm(0)
        if getattr(os.environ, "_data", os.environ) != self.stored:
            os.environ.clear()
            os.environ.update(self.environment)
        sys.stdin, sys.stdout, sys.stderr = self.streams
        if sys.stdout.closed or sys.stderr.closed:
            sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
            self.streams = (sys.stdin, sys.stdout, sys.stderr)
        self.may_have_changed = False
