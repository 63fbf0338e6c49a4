"""What the benchmarks share: running the release build, and printing figures beside targets."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
CONFIGS = ROOT / "configs"
HEAVY = "../benches/heavy.toml"
MODEL = "../benches/model.toml"
ONLY_PEERS = ["--slots", "0", "--wait-for-peers"]
EXECUTABLE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "swarmfront"

Points = NDArray[np.float64]


@dataclass(frozen=True)
class Result:
    """A finished run. `wall` is the whole command's time, in seconds."""

    summary: dict[str, Any]
    columns: dict[str, Points]
    wall: float

    @property
    def rate(self) -> float:
        return float(self.summary["evaluations"] / self.summary["seconds"])

    @property
    def model_rate(self) -> float:
        """Without the repeated points, which cost a model nothing."""
        return float(self.summary["model_evaluations"] / self.summary["seconds"])

    def points(self, names: Sequence[str]) -> Points:
        return np.column_stack([self.columns[name] for name in names])


def command(study: str, out: Path, flags: Sequence[str], sets: Sequence[str]) -> list[str]:
    changes = [part for change in sets for part in ("--set", change)]
    return [str(EXECUTABLE), "run", str(CONFIGS / study), "--out", str(out), *flags, *changes]


def read_result(out: Path, wall: float) -> Result:
    table = np.atleast_1d(np.genfromtxt(out / "front.csv", delimiter=",", names=True))
    columns = {name: table[name] for name in table.dtype.names or ()}
    return Result(json.loads((out / "summary.json").read_text()), columns, wall)


def run(
    study: str,
    sets: Sequence[str] = (),
    seed: int = 1,
    slots: int = 1,
    executable: Path = EXECUTABLE,
) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        arguments = command(study, Path(folder), ["--seed", str(seed), "--slots", str(slots)], sets)
        start = time.perf_counter()
        subprocess.run([executable, *arguments[1:]], check=True, capture_output=True)
        return read_result(Path(folder), time.perf_counter() - start)


def nsga2(population: int, evaluations: int) -> list[str]:
    """The settings that make `islands` plain NSGA-II."""
    strategy = ["strategy.name=islands", "strategy.demes=1", f"strategy.population={population}"]
    return [*strategy, f"stop.evaluations={evaluations}"]


def hypervolume(points: Points, ideal: Points | float = 0, nadir: Points | float = 1) -> float:
    """With the objectives scaled from ideal to nadir, and the reference point at 1.1."""
    return float(moocore.hypervolume((points - ideal) / (nadir - ideal), ref=1.1))


def header(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'MISSED'}"


def run_parts(parts: Mapping[str, Callable[[], None]]) -> None:
    """Runs those that the command line names, or else all."""
    names = sys.argv[1:] or list(parts)
    if unknown := [name for name in names if name not in parts]:
        sys.exit(f"{unknown[0]} is not one of {', '.join(parts)}")
    for name in names:
        parts[name]()
