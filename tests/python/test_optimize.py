import math
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import swarmfront as sf
from support import SEGMENT, ZDT, command, left_behind, page, rows, segment, zdt1

LOCKSTEP = ["islands", "guided", "cones", "clusters", "mopsod", "cmopso"]
STUDY = """
seed = 1
variables = [{ name = "x", min = 0, max = 1, count = 4 }, { name = "n", type = "integer", min = 0, max = 3 }]
objectives = [{ name = "a" }, { name = "b", goal = "max" }]
constraints = [{ name = "c", max = 2.5 }]
evaluator.python = "model.py:evaluate"
stop.evaluations = 1500
"""  # noqa: E501
# Rounding makes ties, and repeated points.
MODEL = """
def evaluate(design, seed):
    x = design["x"]
    a = round(x[0] + x[1] * x[1], 2)
    return {"a": a, "b": x[0] - x[2] - design["n"], "c": sum(x), "note": seed % 7}
"""


def test_a_mixed_problem_gives_typed_rows_in_the_users_signs_and_writes_nothing():
    threads = set()

    def plate(design):
        threads.add(threading.get_ident())
        assert left_behind() == []
        size = design["width"] * design["bolts"]
        price = {"steel": 1, "brass": 3}[design["metal"]]
        return {"cost": price * size, "strength": math.sqrt(size), "mass": size, "grade": "A"}

    result = sf.optimize(
        plate,
        variables={"width": (0.1, 5.0), "bolts": sf.Integer(2, 12), "metal": ["steel", "brass"]},
        objectives={"cost": "min", "strength": "max"},
        constraints={"mass": (None, 30)},
        evaluations=200,
        seed=1,
    )
    assert threads == {threading.get_ident()}
    assert left_behind() == [] and result.folder is None
    assert result.summary["evaluations"] == 200 and result.summary["failed_evaluations"] == 0
    assert 5.3 < result.F[:, 1].max() <= math.sqrt(30)
    for row, x, f in zip(result.front, result.X, result.F):
        assert list(x) == [row["width"], row["bolts"], row["metal"]] and type(row["bolts"]) is int
        assert row == row | plate(row) and list(f) == [row["cost"], row["strength"]]


@pytest.mark.parametrize(
    "strategy",
    [{"name": name} for name in LOCKSTEP]
    + [{"name": "islands", "demes": 3, "population": 20}, {"name": "auto", "window": 3}],
    ids=str,
)
def test_a_function_gives_the_front_that_its_study_file_gives(strategy):
    Path("study.toml").write_text(STUDY)
    Path("model.py").write_text(MODEL)
    sets = [
        part for key, value in strategy.items() for part in ("--set", f"strategy.{key}={value}")
    ]
    command("run", "study.toml", "--out", "file", *sets)
    expected, scope = sf.load("file"), {}
    exec(MODEL, scope)
    for how in ({}, {"out": "here"}, {"slots": 2}):
        result = sf.optimize(
            scope["evaluate"],
            {"x": sf.Real(0, 1, count=4), "n": range(4)},
            {"a": "min", "b": "max"},
            {"c": (None, 2.5)},
            strategy=strategy,
            evaluations=1500,
            seed=1,
            **how,
        )
        assert result.front == expected.front, how
        for key in ("evaluations", "model_evaluations", "generations", "stopped_by"):
            assert result.summary[key] == expected.summary[key], (key, how)
    assert Path("here/front.csv").read_bytes() == Path("file/front.csv").read_bytes()


@pytest.mark.parametrize("how", [{}, {"out": "run"}, {"slots": 2}], ids=str)
def test_every_kind_of_variable_arrives_as_it_was_stated(how):
    def evaluate(design, load):
        assert math.isclose(sum(design["share"]), 1) and sorted(design["route"]) == [1, 2, 3, 4]
        assert design["station"] == sorted(design["station"]) and design["gap"] in (
            0,
            0.1,
            0.2,
            0.3,
        )
        assert (design["wall"] is None) == (design["shape"] != "tube") and load == 5
        assert type(design["ribbed"]) is bool and design["layers"] in (None, (8,), (8, 4))
        assert 1e-3 <= design["rate"] <= 1 and 10 <= design["ends"][1] <= 20
        return design["curve"](design["share"][0]), -design["share"][0], [1, 2]

    variables = {
        "share": sf.Real(0, 1, count=3, sum=1),
        "route": sf.Permutation(4),
        "station": sf.Integer(0, 9, count=3, order="ascending"),
        "gap": sf.Real(0, 0.3, step=0.1),
        "shape": ["solid", "tube"],
        "wall": sf.Real(1, 2, when='shape == "tube"'),
        "ribbed": bool,
        "layers": [None, (8,), (8, 4)],
        "curve": [math.exp, math.sin],
        "rate": sf.Real(1e-3, 1, log=True),
        "ends": (np.array([0, 10]), np.array([1, 20])),
    }
    limits = {"stress": (None, [1, 2])}
    result = sf.optimize(
        evaluate,
        variables,
        ["a", "b"],
        limits,
        constants={"load": 5},
        evaluations=60,
        seed=1,
        **how,
    )
    assert result.summary["failed_evaluations"] == 0
    assert math.sin in {row["curve"] for row in result.front}
    assert result.constraints == ["stress1", "stress2"] and result.X.dtype == object


