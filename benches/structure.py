"""Mixtures, routes, subsets, conditions, noise and `suggest`, beside the truth or a rival."""

import csv
import io
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import moocore
import numpy as np
from harness import EXECUTABLE, Points, Result, header, hypervolume, row, run, verdict
from kinds import conditional, noisy, rivals
from scipy.optimize import minimize
from scipy.stats import mannwhitneyu

KINDS = Path(__file__).resolve().parent / "kinds"
SEEDS = range(1, 12)
FEW_SEEDS = range(1, 6)
BOTH = [{"name": "a"}, {"name": "b"}]
Study = dict[str, Any]


def search(study: Study, evaluations: int, seed: int, model: str = "", window: int = 1) -> Result:
    """`model` is a file of `kinds`. The window makes a model's run repeat."""
    study = {"objectives": BOTH, **study, "stop": {"evaluations": evaluations}}
    with tempfile.TemporaryDirectory() as folder:
        if model:
            Path(folder, model).write_text((KINDS / model).read_text())
            study["evaluator"] = {"python": f"{model}:evaluate", **study.get("evaluator", {})}
            study["strategy"] = {"window": window}
        Path(folder, "study.json").write_text(json.dumps(study))
        return run(f"{folder}/study.json", seed=seed)


def share_of(truth: Points) -> Callable[[Result], float]:
    box = truth.min(axis=0), truth.max(axis=0)
    return lambda result: hypervolume(result.points("ab"), *box) / hypervolume(truth, *box)


def contest(case: str, ours: list[Points], theirs: list[Points]) -> None:
    """Objectives are scaled to the best front of all runs together."""
    best = moocore.filter_dominated(np.vstack(ours + theirs))
    box = best.min(axis=0), best.max(axis=0)
    a, b = ([hypervolume(front, *box) for front in side] for side in (ours, theirs))
    is_won = median(a) > median(b) and mannwhitneyu(a, b).pvalue < 0.05
    row(case, f"{median(a):.4f}", f"{median(b):.4f}", verdict("a win by a rank test", is_won))


def mixture() -> None:
    weights = np.arange(1, 7)

    def least_risk(gain: float) -> float:
        limits = {"type": "eq", "fun": lambda w: [w.sum() - 1, w @ weights - gain]}
        risk = minimize(
            lambda w: ((w * weights) ** 2).sum(),
            np.full(6, 1 / 6),
            bounds=[(0, 1)] * 6,
            constraints=limits,
        )
        return float(risk.fun)

    gains = np.linspace((1 / weights).sum() / (1 / weights**2).sum(), 6, 1000)
    share = share_of(np.array([[least_risk(gain), -gain] for gain in gains]))
    shares = {"name": "w", "min": 0, "max": 1, "count": 6}
    total = {"name": "total", "formula": "sum(i = 1..6, w[i])", "equals": 1}
    studies: dict[str, Study] = {
        "`sum`": {"variables": [{**shares, "sum": 1}]},
        "a constraint": {"variables": [shares], "constraints": [total]},
    }
    for case, study in studies.items():
        found = median(share(search(study, 200, seed, "mixture.py")) for seed in FEW_SEEDS)
        row(f"A mixture of 6 by {case}", f"{found:.1%}", "the truth", verdict("97%", found >= 0.97))


def formulas(*texts: str) -> list[dict[str, str]]:
    return [{"name": name, "formula": text} for name, text in zip("ab", texts, strict=True)]


def tour(cities: int) -> None:
    maps = np.random.default_rng(cities).random((2, cities, 2))
    p, q = (np.linalg.norm(places[:, None] - places, axis=2) for places in maps)
    legs = "sum(i = 2..{1}, {0}[r[i - 1], r[i]]) + {0}[r[{1}], r[1]]"
    study = {
        "variables": [{"name": "r", "type": "permutation", "count": cities}],
        "define": {"p": p.tolist(), "q": q.tolist()},
        "objectives": formulas(legs.format("p", cities), legs.format("q", cities)),
    }
    lengths: list[rivals.Function] = [
        lambda r: p[r, np.roll(r, 1)].sum(),
        lambda r: q[r, np.roll(r, 1)].sum(),
    ]
    ours = [search(study, 10_000, seed).points("ab") for seed in SEEDS]
    contest(f"Tours of {cities}", ours, [rivals.nsga2(cities, lengths, None, s) for s in SEEDS])


def knapsack() -> None:
    p, q, w = np.random.default_rng(100).integers(10, 101, (3, 100))
    total = "sum(i = 1..100, {}[i] * x[i])"
    study = {
        "variables": [{"name": "x", "type": "boolean", "count": 100}],
        "define": {"p": p.tolist(), "q": q.tolist(), "w": w.tolist()},
        "objectives": formulas("-" + total.format("p"), "-" + total.format("q")),
        "constraints": [{"name": "load", "formula": total.format("w"), "max": w.sum() / 2}],
    }
    profits: list[rivals.Function] = [lambda x: -p @ x, lambda x: -q @ x]
    ours = [search(study, 10_000, seed).points("ab") for seed in SEEDS]
    theirs = [rivals.nsga2(100, profits, lambda x: w @ x - w.sum() / 2, s) for s in SEEDS]
    contest("A knapsack of 100", ours, theirs)


