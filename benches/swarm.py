"""What a swarm costs, with real processes on loopback. It reads Linux's /proc."""

import time
from collections.abc import Callable, Sequence
from statistics import median

from harness import HEAVY, Result, header, row, verdict
from processes import cpu_seconds, peak_megabytes, pester, swarm

REPEATS = 3
SECONDS = 10
TIMED = [f"stop.time={SECONDS}", "strategy.name=islands"]


def on_peers(throttles: Sequence[float], sets: Sequence[str]) -> Result:
    with swarm() as here:
        run = here.run(
            HEAVY, ["--slots", "0", "--wait-for-peers", str(len(throttles))], [*TIMED, *sets]
        )
        for throttle in throttles:
            here.peer(throttle)
        return here.result(run)


def upkeep() -> None:
    """All but the demes' own work, so rounds and migration count against it too."""
    results = [on_peers([1], ["strategy.demes=8"]).summary for _ in range(REPEATS)]
    paused = median(summary["snapshot_seconds"] / summary["seconds"] for summary in results)
    idle = median(1 - summary["utilisation"] for summary in results)
    row("Time stood still for snapshots", f"{paused:.2%}", verdict("under 5%", paused < 0.05))
    row("All time that a peer's slot is idle", f"{idle:.2%}", verdict("under 5%", idle < 0.05))


def idle_peer() -> None:
    with swarm() as here:
        here.run(HEAVY, ["--slots", "0", "--wait-for-peers", "2"], TIMED)
        peer = here.peer()
        time.sleep(1)
        before = cpu_seconds(peer.pid)
        time.sleep(SECONDS)
        load, memory = (cpu_seconds(peer.pid) - before) / SECONDS, peak_megabytes(peer.pid)
    row("An idle peer's share of a core", f"{load:.2%}", verdict("under 1%", load < 0.01))
    row("An idle peer's memory", f"{memory:.1f} MB", verdict("under 30 MB", memory < 30))


def strangers() -> None:
    def lap(disturb: Callable[[str], object]) -> tuple[float, float]:
        with swarm() as here:
            run = here.run(HEAVY, ["--slots", "1"], TIMED)
            disturb(here.address)
            memory = peak_megabytes(run.pid)
            return here.result(run).rate, memory

    calm, calm_memory = lap(lambda _: time.sleep(SECONDS - 2))
    rate, memory = lap(lambda address: pester(address, SECONDS - 2))
    share = rate / calm
    row("Speed kept with 1,000 strangers", f"{share:.1%}", verdict("over 50%", share > 0.5))
    row("Memory with and without them", f"{memory:.1f} and {calm_memory:.1f} MB", "")


if __name__ == "__main__":
    header(f"A swarm on loopback, runs of {SECONDS} s", "Figure", "Measured", "Target")
    upkeep()
    idle_peer()
    strangers()