@pytest.mark.parametrize("how", [{}, {"out": "run"}, {"slots": 2}], ids=str)
def test_columns_give_the_same_front_and_a_bad_row_fails_alone(how):
    def columns(design):
        x = design["x"]
        assert x.ndim == 2 and x.flags.c_contiguous
        if (x[:, 1] > 0.95).any():
            raise ArithmeticError("too far")
        return x[:, 0].copy(), np.where(x[:, 2] > 0.95, np.nan, 1 - x[:, 0] + x[:, 3])

    def one(design):
        return [column[0] for column in columns({"x": np.array([design["x"]])})]

    study = ZDT | {"strategy": "islands", "evaluations": 1000}
    result, expected = (
        sf.optimize(columns, **study, vectorized=True, **how),
        sf.optimize(one, **study),
    )
    assert result.front == expected.front
    assert 0 < result.summary["failed_evaluations"] == expected.summary["failed_evaluations"] < 200


def test_the_function_is_called_on_this_thread_with_a_folder_too():
    calls = []
    evaluate = segment()
    result = sf.optimize(
        lambda design: calls.append(threading.get_ident()) or evaluate(design),
        **SEGMENT,
        evaluations=30,
        out="run",
    )
    assert calls == [threading.get_ident()] * 30 and len(rows("run/evaluations.csv")) == 30
    assert result.folder == Path("run") and Path("run/report.html").exists()


def test_workers_are_other_processes_whose_output_is_shown_and_which_leave_nothing(capfd):
    def evaluate(design, slot):
        print("hello from a worker")
        return {"near": design["x"], "far": -design["x"], "process": os.getpid(), "place": slot}

    result = sf.optimize(evaluate, **SEGMENT, evaluations=40, slots=2)
    assert os.getpid() not in {row["process"] for row in result.front}
    assert {row["place"] for row in result.front} <= {0, 1}
    assert capfd.readouterr().out.count("hello from a worker") == 40 and left_behind() == []


@pytest.mark.parametrize("how", [{}, {"out": "run"}, {"slots": 2}], ids=str)
def test_an_exception_fails_its_design_and_is_shown_once_with_its_traceback(how, capsys):
    def fragile(design):
        return design["x"], math.sqrt(3 - design["x"])

    result = sf.optimize(fragile, **SEGMENT, evaluations=40, **how)
    said = capsys.readouterr().err
    assert said.count("Traceback") == 1 and "in fragile" in said and "_model.py" not in said
    assert result.summary["failed_evaluations"] > 0 and result.X.max() <= 3
    assert page(result.report())["failures"][0]["count"] == result.summary["failed_evaluations"]


@pytest.mark.parametrize("how", [{}, {"out": "run"}], ids=str)
def test_a_function_that_never_works_raises_from_its_own_exception(how):
    with pytest.raises(ValueError, match="evaluations all failed.*KeyError") as raised:
        sf.optimize(lambda design: design["y"], **SEGMENT, evaluations=500, **how)
    assert isinstance(raised.value.__cause__, KeyError) and raised.value.result.front == []


def test_an_infeasible_problem_names_its_constraint(capsys):
    result = sf.optimize(
        lambda d: (1, 2, d["x"]), **SEGMENT, constraints={"c": (9, None)}, evaluations=30
    )
    assert "violated most is `c`" in capsys.readouterr().err
    assert result.X.shape == (0, 1) and list(result.to_pandas()) == ["x", "near", "far", "c"]
    with pytest.raises(ValueError, match="the front is empty"):
        result.pick()


