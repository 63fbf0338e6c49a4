"""Standbys and the relay, as real processes. The parts for the relay need root and iproute2."""

import os
import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

from harness import EXECUTABLE, HEAVY, MODEL, ONLY_PEERS, command, header, row, run_parts, verdict
from namespaces import HUB, namespaces
from processes import Process, Swarm, peak_megabytes, pester, swarm, wait_for

PAIRS = 7
TIMEOUT = 8
SECONDS = 10
SLEEPING = ["evaluator.python=model.py:sleep_50_ms"]


def seconds_to_take_over(fault: signal.Signals) -> float:
    """Until the standby has a result of the other peer that was begun after the takeover."""
    with swarm() as here:
        run = here.run(MODEL, [*ONLY_PEERS, "1"], [*SLEEPING, "stop.evaluations=100000"])
        here.peer(flags=["--name", "worker"])
        standby = here.peer(slots=0, flags=["--standby", str(here.folder / "copy")])
        wait_for(run, "stands by")
        time.sleep(2)
        run.send_signal(fault)
        start = time.monotonic()
        wait_for(standby, "taking over")
        table = here.folder / "copy/evaluations.csv"
        wait_for(standby, "worker joined")
        # A peer holds fewer tasks than this, so the last of them is new work.
        enough = table.read_text().count("worker") + 6
        while table.read_text().count("worker") < enough and time.monotonic() < start + 60:
            time.sleep(0.01)
        return time.monotonic() - start


def takeover() -> None:
    for name, fault in [("killed", signal.SIGKILL), ("frozen", signal.SIGSTOP)]:
        late = max(seconds_to_take_over(fault) for _ in range(3)) - TIMEOUT
        title = f"Working again, past the timeout; the coordinator {name}; the worst of 3"
        row(title, f"{late:.1f} s", verdict("3 s", late < 3))


def rate(study: str, sets: Sequence[str], slots: int, has_standby: bool) -> float:
    with swarm() as here:
        run = here.run(study, [*ONLY_PEERS, str(1 + has_standby)], ["stop.time=4", *sets])
        if has_standby:
            here.peer(slots=0, flags=["--standby", str(here.folder / "copy")])
            wait_for(run, "stands by")
        here.peer(slots=slots)
        return here.result(run).rate


def cost() -> None:
    """The standby has no slots, and shares the two cores with the run and its peer."""
    islands = ["strategy.name=islands"]
    for title, study, sets, slots, target in [
        ("heavy formulas", HEAVY, islands, 1, 0.03),
        ("a 50 ms model on 8 slots", MODEL, SLEEPING, 8, 0.03),
        ("a trivial Python model", MODEL, islands, 1, 0.15),
    ]:
        lap = partial(rate, study, sets, slots)
        lost = median(1 - lap(True) / lap(False) for _ in range(PAIRS))
        met = verdict(f"under {target:.0%}", lost < target)
        row(f"A standby's cost, {title}; {PAIRS} pairs", f"{lost:.1%}", met)


@contextmanager
def relayed(
    here: Swarm, study: str, sets: Sequence[str]
) -> Iterator[tuple[Process, Process, list[str]]]:
    """A relay, a run whose peer can reach it only through that, and the relay's namespace."""
    with namespaces(3) as (hub, first, second):
        listen = ["--listen", f"{HUB}:7448"]
        relay = here.start([*hub, str(EXECUTABLE), "relay", *listen, *here.token])
        here.address = wait_for(relay, "--relay")
        flags = ["--relay", here.address, *here.token]
        run = here.start(
            [*first, *command(study, here.folder / "out", [*ONLY_PEERS, "1", *flags], sets)]
        )
        own = ["--slots", "1", "--allow-exec", "--cache", str(here.folder / "cache")]
        here.start([*second, str(EXECUTABLE), "peer", *flags, *own])
        wait_for(run, "is reached through the relay")
        yield relay, run, hub


def large_study(folder: Path) -> str:
    for name in ("model.py", "model.toml"):
        (folder / name).write_bytes(Path(__file__).with_name(name).read_bytes())
    with (folder / "mesh").open("wb") as mesh:
        mesh.writelines(os.urandom(1_000_000) for _ in range(1000))
    return str(folder / "model.toml")


def gigabyte() -> None:
    sets = ['evaluator.files=["mesh"]', "stop.evaluations=20"]
    with swarm() as here, relayed(here, large_study(here.folder), sets) as (relay, run, _):
        start = time.monotonic()
        here.result(run)
        row("1 GB of model files, only relayed", f"{time.monotonic() - start:.0f} s", "")
        row("The relay's memory meanwhile", f"{peak_megabytes(relay.pid):.1f} MB", "")


def among_strangers(seconds: int) -> tuple[float, float, float]:
    """A trivial model's rate, the relay's memory, and the strangers a second."""
    sets = [f"stop.time={SECONDS}", "strategy.name=islands"]
    with swarm() as here, relayed(here, MODEL, sets) as (relay, run, hub):
        count = pester(here.address, seconds, hub)
        return here.result(run).rate, peak_megabytes(relay.pid), count


def strangers() -> None:
    calm, calm_memory, _ = among_strangers(0)
    pestered, memory, count = among_strangers(SECONDS)
    share = pestered / calm
    title = f"Speed kept with {count:.0f} strangers a second at the relay"
    row(title, f"{share:.1%}", verdict("over 50%", share > 0.5))
    later = among_strangers(6 * SECONDS)[1]
    memories = f"{calm_memory:.1f}, {memory:.1f} and {later:.1f} MB"
    row(f"Its memory after 0, {SECONDS} and {6 * SECONDS} s of them", memories, "")


if __name__ == "__main__":
    header("Standbys and the relay", "Figure", "Measured", "Target")
    run_parts({"takeover": takeover, "cost": cost, "gigabyte": gigabyte, "strangers": strangers})
