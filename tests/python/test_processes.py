"""The command, peers, signals, forks and exits, in real processes."""

import os
import re
import signal
import sys
import time
from pathlib import Path

import pytest
import swarmfront as sf
from support import (
    COMMAND,
    DEADLINE,
    ROOT,
    Process,
    command,
    new_token,
    on_unix,
    peer,
    script,
)

# From the tenth on, a call says which process makes it, and never returns. Quicker calls would
# go to a slot in batches.
STUCK = """
    import os, sys, threading, time

    def evaluate(design, id):
        time.sleep(0.02)
        if id >= 10:
            with open("stuck", "a") as file:
                print(os.getpid(), file=file)
            print("stuck", flush=True)
            time.sleep(1000)
        return design["x"], -design["x"]

    def search(**how):
        return sf.optimize(evaluate, {"x": (0, 1)}, ["a", "b"], evaluations=50, **how)
"""
WITH_PEERS = """
    import own_model
    result = sf.optimize(
        lambda design: own_model.evaluate(design), {"x": (0, 1)}, ["a", "b"], evaluations=20,
        listen="127.0.0.1:0", token_file="swarm.token", slots=0,
    )
    print("did", [(peer["name"], peer["evaluations"]) for peer in result.summary["peers"]])
"""


def is_running(process):
    """A process that has ended may still wait to be collected."""
    state = os.popen(f"ps -o stat= -p {process}").read().strip()
    return state != "" and not state.startswith("Z")


def wait_for_workers_to_end():
    deadline = time.monotonic() + DEADLINE
    while any(map(is_running, Path("stuck").read_text().split())):
        assert time.monotonic() < deadline


def test_the_readmes_python_example_runs():
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    with script(example) as process:
        assert "'width'" in process.succeed()


def test_the_command_starts_without_numpy_and_keeps_its_exit_status():
    with Process(COMMAND, "list", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}) as process:
        said = process.succeed()
    assert "swarmfront._native" in said and "numpy" not in said
    with Process(sys.executable, "-m", "swarmfront", "run", "absent.toml") as process:
        assert "absent.toml" in process.wait_for("error:") and process.child.wait() == 2


def test_local_swarm_starts_peers_through_the_wheel_and_they_use_its_python():
    Path("token.py").write_text("raise SystemExit('a file of the user was imported')")
    Path("model.py").write_text(
        "import sys\nevaluate = lambda d: {'a': d['x'], 'python': sys.prefix}"
    )
    Path("study.toml").write_text(
        "variables = [{ name = 'x', min = 0, max = 1 }]\nobjectives = [{ name = 'a' }]\n"
        "evaluator.python = 'model.py:evaluate'\nstop.evaluations = 20"
    )
    command("local-swarm", "study.toml", "--peers", "2", "--out", "run")
    assert sf.load("run").front[0]["python"] == sys.prefix


@on_unix
def test_ctrl_c_stops_the_command_in_good_order():
    sets = ["--set", "stop.evaluations=1e12", "--out", "run"]
    with Process(COMMAND, "run", str(ROOT / "configs/zdt1.toml"), *sets) as process:
        process.wait_for("evaluations, ")
        process.child.send_signal(signal.SIGINT)
        assert "Traceback" not in process.succeed()
    assert sf.load("run").summary["stopped_by"] == "interrupted"


@on_unix
@pytest.mark.parametrize("how", ["", "out='run'", "slots=2"])
def test_ctrl_c_returns_the_front_so_far(how):
    with script(f"{STUCK}\n    print('got', search({how}))") as process:
        process.wait_for("stuck")
        process.child.send_signal(signal.SIGINT)
        assert re.fullmatch(r"<Result: [89] designs .* \(interrupted\)>", process.wait_for("got"))
        process.succeed()
    wait_for_workers_to_end()


@on_unix
@pytest.mark.parametrize("how", ["", "out='run'", "slots=2"])
@pytest.mark.parametrize("ending", ["exit", "kill"])
def test_an_interpreter_that_ends_mid_run_leaves_no_process(how, ending):
    thread = f"threading.Thread(target=lambda: search({how}), daemon=True).start()"
    with script(f"{STUCK}\n    {thread}\n    sys.stdin.read()") as process:
        process.wait_for("stuck")
        if ending == "exit":
            process.child.stdin.close()
            assert "Traceback" not in process.succeed()
            assert os.listdir(os.environ["TMPDIR"]) == []
    wait_for_workers_to_end()


