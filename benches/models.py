"""The user's own model: its overhead, its use of slots and peers, and a long journal."""

import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import model
from harness import (
    EXECUTABLE,
    Points,
    Result,
    command,
    header,
    hypervolume,
    row,
    run,
    run_parts,
    verdict,
)
from processes import cpu_seconds, peak_megabytes, peak_of_command, swarm
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

STUDY = "../benches/model.toml"
REPEATS = 5
ISLANDS = ["strategy.name=islands"]


class OneAtATime(ElementwiseProblem):  # type: ignore[misc]
    def _evaluate(self, x: Points, out: dict[str, object]) -> None:
        out["F"] = model.quick({"x": x.tolist()})


def rate() -> None:
    def lap(seed: int) -> tuple[float, float]:
        ours = run(STUDY, [*ISLANDS, "stop.evaluations=50000"], seed, slots=2).rate
        start = time.perf_counter()
        minimize(
            OneAtATime(n_var=30, n_obj=2, xl=0, xu=1), NSGA2(100), ("n_eval", 10_000), seed=seed
        )
        return ours, ours * (time.perf_counter() - start) / 10_000

    ours, ratio = map(median, zip(*map(lap, range(1, REPEATS + 1)), strict=True))
    row("Evaluations a second, two slots", f"{ours:,.0f}", verdict("20,000", ours >= 20_000))
    row("Times pymoo's, one point at a time", f"{ratio:.1f}", verdict("1.5", ratio >= 1.5))


def on_peers(count: int, sets: Sequence[str]) -> tuple[Result, float, float]:
    """Also gives the coordinator's CPU seconds and peak megabytes, as last seen."""
    with swarm() as here:
        process = here.run(STUDY, ["--slots", "0", "--wait-for-peers", str(count)], sets)
        for _ in range(count):
            here.peer()
        seconds, memory = 0.0, 0.0
        while process.poll() is None:
            try:
                seconds = max(seconds, cpu_seconds(process.pid))
                memory = peak_megabytes(process.pid)
            except (OSError, IndexError):
                break
            time.sleep(0.1)
        return here.result(process), seconds, memory


def paid_rate(result: Result) -> float:
    """Repeats that the journal answered took no time, and do not count."""
    return float(result.summary["model_evaluations"] / result.summary["seconds"])


def peers() -> None:
    cases = [
        ("islands", 50, 10, 9),
        ("dccea", 50, 10, 9),
        ("auto", 200, 8, 0),
        ("auto", 200, 64, 55),
    ]
    for name, millis, count, target in cases:
        sets = [f"strategy.name={name}", f"evaluator.python=model.py:sleep_{millis}_ms"]
        each = 10_000 // millis
        alone, _, _ = on_peers(1, [*sets, f"stop.evaluations={each // 2}"])
        many, seconds, memory = on_peers(count, [*sets, f"stop.evaluations={each * count}"])
        gain, case = paid_rate(many) / paid_rate(alone), f"{name}, {millis} ms, {count} peers"
        met = verdict(str(target), gain >= target) if target else ""
        row(f"{case}: times one peer", f"{gain:.1f}", met)
        if millis == 200:
            cost = f"{memory:.0f} MB, {1e3 * seconds / (each * count):.2f} ms of CPU an evaluation"
            row(f"{case}: the coordinator", cost, verdict("under 200 MB", memory < 200))


def uneven() -> None:
    """One slot needs no sleeps to show what it would find."""
    seeds, budget = range(1, REPEATS + 1), "stop.evaluations=1200"
    many = [run(STUDY, [budget, "evaluator.python=model.py:uneven"], s, slots=8) for s in seeds]
    one = [run(STUDY, [budget, "strategy.window=1"], seed) for seed in seeds]
    busy = median(result.summary["utilisation"] for result in many)
    volumes = [median(hypervolume(r.points(["f1", "f2"])) for r in side) for side in (many, one)]
    share = volumes[0] / volumes[1]
    row("auto, 8 slots, uneven times: busy", f"{busy:.1%}", verdict("95%", busy >= 0.95))
    row("Its hypervolume, of one slot's", f"{share:.1%}", verdict("98%", share >= 0.98))
    wall = run(STUDY, ["stop.evaluations=5000"], slots=2).wall
    row("auto, 5,000 quick evaluations", f"{wall:.1f} s", verdict("under 15 s", wall < 15))


def in_flight() -> None:
    def volume(window: int) -> float:
        sets = ["stop.evaluations=300", f"strategy.window={window}"]
        fronts = (run(STUDY, sets, seed).points(["f1", "f2"]) for seed in range(1, 12))
        return median(map(hypervolume, fronts))

    lost = 1 - volume(32) / volume(1)
    title = "auto, 300 evaluations: hypervolume lost with 32 in flight"
    row(title, f"{lost:.2%}", verdict("under 1%", lost < 0.01))


def journal() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sets = [*ISLANDS, "stop.evaluations=1000000"]
        subprocess.run(command(STUDY, Path(folder), [], sets), check=True, capture_output=True)
        # The slow case: a crash left the table behind the journal, so it is written again.
        (Path(folder) / "evaluations.csv").unlink()
        start = time.perf_counter()
        more = ["--set", "stop.evaluations=1001000"]
        memory = peak_of_command([str(EXECUTABLE), "resume", folder, *more])
        seconds = time.perf_counter() - start
    met = verdict("under 10 s and 500 MB", seconds < 10 and memory < 500)
    row("Resuming a million evaluations, to the end", f"{seconds:.1f} s, {memory:.0f} MB", met)


if __name__ == "__main__":
    header("A Python model", "Figure", "Measured", "Target")
    run_parts(
        {"rate": rate, "peers": peers, "uneven": uneven, "flight": in_flight, "journal": journal}
    )
