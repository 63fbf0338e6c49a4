import concurrent.futures
import time
from pathlib import Path

import nbclient
import nbformat
from support import DEADLINE, ROOT, new_token, peer

WITH_A_PEER = """
import contextlib, time
import swarmfront as sf

def make(centre):
    return lambda design: time.sleep(0.05) or (design["x"] ** 2, (design["x"] - centre) ** 2)

study = dict(variables={"x": (0, 3)}, objectives=["a", "b"], evaluations=40, seed=1,
             strategy={"name": "islands", "population": 10})
with open("said", "w") as said, contextlib.redirect_stderr(said):
    result = sf.optimize(make(2), **study, listen="127.0.0.1:0", token_file="swarm.token", slots=0)
assert result.front == sf.optimize(make(2), **study).front
print([peer["name"] for peer in result.summary["peers"] if peer["evaluations"]])
"""


def execute(notebook):
    """Every message of every cell, with those that a later one replaced."""
    messages = []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *rest):
            messages.append(message["content"])
            return super().process_message(message, *rest)

    Client(notebook, timeout=DEADLINE, kernel_name="python3").execute()
    return messages


def test_the_example_notebook_runs_and_shows_a_report_and_a_plot():
    messages = execute(nbformat.read(ROOT / "examples/plate.ipynb", 4))
    shown = [message.get("data", {}) for message in messages]
    assert any(forms.get("text/html", "").startswith("<iframe") for forms in shown)
    assert any("image/png" in forms for forms in shown)


def test_a_closure_from_a_notebook_runs_on_a_peer_in_an_empty_folder_under_a_bar():
    new_token()
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(WITH_A_PEER)])
    said, deadline = Path("said"), time.monotonic() + DEADLINE
    with concurrent.futures.ThreadPoolExecutor() as pool:
        running = pool.submit(execute, notebook)
        while not (said.exists() and said.read_text().endswith("\n")):
            assert time.monotonic() < deadline and not concurrent.futures.wait([running], 0.05).done
        with peer(said.read_text().split("--join")[1].split()[0]):
            messages = running.result()
    assert "['other']" in "".join(message.get("text", "") for message in messages)
    assert any("<progress" in str(message.get("data")) for message in messages)
