import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import swarmfront as sf
from distributed import Client, LocalCluster
from support import SEGMENT, ZDT, rows, zdt1

STUDY = ZDT | {"strategy": {"name": "islands", "population": 20}, "evaluations": 200}


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


def fragile():
    evaluate = zdt1()

    def call(design):
        first, second = evaluate(design)
        return {"f1": first, "f2": second + 0 / (design["x"][1] < 0.9), "process": os.getpid()}

    return call


def check(executor, capsys):
    result = sf.optimize(fragile(), **STUDY, executor=executor)
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert result.F.tolist() == sf.optimize(fragile(), **STUDY).F.tolist()
    assert result.summary["peers"][0]["slots"] == 2
    assert os.getpid() not in {row["process"] for row in result.front}


def test_a_process_pool_takes_a_closure(capsys):
    with processes() as pool:
        check(pool, capsys)


def test_a_dask_cluster_takes_a_closure(capsys):
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        check(client.get_executor(), capsys)


def test_all_of_a_thread_pools_threads_work_at_once():
    meeting = threading.Barrier(3, timeout=120)

    def evaluate(design, id):
        return design["x"], meeting.wait() if id <= 3 else 0

    with ThreadPoolExecutor(3) as pool:
        result = sf.optimize(evaluate, **SEGMENT, evaluations=20, executor=pool)
    assert result.summary["failed_evaluations"] == 0


def test_a_broken_executor_is_not_charged_to_a_design():
    def evaluate(design, id):
        return os._exit(1) if id == 10 else (design["x"], -design["x"])

    with processes() as pool, pytest.raises(RuntimeError, match="executor broke down") as raised:
        sf.optimize(evaluate, **SEGMENT, evaluations=50, executor=pool, out="run")
    assert {row["status"] for row in rows("run/evaluations.csv")} == {"ok"}
    assert len(raised.value.result.front) >= 8
