"""Real peer processes on loopback, and what Linux's /proc says of them."""

import ctypes
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from harness import EXECUTABLE, Result, command, read_result

Process = subprocess.Popen[str]


class Swarm:
    """A folder with a token, and the processes started in it."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.folder, self.stack = folder, stack
        (folder / "token").write_bytes(subprocess.check_output([EXECUTABLE, "token"]))
        self.token = ["--token-file", str(folder / "token")]
        self.network = ["--listen", "127.0.0.1:0", *self.token]
        self.address = ""

    def start(
        self, arguments: Sequence[str], environment: Mapping[str, str] | None = None
    ) -> Process:
        process = subprocess.Popen(
            arguments,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env={**os.environ, **(environment or {})},
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def run(
        self, study: str, flags: Sequence[str], sets: Sequence[str], within: Sequence[str] = ()
    ) -> Process:
        out = self.folder / "out"
        flags = [*flags, *self.network, "--seed", "1"]
        process = self.start([*within, *command(study, out, flags, sets)])
        assert process.stderr is not None
        self.address = process.stderr.readline().split()[-1]
        return process

    def delay(self, round_trip: float, within: Sequence[str] = ()) -> None:
        """Later peers join through a forwarder. They do not listen, so all their mail passes it."""
        script = str(Path(__file__).with_name("forwarder.py"))
        host, port = self.address.split(":")
        forwarder = self.start([*within, sys.executable, script, host, port, str(round_trip)])
        assert forwarder.stdout is not None
        self.address, self.network = f"{host}:{int(forwarder.stdout.readline())}", self.token

    def peer(
        self,
        throttle: float = 1,
        slots: int = 1,
        sleep: float = 0,
        within: Sequence[str] = (),
        flags: Sequence[str] = (),
    ) -> Process:
        """`sleep` is for the model `paced`, and `within` a command that runs the peer."""
        flags = [*flags, "--join", self.address, "--slots", str(slots), "--throttle", str(throttle)]
        flags += ["--allow-exec", "--cache", str(self.folder / "cache")]
        arguments = [*within, str(EXECUTABLE), "peer", *flags, *self.network]
        return self.start(arguments, {"MODEL_SLEEP": str(sleep)})

    def result(self, run: Process) -> Result:
        _, said = run.communicate(timeout=600)
        if run.returncode != 0:
            raise RuntimeError(said)
        return read_result(self.folder / "out", 0)


@contextmanager
def swarm() -> Iterator[Swarm]:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        yield Swarm(Path(folder), stack)


def wait_for(process: Process, text: str) -> str:
    """The rest of the next line of its log that has a text."""
    for line in process.stderr or ():
        if text in line:
            return line.split(text, 1)[1].strip()
    raise RuntimeError(f"{process.args!r} ended without saying `{text}`")


def pester(address: str, seconds: int, within: Sequence[str] = ()) -> float:
    """Sends strangers to a process of ours. Returns how many connected each second."""
    script = str(Path(__file__).with_name("strangers.py"))
    return float(subprocess.check_output([*within, sys.executable, script, address, str(seconds)]))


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
