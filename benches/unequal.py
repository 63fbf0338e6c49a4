"""Unequal and distant peers, as real processes. The last row needs root and iproute2."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

from harness import HEAVY, MODEL, ONLY_PEERS, Result, header, row
from namespaces import HUB, namespaces
from processes import swarm

REPEATS = 3
ROUND_TRIP = 0.03
LIGHT = "../benches/light.toml"
STRATEGIES = ["auto", "islands", "dccea"]


def with_model(
    strategy: str, budget: int, peers: Sequence[tuple[int, float]], trip: float = 0
) -> Result:
    """Each peer is its slots and its sleep."""
    sets = [
        f"strategy.name={strategy}",
        f"stop.evaluations={budget}",
        "evaluator.python=model.py:paced",
    ]
    with swarm() as here:
        run = here.run(MODEL, [*ONLY_PEERS, str(len(peers))], sets)
        if trip:
            here.delay(trip)
        for slots, sleep in peers:
            here.peer(slots=slots, sleep=sleep)
        return here.result(run)


def with_formulas(
    study: str, sets: Sequence[str], throttles: Sequence[float], trip: float = 0
) -> Result:
    with swarm() as here:
        run = here.run(study, [*ONLY_PEERS, str(len(throttles))], ["stop.time=10", *sets])
        if trip:
            here.delay(trip)
        for throttle in throttles:
            here.peer(throttle)
        return here.result(run)


def slow_peer(strategy: str) -> float:
    return (
        with_model(strategy, 120, [(4, 0.2)]).rate
        / with_model(strategy, 120, [(4, 0.2), (1, 10)]).rate
    )


def five_peers(strategy: str) -> float:
    sleeps = [0.04, 0.04, 0.1, 0.25, 0.6]
    rate = with_model(strategy, 800, [(1, sleep) for sleep in sleeps]).model_rate
    return rate / sum(1 / sleep for sleep in sleeps)


def distant_model(strategy: str) -> float:
    far, near = (with_model(strategy, 4000, [(1, 0.01)] * 4, trip) for trip in (ROUND_TRIP, 0))
    return far.model_rate / near.model_rate


def distant_formulas(strategy: str) -> float:
    sets = [f"strategy.name={strategy}", "strategy.demes=8"]
    far, near = (with_formulas(HEAVY, sets, [0.5, 0.5], trip) for trip in (ROUND_TRIP, 0))
    return far.rate / near.rate


def three_to_one(strategy: str) -> float:
    sets = [f"strategy.name={strategy}", *["strategy.demes=12"] * (strategy == "islands")]
    with ThreadPoolExecutor() as pool:
        apart = list(pool.map(partial(with_formulas, LIGHT, sets), [[1], [1 / 3]]))
    return with_formulas(LIGHT, sets, [1, 1 / 3]).rate / sum(result.rate for result in apart)


def computing(strategy: str) -> float:
    sets = [f"strategy.name={strategy}", "stop.time=10", "evaluator.python=model.py:computing"]

    def rate(round_trip: float) -> float:
        with namespaces(2) as (first, second), swarm() as here:
            here.network = ["--listen", f"{HUB}:0", *here.token]
            run = here.run(MODEL, [*ONLY_PEERS, "2"], sets, first)
            here.network = here.token
            if round_trip:
                here.delay(round_trip, first)
            for throttle in (1, 0.5):
                here.peer(throttle, within=second)
            return here.result(run).model_rate

    return rate(ROUND_TRIP) / rate(0)


# A name, the figure for a strategy, and the targets of those that have the row.
ROWS: list[tuple[str, Callable[[str], float], dict[str, float]]] = [
    (
        "4 slots at 0.2 s, and one at 10 s: time against going without it",
        slow_peer,
        dict.fromkeys(STRATEGIES, 1.15),
    ),
    (
        "Five peers at 40 to 600 ms: share of their sum",
        five_peers,
        {"auto": 0.9, "islands": 0.85, "dccea": 0.85},
    ),
    (
        "A 10 ms model on 4 peers, 30 ms away: share of the loopback rate",
        distant_model,
        dict.fromkeys(STRATEGIES, 0.85),
    ),
    (
        "Heavy formulas, 8 demes, two throttled peers: the same share",
        distant_formulas,
        dict.fromkeys(STRATEGIES, 0.85),
    ),
    (
        "Light formulas, two peers at 3:1: share of two separate runs",
        three_to_one,
        {"islands": 0.9, "dccea": 0.9},
    ),
    (
        "Namespaces, a model that computes, 30 ms: share of the rate with no delay",
        computing,
        dict.fromkeys(STRATEGIES, 0.85),
    ),
]


def cell(figure: float, target: float) -> str:
    if target > 1:
        return f"{figure:.2f}x" + ("" if figure <= target else " MISSED")
    return f"{figure:.1%}" + ("" if figure >= target else " MISSED")


def table(numbers: Sequence[int]) -> None:
    header(f"Unequal and distant peers, medians of {REPEATS}", "Case", *STRATEGIES, "Target")
    for case, measure, targets in (ROWS[number - 1] for number in numbers):
        cells = {
            name: cell(median(measure(name) for _ in range(REPEATS)), target)
            for name, target in targets.items()
        }
        aims = ", ".join(dict.fromkeys(cell(target, target) for target in targets.values()))
        row(case, *(cells.get(name, "") for name in STRATEGIES), aims)
    if 4 in numbers:
        share = median(distant_formulas("mopsod") for _ in range(REPEATS))
        print(f"\n`mopsod` on the heavy formulas: {share:.1%}")


if __name__ == "__main__":
    table([int(number) for number in sys.argv[1:]] or range(1, len(ROWS) + 1))
