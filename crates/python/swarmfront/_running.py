"""Following a run of the whole engine, and making the calls that it leaves to this process."""

from __future__ import annotations

import atexit
import concurrent.futures as futures
import functools
import os
import sys
import time
from pathlib import Path
from typing import Any

from . import _native
from ._display import Display
from ._model import Model
from ._shipping import Portable

# A run that is told to stop has ended long before this, unless a peer does not answer.
STOP_SECONDS = 10


def slots_of(executor: futures.Executor) -> int:
    """How many calls it can make at once, as far as the usual executors tell."""
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return sum(executor._client.nthreads().values()) or 1  # type: ignore[attr-defined]
    known = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    return int(known or os.cpu_count() or 1)


class Submitter:
    """Passes calls to an executor, whose own threads answer them."""

    def __init__(self, executor: futures.Executor, model: Model) -> None:
        self.executor, self.model = executor, model
        stays_here = isinstance(executor, futures.ThreadPoolExecutor)
        self.function = model.function if stays_here else Portable(model.function)
        self.open: set[futures.Future[Any]] = set()
        self.breakdown: BaseException | None = None

    def submit(self, running: _native.Running, number: int, slot: int, batch: list[Any]) -> None:
        def answer(future: futures.Future[Any]) -> None:
            self.open.discard(future)
            try:
                running.answer(number, self.model.read(future.result(), len(batch)))
            except (futures.BrokenExecutor, futures.CancelledError, KeyboardInterrupt) as error:
                # That is no fault of the design's.
                self.breakdown = self.breakdown or error
            except BaseException as error:
                running.answer(number, self.model.failed(error))

        design, keywords = self.model.arguments(slot, batch)
        try:
            future = self.executor.submit(functools.partial(self.function, design, **keywords))
        except Exception as error:
            self.breakdown = error
            return
        self.open.add(future)
        future.add_done_callback(answer)

    def cancel(self) -> None:
        for future in list(self.open):
            future.cancel()


class Follower:
    """Without a `model`, workers make the calls."""

    def __init__(
        self, display: Display, model: Model | None, executor: futures.Executor | None
    ) -> None:
        self.display, self.model = display, model
        self.submitter = Submitter(executor, model) if executor and model else None
        self.process = os.getpid()
        # What workers print goes to a log, which is shown if its folder will not last.
        self.log: Path | None = None
        self.log_offset = 0
        # Without peers or a lasting folder, it does not matter which files a model reads.
        self.minds_files = True
        self.breakdown: BaseException | None = None

    def follow(self, running: _native.Running) -> _native.Front:
        stop = functools.partial(self.stop, running)
        # A daemon thread's `finally` does not run when the interpreter exits.
        atexit.register(stop)
        try:
            while not self.step(running):
                pass
        except KeyboardInterrupt:
            self.display.say(["interrupted; the result is the front so far"])
        finally:
            stop()
            atexit.unregister(stop)
        return running.finish()

    def step(self, running: _native.Running) -> bool:
        """Returns whether there is no more to do."""
        if os.getpid() != self.process:
            raise RuntimeError("a forked process cannot go on with its parent's run")
        lines, progress, calls, has_ended = running.poll()
        self.show(lines)
        if progress and self.display.is_due():
            self.display.draw(*progress)
        for number, slot, candidates in calls:
            if self.submitter:
                self.submitter.submit(running, number, slot, candidates)
            elif self.model:
                self.answer(running, number, self.model.call(slot, candidates))
        self.breakdown = self.submitter.breakdown if self.submitter else None
        return has_ended or self.breakdown is not None

    def answer(self, running: _native.Running, number: int, replies: list[Any]) -> None:
        if os.getpid() == self.process:
            running.answer(number, replies)

    def show(self, lines: list[str]) -> None:
        self.display.say([each for each in lines if self.minds_files or "not sent it" not in each])
        if self.log and self.log.exists() and self.log.stat().st_size > self.log_offset:
            self.display.erase_line()
            with self.log.open("rb") as file:
                file.seek(self.log_offset)
                print(file.read().decode(errors="replace"), end="", file=sys.stdout, flush=True)
                self.log_offset = file.tell()

    def stop(self, running: _native.Running) -> None:
        """Ends the run if it goes on, and waits until its processes have gone."""
        if os.getpid() != self.process:
            return
        running.stop()
        if self.submitter:
            self.submitter.cancel()
        deadline = time.monotonic() + STOP_SECONDS
        while time.monotonic() < deadline:
            lines, _, _, has_ended = running.poll()
            self.show(lines)
            if has_ended:
                return
