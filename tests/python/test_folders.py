import sys
import threading
from pathlib import Path

import pytest
import swarmfront as sf
from support import ROOT, SEGMENT, ZDT, command, page, rows, segment, zdt1


def logged(evaluate):
    def call(design):
        with open("calls.log", "a") as log:
            print(design, file=log)
        return evaluate(design)

    return call


def test_a_run_is_resumed_by_python_and_by_the_command_and_pays_for_nothing_again():
    sf.optimize(logged(zdt1()), **ZDT, evaluations=30, out="run")
    assert sf.resume("run", evaluations=40).summary["evaluations"] == 40
    command("resume", "run", "--set", "stop.evaluations=50")
    result = sf.resume("run", evaluations=60, function=logged(zdt1()))
    calls = Path("calls.log").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 60
    assert sf.load("run").front == result.front and len(rows("run/front.csv")) == len(result.front)


def test_a_function_that_cannot_be_pickled_runs_in_a_folder_and_is_asked_for_to_resume():
    lock = threading.Lock()

    def evaluate(design):
        with lock:
            return design["x"], -design["x"]

    sf.optimize(evaluate, **SEGMENT, evaluations=10, out="run")
    with pytest.raises(ValueError, match="give it to `resume` as `function`"):
        sf.resume("run", evaluations=20)
    assert len(sf.resume("run", evaluations=20, function=evaluate).front) == 20


def test_a_changed_module_of_the_function_stops_a_resume(monkeypatch):
    Path("own_model.py").write_text("def evaluate(design):\n    return design['x'], -design['x']\n")
    monkeypatch.syspath_prepend(".")
    sf.optimize(__import__("own_model").evaluate, **SEGMENT, evaluations=10, out="run")
    del sys.modules["own_model"]
    Path("own_model.py").write_text(
        "def evaluate(design):\n    return design['x'], 0 - design['x']\n"
    )
    with pytest.raises(ValueError, match="own_model.py.*trust_old_results=True"):
        sf.resume("run", evaluations=20)
    assert len(sf.resume("run", evaluations=20, trust_old_results=True).front) == 20


@pytest.mark.parametrize("out", [None, "first"])
def test_the_reports_recipe_makes_the_same_front(out):
    def your_function(design):
        return design["sign"](design["x"]), (design["x"] - 2) ** 2

    your_variables = {"x": (-2, 4), "sign": [abs, round]}
    result = sf.optimize(
        your_function, your_variables, ["a", "b"], strategy="islands", evaluations=300, out=out
    )
    if out:
        with pytest.raises(ValueError, match="variables: .* give them again"):
            sf.resume(out, function=your_function)
        result = sf.resume(out, evaluations=500, function=your_function, variables=your_variables)
    recipe, scope = page(result.report())["recipe"], dict(locals())
    Path("study.json").write_text(recipe["study"])
    exec(recipe["commands"], scope)
    assert scope["result"].folder == Path("again") and scope["result"].front == result.front


def test_a_study_file_runs_as_under_the_command():
    study = str(ROOT / "configs/welded-beam.toml")
    result = sf.run(
        study, seed=2**63, set={"stop": {"evaluations": 2000}, "strategy.name": "islands"}
    )
    sets = ["--set", "stop.evaluations=2000", "--set", "strategy.name=islands"]
    command("run", study, "--seed", str(2**63), "--out", "same", *sets)
    assert result.folder == Path("runs/welded-beam") and result.front == sf.load("same").front


def test_a_run_that_goes_on_loads_as_far_as_it_has_come():
    seen = []

    def evaluate(design, id):
        seen.extend([sf.load("run")] if id == 15 else [])
        return segment()(design)

    sf.optimize(evaluate, **SEGMENT, evaluations=20, out="run")
    assert seen[0].summary["stopped_by"] == "unfinished" and seen[0].front


def test_every_stored_run_folder_loads():
    fronts = sorted((ROOT / "tests/stored").glob("format-*/*/front.csv"))
    assert fronts
    for front in fronts:
        assert len(sf.load(front.parent).front) == len(rows(front)), front