def test_a_penalty_stays_out_of_the_front(capsys):
    def evaluate(design):
        return (1e12, -5) if design["x"] > 3 else segment()(design)

    result = sf.optimize(evaluate, **SEGMENT, evaluations=60)
    assert result.F.max() < 10 and "looks like a penalty" in capsys.readouterr().err


def test_other_stop_rules_noise_and_earlier_results_work_and_leave_nothing():
    assert sf.optimize(segment(), **SEGMENT, generations=2).summary["stopped_by"] == "generations"
    assert (
        sf.optimize(segment(), **SEGMENT, time=0.2, evaluations=10**6).summary["stopped_by"]
        == "time"
    )
    stalled = sf.optimize(segment(), **SEGMENT, strategy="islands", set={"stop.stagnation": 4})
    assert stalled.summary["stopped_by"] == "stagnation"
    assert sf.optimize(segment(), **SEGMENT, repeats=3, evaluations=30).front[0]["count"] == 3
    small = sf.optimize(segment(), {"x": range(5)}, ["near", "far"], evaluations=50)
    assert (small.summary["stopped_by"], small.X.tolist()) == ("exhausted", [[0], [1], [2]])
    assert left_behind() == []
    Path("earlier.csv").write_text("x,near,far\n3,-1,-1\n")
    assert sf.optimize(segment(), **SEGMENT, start="earlier.csv", evaluations=20).X.tolist() == [
        [3]
    ]


def test_calls_from_several_threads_do_not_disturb_each_other():
    def search(slots):
        return sf.optimize(zdt1(), **ZDT, strategy="islands", evaluations=500, slots=slots).front

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(search, [1, 1, 2, 2])
    assert others == [first] * 3


def test_a_result_picks_as_the_command_does_and_can_be_shown_plotted_and_pickled():
    result = sf.optimize(segment(), **SEGMENT, evaluations=60, out="run")
    for flags, arguments in [
        ([], {}),
        (["--weights", "near=3"], {"weights": {"near": 3}}),
        (["--weights", "1,0", "--where", "x > 1.5"], {"weights": [1, 0], "where": "x > 1.5"}),
    ]:
        picked = command("pick", "run", *flags).splitlines()[1]
        assert result.pick(**arguments)["x"] == float(picked.split(",")[0])
    with pytest.raises(ValueError, match="`nea` is not one of.*near"):
        result.pick({"nea": 1})
    for each in (result, sf.optimize(segment(), **SEGMENT, evaluations=60)):
        assert each.to_pandas().to_dict("records") == each.front
        assert len(page(each.report())["front"]["rows"]) == len(each.front)
        assert [peer["evaluations"] for peer in page(each.report())["peers"]] == [60]
        assert each._repr_html_().startswith("<iframe")
        assert np.array_equal(each.plot().collections[0].get_offsets(), each.F)
        copy = pickle.loads(pickle.dumps(each))
        assert (copy.front, copy.pick(), copy.report()) == (each.front, each.pick(), each.report())


@pytest.mark.parametrize("count", [1, 3, 5])
def test_any_number_of_objectives_is_plotted(count):
    def evaluate(design):
        return [(design["x"] - at) ** 2 for at in range(count)]

    result = sf.optimize(evaluate, {"x": (0, 4)}, list("abcde"[:count]), evaluations=20, seed=1)
    axes = result.plot()
    assert axes.name == "3d" if count == 3 else len(axes.lines) == len(result.front) + 1


def test_indicators_take_arrays_in_either_sign():
    points = np.array([[1, 3], [2, 2], [3, 3], [2, 2]])
    assert sf.hypervolume(points, [4, 4]) == sf.hypervolume(points, 4) == 5
    assert sf.hypervolume(points * [1, -1], [4, -4], maximize=[False, True]) == 5
    assert sf.non_dominated(points).tolist() == [True, True, False, True]
    assert sf.non_dominated(points.T.copy().T, maximize=True).tolist() == [
        False,
        False,
        True,
        False,
    ]
    assert sf.hypervolume([], [1, 1]) == 0 and len(sf.non_dominated([])) == 0
    for wrong, words in [
        ([1, 2], "a row for each"),
        ([[1, np.nan]], "NaN"),
        ([[1, 2, 3]], "3 finite"),
    ]:
        with pytest.raises(ValueError, match=words):
            sf.hypervolume(wrong, [4, 4])
