"""Real peer processes on loopback, and what Linux's /proc says of them."""

import ctypes
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from harness import EXECUTABLE, Result, command, read_result


class Swarm:
    """A folder with a token, and the processes started in it."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.folder, self.stack = folder, stack
        (folder / "token").write_bytes(subprocess.check_output([EXECUTABLE, "token"]))
        self.network = ["--listen", "127.0.0.1:0", "--token-file", str(folder / "token")]
        self.address = ""

    def start(self, arguments: Sequence[str]) -> "subprocess.Popen[str]":
        process = subprocess.Popen(
            arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def run(self, study: str, flags: Sequence[str], sets: Sequence[str]) -> "subprocess.Popen[str]":
        out = self.folder / "out"
        process = self.start(command(study, out, [*flags, *self.network, "--seed", "1"], sets))
        assert process.stderr is not None
        self.address = process.stderr.readline().split()[-1]
        return process

    def peer(self, throttle: float = 1) -> "subprocess.Popen[str]":
        flags = ["--join", self.address, "--slots", "1", "--throttle", str(throttle)]
        flags += ["--allow-exec", "--cache", str(self.folder / "cache")]
        return self.start([str(EXECUTABLE), "peer", *flags, *self.network])

    def result(self, run: "subprocess.Popen[str]") -> Result:
        _, said = run.communicate(timeout=600)
        if run.returncode != 0:
            raise RuntimeError(said)
        return read_result(self.folder / "out", 0)


@contextmanager
def swarm() -> Iterator[Swarm]:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        yield Swarm(Path(folder), stack)


def cpu_seconds(pid: int) -> float:
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def peak_of_command(arguments: Sequence[str]) -> float:
    """Linux counts a parent's memory in its child's peak, so a shell starts it and leaves."""
    become_subreaper = 36
    ctypes.CDLL(None).prctl(become_subreaper, 1, 0, 0, 0)
    script = '"$@" >/dev/null 2>&1 & echo $!'
    _, status, usage = os.wait4(
        int(subprocess.check_output(["sh", "-c", script, "sh", *arguments])), 0
    )
    if status != 0:
        raise RuntimeError(f"the command ended with wait status {status}")
    return usage.ru_maxrss * 1024 / 1e6


@contextmanager
def one_core(wanted: bool = True) -> Iterator[None]:
    """Holds this process and its children to one core, for cores may differ in speed."""
    if sys.platform != "linux" or not wanted:
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)
