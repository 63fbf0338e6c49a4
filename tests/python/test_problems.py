import numpy as np
import pygmo
import pytest
import swarmfront as sf
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem


@pytest.mark.parametrize("slots", [1, 2])
def test_a_constrained_pymoo_problem_runs_as_it_is(slots):
    problem = get_problem("bnh")
    result = sf.optimize(problem, evaluations=150, seed=1, slots=slots)
    objectives, constraints = problem.evaluate(result.X, return_values_of=["F", "G"])
    assert np.allclose(objectives, result.F) and np.allclose(constraints, result.G)
    assert (constraints <= 0).all() and sf.hypervolume(result.F, [140, 50]) > 5200


def test_pymoos_mixed_variables_and_equalities_arrive():
    class Mixed(ElementwiseProblem):
        def __init__(self):
            kinds = {"on": Binary(), "n": Integer(bounds=(0, 5)), "r": Real(bounds=(0, 2))}
            kinds["way"] = Choice(options=["up", None])
            super().__init__(vars=kinds, n_obj=2, n_eq_constr=1)

        def _evaluate(self, x, out, *_, **__):
            out["F"] = [x["n"] + x["on"], -x["n"] + (x["way"] is not None)]
            out["H"] = x["r"] - 1

    result = sf.optimize(Mixed(), evaluations=200, seed=1)
    best = [row for row in result.front if (row["on"], row["way"]) == (False, None)]
    assert len(best) >= 4 and all(abs(row["r"] - 1) <= 1e-4 for row in result.front)


@pytest.mark.parametrize(("kind", "best"), [(int, [[2, 2, 2]]), (bool, [[1, 1, 1]])])
def test_a_pymoo_problem_of_whole_numbers_gets_those(kind, best):
    class Whole(Problem):
        def _evaluate(self, x, out, *_, **__):
            assert x.dtype == kind
            out["F"] = ((x - 2.2) ** 2).sum(axis=1)

    assert sf.optimize(Whole(3, 1, xl=0, xu=3, vtype=kind), evaluations=64).X.tolist() == best


@pytest.mark.parametrize("slots", [1, 2])
def test_pygmos_own_problems_run_as_they_are(slots):
    problem = pygmo.problem(pygmo.zdt(1, 4))
    for given in (pygmo.zdt(1, 4), problem):
        result = sf.optimize(given, evaluations=100, seed=1, slots=slots)
        assert np.array_equal([problem.fitness(x) for x in result.X], result.F)
        assert sf.hypervolume(result.F, 1.1) > 0.8


def test_a_users_pygmo_problem_keeps_its_integers_and_constraints():
    class Own:
        def fitness(self, x):
            return [x[0] - x[1], x[1] - 2, 0.5 - x[0]]

        def get_bounds(self):
            return [0, 0], [1, 5]

        def get_nix(self):
            return 1

        get_nec = get_nic = get_nix

    (row,) = sf.optimize(Own(), evaluations=100, seed=1).front
    assert row["n1"] == 2 and 0.5 <= row["x1"] < 0.51
    with pytest.raises(TypeError, match="brings its own"):
        sf.optimize(Own(), variables={"x": (0, 1)})
