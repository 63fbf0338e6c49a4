import pickle

import optuna
import pytest
import swarmfront as sf
from optuna.testing import pytest_samplers as shipped
from support import zdt1
from swarmfront.optuna import Sampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestOptunasOwn(
    shipped.BasicSamplerTestCase,
    shipped.RelativeSamplerTestCase,
    shipped.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return Sampler


def new_study(directions=("minimize", "minimize"), **arguments):
    return optuna.create_study(directions=directions, sampler=Sampler(seed=1, **arguments))


def objective(trial):
    return zdt1()({"x": [trial.suggest_float(f"x {at}", 0, 1) for at in range(6)]})


def volume(study):
    return sf.hypervolume([trial.values for trial in study.best_trials], 1.1)


@pytest.mark.parametrize("jobs", [1, 3])
def test_it_finds_the_front(jobs):
    study = new_study()
    study.optimize(objective, n_trials=150, n_jobs=jobs)
    # The true front has 0.877.
    assert volume(study) > 0.85


def test_a_seed_repeats_and_a_pickled_study_goes_on():
    first, second = new_study(), new_study()
    for study in (first, second):
        study.optimize(objective, n_trials=40)
    assert [t.params for t in first.trials] == [t.params for t in second.trials]
    later = pickle.loads(pickle.dumps(first))
    later.optimize(objective, n_trials=100)
    assert volume(later) > 0.85 and len({str(t.params) for t in later.trials}) == 140


@pytest.mark.parametrize("by_function", [True, False])
def test_constraints_are_kept(by_function):
    def gain(trial):
        x, y = trial.suggest_float("x", 0, 2), trial.suggest_float("y", 0, 2, step=0.01)
        if not by_function:
            trial.set_constraint("disc", x * x + y * y - 1)
        return x + y

    def disc(trial):
        return [trial.params["x"] ** 2 + trial.params["y"] ** 2 - 1]

    study = new_study(["maximize"], constraints_func=disc if by_function else None)
    study.optimize(gain, n_trials=80)
    assert 1.4 < study.best_value <= 2**0.5


def test_conditional_parameters_are_searched_in_their_branches():
    def loss(trial):
        if trial.suggest_categorical("kind", [None, "net"]) is None:
            return 1 + trial.suggest_float("c", 1e-3, 1, log=True)
        depth = trial.suggest_int("depth", 1, 3)
        errors = [(trial.suggest_float(f"w{at}", -1, 1) - 0.3) ** 2 for at in range(depth)]
        return sum(errors) + 0.3 * (3 - depth)

    study = new_study(["minimize"])
    study.optimize(loss, n_trials=120)
    assert study.best_value < 1e-3


def test_failed_pruned_and_enqueued_trials_are_taken_in():
    def loss(trial):
        x = trial.suggest_float("x", 0, 1)
        if x > 0.8:
            raise optuna.TrialPruned
        return (x - 0.5) ** 2 / (x > 0.2)

    study = new_study(["minimize"])
    study.enqueue_trial({"x": 0.9})
    study.optimize(loss, n_trials=10, catch=ZeroDivisionError)
    study.enqueue_trial({"x": 0.45})
    study.optimize(loss, n_trials=50, catch=ZeroDivisionError)
    assert study.best_value < 1e-5
