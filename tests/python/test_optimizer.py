import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import swarmfront as sf
from support import ROOT, SEGMENT, ZDT, left_behind, segment, zdt1


def test_one_at_a_time_it_is_the_search_of_optimize():
    search, evaluate = sf.Optimizer(**ZDT, evaluations=80), zdt1()
    while trials := search.ask():
        search.tell(trials[0].id, evaluate(trials[0].values))
    assert search.result().front == sf.optimize(evaluate, **ZDT, evaluations=80).front
    search.evaluations = 82
    assert len(search.ask(5)) == 2 and left_behind() == []


def test_trials_that_are_told_late_failed_or_never_still_give_the_front():
    search, evaluate, dice = sf.Optimizer(**ZDT, evaluations=200), zdt1(), random.Random(1)
    waiting, failures = [], 0
    while trials := search.ask(dice.randint(1, 6)):
        waiting += [trial for trial in trials if dice.random() > 0.05]
        dice.shuffle(waiting)
        while len(waiting) > 4:
            trial = waiting.pop()
            outputs = [None, OSError("lost"), (np.nan, 0)][trial.id % 3]
            failures += (fails := trial.values["x"][1] > 0.9)
            search.tell(trial, outputs if fails else evaluate(trial.values))
    result = search.result()
    assert result.summary["failed_evaluations"] == failures > 0
    # The true front has 0.877.
    assert sf.hypervolume(result.F, 1.1) > 0.85


def test_a_mistake_raises_and_changes_nothing():
    search = sf.Optimizer(**SEGMENT)
    first, second = search.ask(2)
    search.tell(first.id, (1, 2))
    before = pickle.dumps(search)
    for mistake, kind, words in [
        (lambda: search.tell(first.id, (0, 0)), ValueError, "trial 1 has already been told"),
        (lambda: search.tell(7, (0, 0)), ValueError, "trial 7 was never asked for"),
        (lambda: search.tell(-1, (0, 0)), ValueError, "trial -1 was never asked for"),
        (lambda: search.tell("2", (0, 0)), TypeError, "integer"),
        (lambda: search.tell(second.id, (1, 2, 3)), ValueError, "3 values"),
        (lambda: search.tell(second.id, {"near": 1, "fra": 2}), ValueError, "has no `far`"),
        (lambda: search.tell(second.id, ("a", 2)), ValueError, "`near` is not a number"),
        (lambda: search.add({"x": 9}, (0, 0)), ValueError, "`x`: `9` is not from -2 to 4"),
        (lambda: search.add({"x": 1, "y": 1}, (0, 0)), ValueError, "y: unknown key"),
        (lambda: search.add({}, (0, 0)), ValueError, "`x`: it has no value"),
        (lambda: search.ask(-1), ValueError, "count: expected"),
        (lambda: sf.Optimizer(**SEGMENT, strategy="islands"), ValueError, "only `auto`"),
    ]:
        with pytest.raises(kind, match=words):
            mistake()
    assert pickle.dumps(search) == before and search.pending() == [second]


def test_a_design_that_was_never_asked_for_counts_and_is_not_asked_for():
    variables = {
        "n": range(3),
        "cut": [None, "round"],
        "r": sf.Integer(1, 2, when='cut == "round"'),
    }
    search = sf.Optimizer(variables, {"gain": "max"}, seed=1)
    search.add({"n": np.int64(2), "cut": None}, {"gain": 5, "by": "Ada"})
    rest = [tuple(trial.values.values()) for trial in search.ask(20)]
    assert len(set(rest)) == len(rest) == 8 and (2, None, None) not in rest
    assert search.result().front == [{"n": 2, "cut": None, "r": None, "gain": 5, "by": "Ada"}]


def test_a_pickled_optimizer_goes_on_exactly_as_the_original():
    search, evaluate = sf.Optimizer(**ZDT, evaluations=100), zdt1()
    search.add({"x": [0.5] * 4}, evaluate({"x": [0.5] * 4}))
    for _ in range(12):
        for trial in search.ask(4)[:0:-1]:
            search.tell(trial.id, evaluate(trial.values))
    copy = pickle.loads(pickle.dumps(search))
    for each in (search, copy):
        each.tell(1, None)
    assert copy.pending() == search.pending() and copy.ask(5) == search.ask(5)
    assert copy.result().front == search.result().front


def test_every_stored_optimizer_opens_whole_and_goes_on():
    files = sorted((ROOT / "tests/stored/optimizer").glob("format-*.pickle"))
    assert files
    for file in files:
        search = pickle.loads(file.read_bytes())
        assert [trial.id for trial in search.pending()] == [31, 32]
        assert search.result().summary["evaluations"] == 31
        search.tell(31, (-1, -1))
        assert search.result().F.tolist() == [[-1, -1]] and search.ask()[0].id == 33


def test_a_damaged_or_newer_pickle_is_refused():
    search = sf.Optimizer(**SEGMENT)
    search.tell(search.ask()[0], (1, 2))
    state = search.__getstate__()
    for saved, words in [(state["trials"][:-9], "damaged"), (b"\x7f", "format version 127")]:
        with pytest.raises(ValueError, match=words):
            search.__setstate__(state | {"trials": saved})


def test_noisy_results_are_estimated():
    search, dice = sf.Optimizer(**SEGMENT, noisy=True, evaluations=150), random.Random(1)
    while trials := search.ask(3):
        for trial in trials:
            search.tell(trial, [value + dice.gauss(0, 0.5) for value in segment()(trial.values)])
    errors = [abs(row["near"] - row["x"] ** 2) for row in search.result().front]
    assert np.mean(errors) < 0.25


def test_threads_share_one_optimizer():
    search = sf.Optimizer(**SEGMENT)

    def work(_):
        (trial,) = search.ask()
        search.tell(trial.id, segment()(trial.values))
        return trial.id

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(work, range(100))) == list(range(1, 101))
    assert search.result().summary["evaluations"] == 100
