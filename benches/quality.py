"""`auto` beside the best of its rivals. Name some problems to run only those."""

import os
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from contest import truth
from contest.cache import BUDGETS, scores
from contest.suite import ASIDE, PROBLEMS
from contest.truth import Score
from harness import header, row, run, verdict
from scipy.stats import mannwhitneyu

# A run may end on a local front, and the median of a handful of seeds can be such a run.
SEEDS = range(1, 16)
SIGNIFICANCE = 0.05
LARGE = 25_000


def ours(problem: str, budget: int) -> list[Score]:
    model = PROBLEMS[problem]
    names = [f"f{number + 1}" for number in range(model.shape[0])]
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder) / "study.json"
        study.write_text(model.study())
        sets = ["strategy.name=auto", f"stop.evaluations={budget}"]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            results = list(pool.map(partial(run, str(study), sets), SEEDS))
    return [truth.score(problem, result.points(names)) for result in results]


def middle(runs: Sequence[Score]) -> Score:
    return Score(median(s.hypervolume for s in runs), median(s.igd_plus for s in runs))


def best_rival(problem: str, budget: int) -> tuple[str, list[Score]]:
    def merit(entry: tuple[str, list[Score]]) -> tuple[float, float]:
        return middle(entry[1]).hypervolume, -middle(entry[1]).igd_plus

    return max(scores(problem, PROBLEMS[problem], budget).items(), key=merit)


@dataclass(frozen=True)
class Match:
    mine: Sequence[Score]
    theirs: Sequence[Score]

    @property
    def blank(self) -> bool:
        """Whether neither side usually reaches the reference point. IGD+ then decides."""
        return middle(self.mine).hypervolume == middle(self.theirs).hypervolume == 0

    @property
    def outcome(self) -> str:
        """By the rank-sum test."""
        mine, theirs = (
            [-s.igd_plus if self.blank else s.hypervolume for s in side]
            for side in (self.mine, self.theirs)
        )
        if median(mine) == median(theirs) or mannwhitneyu(mine, theirs).pvalue >= SIGNIFICANCE:
            return "tie"
        return "win" if median(mine) > median(theirs) else "loss"

    @property
    def share(self) -> float:
        """Our median hypervolume as a share of theirs, up to 1."""
        mine, theirs = middle(self.mine).hypervolume, middle(self.theirs).hypervolume
        return 1 if mine >= theirs else mine / theirs


def contest(problems: Sequence[str], budget: int) -> None:
    title = f"{budget:,} evaluations, median of {len(SEEDS)} seeds"
    header(title, "Problem", "Hypervolume", "Rival's", "IGD+", "Rival's", "Best rival", "Outcome")
    matches = {}
    for problem in problems:
        rival, runs = best_rival(problem, budget)
        match = matches[problem] = Match(ours(problem, budget), runs)
        sides = middle(match.mine), middle(match.theirs)
        figures = [f"{s.hypervolume:.4f}" for s in sides] + [f"{s.igd_plus:.3g}" for s in sides]
        outcome = match.outcome + " by IGD+" * match.blank
        row(problem + " †" * (problem in ASIDE), *figures, rival, outcome)
    print()
    for label, group in (("All", problems), ("Set aside (†)", set(problems) & set(ASIDE))):
        count = Counter(matches[problem].outcome for problem in group)
        met = verdict("80% won", count["win"] >= 0.8 * len(group))
        print(f"{label}: {count['win']} won, {count['tie']} tied, {count['loss']} lost. {met}")
    least = min(match.share for match in matches.values())
    print(f"Least share of a rival's hypervolume: {least:.2%}. {verdict('98%', least >= 0.98)}")


def alone(problems: Sequence[str]) -> None:
    """Demes and no surrogate, for comparison with earlier figures."""
    header(f"{LARGE:,} evaluations, median of {len(SEEDS)} seeds", "Problem", "Hypervolume")
    for problem in problems:
        row(problem, f"{middle(ours(problem, LARGE)).hypervolume:.4f}")


def main() -> None:
    problems = sys.argv[1:] or list(PROBLEMS)
    if unknown := [problem for problem in problems if problem not in PROBLEMS]:
        sys.exit(f"{unknown[0]} is not one of {', '.join(PROBLEMS)}")
    for budget in BUDGETS:
        contest(problems, budget)
    alone(problems)


if __name__ == "__main__":
    main()