@on_unix
@pytest.mark.parametrize("cut", ["true", "head -c 99", "head -n 1", "(head -n 1; printf '{')"])
def test_a_worker_whose_input_is_cut_short_ends_without_a_traceback(cut):
    Path("python").write_text(f'#!/bin/sh\n{cut} | "{sys.executable}" "$@"\n')
    Path("python").chmod(0o755)
    Path("model.py").write_text("evaluate = lambda design: {'a': design['x']}")
    Path("study.toml").write_text(
        "variables = [{ name = 'x', min = 0, max = 1 }]\nobjectives = [{ name = 'a' }]\n"
        "evaluator = { python = 'model.py:evaluate', interpreter = './python' }"
    )
    with Process(COMMAND, "run", "study.toml", "--out", "run", "--slots", "1") as process:
        process.wait_for("cannot load model.py")
    assert Path("run/model.log").read_text() == ""


@on_unix
def test_a_fork_neither_holds_its_parents_run_up_nor_is_held_up():
    text = """
    import multiprocessing, signal
    own = sf.Optimizer({"x": (0, 1)}, ["a"])

    def child(done):
        own.ask()
        print("child got", sf.optimize(lambda d: 1, {"x": (0, 1)}, "a", evaluations=9, slots=2))
        done.wait()

    def fork():
        sys.stdin.readline()
        context.Process(target=child, args=[done]).start()
        while not done.is_set():
            own.tell(own.ask()[0], 1)

    context = multiprocessing.get_context("fork")
    done = context.Event()
    threading.Thread(target=fork).start()
    print("parent got", search(slots=2, out="run"))
    print("resumed", sf.resume("run", evaluations=12, function=lambda d: (0, 0), slots=1))
    done.set()
    """
    with script(STUCK + text) as process:
        deadline = time.monotonic() + DEADLINE
        while not Path("stuck").exists():
            assert time.monotonic() < deadline and process.child.poll() is None
        print(file=process.child.stdin, flush=True)
        assert "9 evaluations" in process.wait_for("child got")
        process.child.send_signal(signal.SIGINT)
        assert "12 evaluations" in process.wait_for("resumed")
        process.succeed()
    wait_for_workers_to_end()


@on_unix
def test_a_terminal_shows_a_bar():
    text = """
        import os, pty, sys, threading
        near, far = pty.openpty()
        sys.stderr, seen = os.fdopen(far, "w"), threading.Event()
        watch = lambda: (print("drew", repr(os.read(near, 200))), seen.set())
        threading.Thread(target=watch).start()
        sf.optimize(lambda design: seen.wait(0.05), {"x": (0, 1)}, "a", evaluations=100)
    """
    with script(text) as process:
        assert re.search(r"\[#* +\] +\d+% \d+ evaluations", process.wait_for("drew"))


def test_a_peer_gets_the_users_modules_and_one_with_another_python_is_set_aside():
    new_token()
    Path("own_model.py").write_text("from own_part import evaluate")
    Path("own_part.py").write_text("evaluate = lambda design: (design['x'], -design['x'])")
    # Python imports this at its start, so the same interpreter passes for another version.
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("import sys\nsys.version_info = (3, 99, 0)")
    with script(WITH_PEERS) as run, pytest.MonkeyPatch.context() as patch:
        address = run.wait_for("--join")
        patch.setenv("PYTHONPATH", str(Path("site").resolve()))
        with peer(address, "newer"):
            assert "cannot be loaded by Python 3.99" in run.wait_for("newer sits idle")
            patch.undo()
            with peer(address):
                assert "('other', 20)" in run.wait_for("did")
    sent = {path.read_text() for path in Path("../other/cache/files").iterdir()}
    assert {Path("own_model.py").read_text(), Path("own_part.py").read_text()} < sent


def test_a_run_is_handed_over_through_a_relay_and_fetched_back():
    new_token()
    token = str(Path("swarm.token").resolve())
    with Process(COMMAND, "relay", "--listen", "127.0.0.1:0", "--token-file", token) as relay:
        swarm = {"relay": relay.wait_for("--relay"), "token_file": token, "slots": 0}
        flags = ["--relay", swarm["relay"], "--token-file", token, "--cache", "cache"]
        with Process(COMMAND, "peer", *flags, "--standby", "copy", "--allow-exec") as standby:
            arguments = (lambda d: (d["x"], -d["x"])), {"x": (0, 1)}, ["a", "b"]
            left = sf.optimize(*arguments, evaluations=20, out="run", hand_over=True, **swarm)
            assert left.summary["stopped_by"] == "handover"
            standby.wait_for("the run is over")
            fetched = sf.resume("run", **swarm)
    assert (fetched.summary["evaluations"], fetched.summary["takeovers"]) == (20, 1)
    assert Path("run/front.csv").read_text() == Path("copy/front.csv").read_text()
