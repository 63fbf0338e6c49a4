"""Evaluations a second beside pygmo, and the memory and overhead of the command."""

import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import moocore
import numpy as np
import pygmo
import pymoors
import vectorized
from harness import (
    EXECUTABLE,
    HEAVY,
    Points,
    command,
    header,
    hypervolume,
    nsga2,
    row,
    run,
    verdict,
)
from processes import one_core, peak_of_command

REPEATS = 15
Nadir = Points | float

# From a seed to evaluations a second and hypervolume.
Contender = Callable[[int], tuple[float, float]]


def ours(
    study: str, sets: Sequence[str], objectives: int = 2, slots: int = 1, nadir: Nadir = 1
) -> Contender:
    def contend(seed: int) -> tuple[float, float]:
        result = run(study, sets, seed, slots)
        names = [f"f{number + 1}" for number in range(objectives)]
        points = result.points(names if "f1" in result.columns else ["cost", "deflection"])
        return result.rate, hypervolume(points, nadir=nadir)

    return contend


def rival(
    problem: object, algorithm: str, population: int, generations: int, nadir: Nadir = 1
) -> Contender:
    def contend(seed: int) -> tuple[float, float]:
        method = pygmo.algorithm(getattr(pygmo, algorithm)(gen=generations - 1, seed=seed))
        start = time.perf_counter()
        members = method.evolve(pygmo.population(problem, population, seed=seed))
        seconds = time.perf_counter() - start
        return members.problem.get_fevals() / seconds, hypervolume(members.get_f(), nadir=nadir)

    return contend


def pymoors_nsga2(problem: vectorized.Problem, nadir: Nadir = 1) -> Contender:
    def contend(seed: int) -> tuple[float, float]:
        evaluations = 0

        def objectives(x: Points) -> Points:
            nonlocal evaluations
            evaluations += len(x)
            return problem.objectives(x)

        method = pymoors.Nsga2(
            sampler=pymoors.RandomSamplingFloat(min=0, max=1),
            crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
            mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / problem.variables, sigma=0.05),
            fitness_fn=objectives,
            constraints_fn=pymoors.Constraints(
                lower_bound=0.0, upper_bound=1.0, ineq=problem.constraints
            ),
            num_vars=problem.variables,
            population_size=100,
            num_offsprings=100,
            num_iterations=249,
            mutation_rate=1,
            crossover_rate=0.9,
            verbose=False,
            seed=seed,
        )
        start = time.perf_counter()
        method.run()
        seconds = time.perf_counter() - start
        return evaluations / seconds, hypervolume(method.population.fitness, nadir=nadir)

    return contend


def twice(contender: Contender) -> Contender:
    """Two separate processes show how much a second core can give on this machine at all."""

    def contend(seed: int) -> tuple[float, float]:
        with ThreadPoolExecutor() as pool:
            (first, volume), (second, _) = pool.map(contender, [seed, seed])
        return first + second, volume

    return contend


def race(case: str, first: Contender, against: str, second: Contender, target: float) -> None:
    """Alternates the two, so that a change in the machine's speed falls on both."""
    laps = [(*first(seed), *second(seed)) for seed in range(1, REPEATS + 1)]
    rate, volume, other_rate, other_volume = map(median, zip(*laps, strict=True))
    ratio = median(lap[0] / lap[2] for lap in laps)
    row(
        case,
        f"{rate:,.0f} ({volume:.4f})",
        f"{against}: {other_rate:,.0f} ({other_volume:.4f})",
        f"{ratio:.2f}",
        verdict(f"{target:g}", ratio >= target),
    )


