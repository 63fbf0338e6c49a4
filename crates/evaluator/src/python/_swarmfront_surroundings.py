"""Puts back what a call changed in its process, so that the next finds it as after the import."""

from __future__ import annotations

import os
import signal
import sys


class Surroundings:
    def __init__(self) -> None:
        self.folder = os.getcwd()
        self.environment = dict(os.environ)
        # Comparing the mapping's own store is many times quicker than comparing the mapping.
        self.stored = dict(getattr(os.environ, "_data", os.environ))
        self.streams = (sys.stdin, sys.stdout, sys.stderr)
        self.mask = os.umask(0o022)
        os.umask(self.mask)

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
