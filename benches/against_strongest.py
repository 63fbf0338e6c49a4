"""`auto`, through a model, beside the strongest optimisers. Name some parts to run only those.

`rivals` measures the runs that `strongest/rivals.jsonl` lacks. All of them take many hours.
"""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import swarmfront as sf
from contest.model import Variable
from harness import header, row, run_parts, verdict
from strongest import bayesian, evolution, few, landscapes, recorded
from strongest.landscapes import BOUND, Case

SEEDS = range(1, 12)
# A smaller difference in the share of the reference hypervolume is a tie.
TIE = 0.005


def search(
    variables: Mapping[str, Any], shape: tuple[int, int], budget: int, seed: int
) -> sf.Optimizer:
    objectives = [f"f{number}" for number in range(shape[0])]
    constraints = {f"g{number}": (None, 0) for number in range(shape[1])}
    return sf.Optimizer(variables, objectives, constraints, evaluations=budget, seed=seed)


def domain(variable: Variable) -> object:
    if variable.choices:
        return sf.Choice(list(variable.choices))
    if variable.integer:
        return sf.Integer(int(variable.low), int(variable.high))
    return variable.low, variable.high


def few_evaluations(problem: few.Problem, budget: int, seed: int) -> tuple[float, float]:
    """Our score, and the seconds of thinking."""
    log = bayesian.Log(problem)
    ours = search({v.name: domain(v) for v in problem.variables}, problem.shape, budget, seed)
    for _ in range(budget):
        (trial,) = ours.ask()
        ours.tell(trial.id, log.evaluate(list(trial.values.values())).tolist())
    return few.score(problem, np.array(log.outputs)), log.thinking[-1]


def few_row(name: str, problem: few.Problem, budget: int) -> str:
    """Prints a problem's row, and returns its outcome."""
    mine, seconds = np.median([few_evaluations(problem, budget, seed) for seed in SEEDS], axis=0)
    place = few.BUDGETS.index(budget)
    runs = [recorded.runs(name, rival) for rival in bayesian.RIVALS]
    scores = [median(run["scores"][place] for run in own) for own in runs]
    # The recorded runs are from machines of different speeds.
    quickest = min(run["seconds"][place] for own in runs for run in own)
    lead = mine - max(scores)
    outcome = "win" if lead > TIE else "loss" if lead < -TIE else "tie"
    cells = (f"{score:.3f}" for score in [mine, *scores])
    row(name + " †" * (name in few.ASIDE), *cells, outcome, f"{quickest / seconds:.0f}")
    return outcome


def few_table(budget: int) -> None:
    title = f"{budget} evaluations, median of {len(SEEDS)} seeds"
    thinking = "Thinking, the rivals' quickest run to ours"
    header(title, "Problem", "Ours", *bayesian.RIVALS, "Outcome", thinking)
    outcomes = Counter(
        few_row(name, problem, budget)
        for name, problem in few.PROBLEMS.items()
        if budget in few.budgets(problem)
    )
    met = outcomes["loss"] <= outcomes.total() / 10 and outcomes["win"] > outcomes.total() / 2
    print(f"\n{dict(outcomes)}. {verdict('over half won, a tenth lost at most', met)}")


def few_tables() -> None:
    for budget in few.BUDGETS:
        few_table(budget)


def many_evaluations(case: Case, seed: int, problem: Any) -> None:  # noqa: ANN401
    variables = {"x": sf.Real(-BOUND, BOUND, count=case.size)}
    ours = search(variables, (problem.number_of_objectives, 0), case.budget, seed)
    for _ in range(case.budget):
        (trial,) = ours.ask()
        ours.tell(trial.id, np.atleast_1d(problem(trial.values["x"])).tolist())


def landscape_table(cases: list[Case], factor: float, floor: float, losses_max: int) -> None:
    """A loss is a gap above both the `floor`, and `factor` times the best rival's."""
    rivals = evolution.entrants(cases[0])
    header(f"{cases[0].suite}, median of {len(SEEDS)} seeds", "Case", "Our gap", *rivals, "")
    losses = 0
    for case in cases:
        mine = median(case.gap(partial(many_evaluations, case, seed)) for seed in SEEDS)
        gaps = [median(run["gap"] for run in recorded.runs(case.name, each)) for each in rivals]
        is_lost = mine > max(floor, factor * min(gaps))
        losses += is_lost
        marks = ", multimodal" * case.is_multimodal + " †" * case.is_aside
        row(case.name + marks, *(f"{gap:.2g}" for gap in [mine, *gaps]), "loss" * is_lost)
    print(f"\n{losses} lost. {verdict(f'{losses_max} at most', losses <= losses_max)}")


def rivals() -> None:
    for seed in recorded.SEEDS:
        for case in landscapes.ONE_OBJECTIVE + landscapes.TWO_OBJECTIVES:
            for rival in evolution.entrants(case):
                gap = partial(evolution.measure, rival, case, seed)
                recorded.record(case.name, rival, evolution.LIBRARIES[rival], seed, gap)
        for rival, library in bayesian.LIBRARIES.items():
            for name, problem in few.PROBLEMS.items():
                scores = partial(bayesian.measure, rival, problem, seed)
                recorded.record(name, rival, library, seed, scores)


if __name__ == "__main__":
    run_parts(
        {
            "rivals": rivals,
            "few": few_tables,
            "one": partial(landscape_table, landscapes.ONE_OBJECTIVE, 2, 1e-6, 1),
            "two": partial(landscape_table, landscapes.TWO_OBJECTIVES, 1.25, 0, 2),
        }
    )