def peak_megabytes(sets: Sequence[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return peak_of_command(command("zdt1.toml", Path(folder), ["--slots", "1"], sets))


def speeds() -> None:
    header(
        f"Evaluations a second (and hypervolume), median of {REPEATS}",
        "Case, one slot unless stated",
        "Swarmfront",
        "Against",
        "Ratio",
        "Target",
    )
    with one_core():
        one_slot()
    two_slots()


def one_slot() -> None:
    zdt1, dtlz2 = pygmo.zdt(1, 30), pygmo.dtlz(2, 12, 3)
    small, large = nsga2(100, 25_000), nsga2(1000, 100_000)
    pygmo_nsga2 = rival(zdt1, "nsga2", 100, 250)
    race("NSGA-II, ZDT1, 100 x 250", ours("zdt1.toml", small), "pygmo", pygmo_nsga2, 20)
    for name, other in [
        ("pygmo", rival(dtlz2, "nsga2", 100, 250)),
        ("pymoors", pymoors_nsga2(vectorized.dtlz2(3))),
    ]:
        race("NSGA-II, DTLZ2, 100 x 250", ours("dtlz2.toml", small, 3), name, other, 8)
    other_problems()
    crowded = rival(zdt1, "nsga2", 1000, 100)
    race("NSGA-II, ZDT1, 1,000 x 100", ours("zdt1.toml", large), "pygmo", crowded, 60)
    formulas = ours("zdt1-formulas.toml", small)
    race("ZDT1 as formulas", formulas, "built-in", ours("zdt1.toml", small), 0.6)
    mopsod = ["strategy.name=mopsod", "stop.evaluations=30000"]
    moead = rival(zdt1, "moead", 100, 300)
    race("mopsod, ZDT1, 100 x 300", ours("zdt1.toml", mopsod), "pygmo MOEA/D", moead, 4)
    dccea = ours("papers/dccea-zdt1.toml", [])
    race("dccea, ZDT1, 120,000", dccea, "pygmo NSGA-II", rival(zdt1, "nsga2", 100, 1200), 1)


def other_problems() -> None:
    """The archive's sieve was not tuned on these. pygmo's NSGA-II takes no constraints."""
    small, wfg4, beam = nsga2(100, 25_000), np.array([2.0, 4.0]), np.array([38, 0.016])
    five = ["problem.objectives=5", "problem.variables=14"]
    cases = {
        "WFG4": (
            ours("zdt1.toml", [*small, "problem={builtin='wfg4'}"], nadir=wfg4),
            {
                "pygmo": rival(pygmo.wfg(4, 24, 2, 4), "nsga2", 100, 250, wfg4),
                "pymoors": pymoors_nsga2(vectorized.WFG4, wfg4),
            },
        ),
        "welded beam": (
            ours("welded-beam.toml", small, nadir=beam),
            {"pymoors": pymoors_nsga2(vectorized.BEAM, beam)},
        ),
        "DTLZ2 with 5 objectives": (
            ours("dtlz2.toml", [*small, *five], 5),
            {
                "pygmo": rival(pygmo.dtlz(2, 14, 5), "nsga2", 100, 250),
                "pymoors": pymoors_nsga2(vectorized.dtlz2(5)),
            },
        ),
    }
    for case, (mine, rivals) in cases.items():
        rates = {
            name: median(other(seed)[0] for seed in (1, 2, 3)) for name, other in rivals.items()
        }
        fastest = max(rates, key=rates.__getitem__)
        race(f"NSGA-II, {case}, 100 x 250", mine, fastest, rivals[fastest], 1)


def two_slots() -> None:
    four = ["strategy.name=islands", "strategy.demes=4", "stop.evaluations=3000000"]
    threads = ["strategy.name=mopsod", "strategy.demes=1", "strategy.population=100"]
    threads.append("stop.evaluations=10000")
    for case, study, sets in [
        ("4 demes, ZDT1", "zdt1.toml", four),
        ("mopsod's threads, heavy", HEAVY, threads),
    ]:
        race(
            f"{case}, two slots",
            ours(study, sets, slots=2),
            "two processes",
            twice(ours(study, sets)),
            0.92,
        )


def kernels() -> None:
    """Both sides get the same points, and time themselves."""
    header("Milliseconds beside moocore", "Case", "Swarmfront", "moocore", "Ratio", "Target")
    random = np.random.default_rng(1)
    cases: list[tuple[str, Points, Callable[[Points], object]]] = []
    for objectives in (2, 3, 4, 5):
        points = np.abs(random.normal(size=(1000, objectives)))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        cases.append(("hypervolume", points, lambda p: moocore.hypervolume(p, ref=1.1)))
    cases += [("sort", random.random((10_000, m)), moocore.pareto_rank) for m in (2, 3, 5)]
    for task, points, theirs in cases:
        laps = []
        for _ in range(REPEATS):
            arguments = [
                str(EXECUTABLE.parent / "examples" / "kernels"),
                task,
                str(points.shape[1]),
            ]
            mine = float(subprocess.check_output(arguments, input=points.tobytes()))
            laps.append((mine, 1e3 * min(timeit.repeat(partial(theirs, points), number=1))))
        mine, other = map(median, zip(*laps, strict=True))
        case = f"{task}, {len(points):,} points, {points.shape[1]} objectives"
        met = verdict("1", other >= mine)
        row(case, f"{mine:.3f}", f"{other:.3f}", f"{other / mine:.2f}", met)


def costs() -> None:
    header("The command, NSGA-II on ZDT1, one slot", "Figure", "Measured", "Target")
    results = [run("zdt1.toml", nsga2(100, 25_000)) for _ in range(REPEATS)]
    extra = median(result.wall - result.summary["seconds"] for result in results)
    row("Time beyond the search", f"{extra:.3f} s", verdict("under 0.15 s", extra < 0.15))
    if sys.platform != "linux":
        row("Peak memory", "measured on Linux only", "")
        return
    short, long, longer = (peak_megabytes(nsga2(100, n)) for n in (25_000, 10**6, 10**7))
    row("Peak memory, 25,000 evaluations", f"{short:.1f} MB", verdict("under 40 MB", short < 40))
    row(
        "Peak memory, 10 million evaluations over 1 million",
        f"{longer:.1f} / {long:.1f} MB = {longer / long:.2f}",
        verdict("at most 1.5", longer <= 1.5 * long),
    )


if __name__ == "__main__":
    speeds()
    with one_core():
        kernels()
    costs()
