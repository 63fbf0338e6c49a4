"""The rivals' runs. They take hours, so each is kept as a line of `rivals.jsonl`.

Delete a line, and it is measured again.
"""

import json
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

FILE = Path(__file__).parent / "rivals.jsonl"
SEEDS = range(1, 4)


def stored(problem: str, rival: str) -> list[dict[str, Any]]:
    every = map(json.loads, FILE.read_text().splitlines())
    return [run for run in every if (run["problem"], run["rival"]) == (problem, rival)]


def runs(problem: str, rival: str) -> list[dict[str, Any]]:
    """One for each seed."""
    found = stored(problem, rival)
    if {run["seed"] for run in found} != set(SEEDS):
        sys.exit(f"{FILE.name} lacks runs of {rival} on {problem}; the part `rivals` measures them")
    return found


def record(
    problem: str, rival: str, library: str, seed: int, measure: Callable[[], dict[str, Any]]
) -> None:
    """Measures a run, unless it is in the file."""
    if any(run["seed"] == seed for run in stored(problem, rival)):
        return
    run = {"problem": problem, "rival": rival, "library": f"{library} {version(library)}"}
    line = json.dumps(run | {"seed": seed} | measure())
    with FILE.open("a") as file:
        print(line, file=file)