def subset() -> None:
    """One objective is a sum over the items, and the other over their pairs."""
    dice = np.random.default_rng(25)
    p, q = dice.random(25), dice.random((25, 25))
    chosen = np.array(list(itertools.combinations(range(25), 5)))
    every = np.column_stack([p[chosen].sum(1), q[chosen[:, :, None], chosen[:, None]].sum((1, 2))])
    share = share_of(moocore.filter_dominated(every))
    pairs = "sum(i = 1..25, sum(j = 1..25, q[i, j] * x[i] * x[j]))"
    study = {
        "variables": [{"name": "x", "type": "boolean", "count": 25, "sum": 5}],
        "define": {"p": p.tolist(), "q": q.tolist()},
        "objectives": formulas("sum(i = 1..25, p[i] * x[i])", pairs),
    }
    found = median(share(search(study, 1000, seed)) for seed in SEEDS)
    row("5 of 25", f"{found:.1%}", "the truth", verdict("98%", found >= 0.98))


def discrete() -> None:
    tour(30)
    tour(100)
    knapsack()
    subset()


def conditions() -> None:
    def declare(each: conditional.Variable) -> Study:
        domain: Study = {"choices": each.choices} if each.choices else {"min": 0, "max": 1}
        when = {"when": '{} == "{}"'.format(*each.when)} if each.when else {}
        return {"name": each.name, **domain, **when}

    for name, (_, variables) in conditional.SPACES.items():
        study = {
            "variables": list(map(declare, variables)),
            "objectives": [{"name": "f1"}, {"name": "f2"}],
            "evaluator": {"constants": {"name": name}},
        }
        ours = [search(study, 200, s, "conditional.py").points(["f1", "f2"]) for s in FEW_SEEDS]
        contest(f"Conditional `{name}`", ours, [rivals.tpe(name, seed) for seed in FEW_SEEDS])


def vector(name: str) -> tuple[Study, list[str]]:
    count = noisy.PROBLEMS[name].variables
    study = {"variables": [{"name": "x", "min": 0, "max": 1, "count": count}]}
    return study, [f"x{at + 1}" for at in range(count)]


def noise() -> None:
    for name, problem in noisy.PROBLEMS.items():
        study, columns = vector(name)
        study["evaluator"] = {"noisy": True, "constants": {"name": name}}
        volumes, errors = [], []
        for seed in FEW_SEEDS:
            result = search(study, 400, seed, "noisy.py")
            truth = np.array([problem.truth(list(x)) for x in result.points(columns)])
            volumes.append(moocore.hypervolume(truth, ref=problem.reference))
            errors.append((abs(result.points("ab") - truth) / noisy.deviations(name)).mean())
        reported = list(map(problem.truth, rivals.gp_sampler(name, 1)))
        ours, theirs = median(volumes), moocore.hypervolume(reported, ref=problem.reference)
        row(f"Noisy `{name}`", f"{ours:.4f}", f"{theirs:.4f}", verdict("more", ours > theirs))
        error = float(np.mean(errors))
        row("Its error, in deviations", f"{error:.2f}", "", verdict("0.4", error <= 0.4))


def by_hand(name: str, seed: int, seconds: list[float]) -> Points:
    study, columns = vector(name)
    points = []
    with tempfile.TemporaryDirectory() as folder:
        file, table = Path(folder, "study.json"), Path(folder, "results.csv")
        file.write_text(json.dumps({**study, "objectives": BOTH, "seed": seed}))
        lines = [",".join([*columns, "a", "b"])]
        for _ in range(8):
            table.write_text("\n".join(lines))
            start = time.perf_counter()
            said = subprocess.check_output(
                [EXECUTABLE, "suggest", file, "--from", table, "--count", "4"], text=True
            )
            seconds.append(time.perf_counter() - start)
            for design in csv.DictReader(io.StringIO(said)):
                x = [float(design[column]) for column in columns]
                points.append(noisy.PROBLEMS[name].truth(x))
                lines.append(",".join(map(str, [*x, *points[-1]])))
    return np.array(points)


def suggest() -> None:
    """On the noisy problems, without their noise."""
    seconds: list[float] = []
    for name, problem in noisy.PROBLEMS.items():
        study = vector(name)[0]
        study["evaluator"] = {"python": "noisy.py:exact", "constants": {"name": name}}
        fronts = (
            [by_hand(name, seed, seconds) for seed in SEEDS],
            [search(study, 32, seed, "noisy.py", window=4).points("ab") for seed in SEEDS],
        )
        ours, auto = (
            median(moocore.hypervolume(front, ref=problem.reference) for front in side)
            for side in fronts
        )
        met = verdict("98% of it", ours >= 0.98 * auto)
        row(f"`suggest` on `{name}`", f"{ours:.4f}", f"`auto`: {auto:.4f}", met)
    row("Its slowest call", f"{max(seconds):.2f} s", "", verdict("under 1 s", max(seconds) < 1))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (mixture, discrete, conditions, noise, suggest)}
    header("Median hypervolumes", "Case", "Swarmfront", "Against", "Target")
    for part in sys.argv[1:] or parts:
        parts[part]()
