"""Problems, and real processes that the tests wait on."""

import contextlib
import csv
import json
import os
import queue
import subprocess
import sys
import sysconfig
import tempfile
import textwrap
import threading
from pathlib import Path

import pytest
import swarmfront as sf

ROOT = Path(__file__).resolve().parents[2]
COMMAND = str(Path(sysconfig.get_path("scripts"), "swarmfront"))
# Only a hung test gets anywhere near this.
DEADLINE = 180
SEGMENT = {"variables": {"x": (-2, 4)}, "objectives": ["near", "far"], "seed": 1}
ZDT = {"variables": {"x": sf.Real(0, 1, count=4)}, "objectives": ["f1", "f2"], "seed": 1}
on_unix = pytest.mark.skipif(os.name != "posix", reason="it sends signals, or forks")


def segment():
    """Its front is x from 0 to 2. As a closure it is pickled whole."""
    return lambda design: (design["x"] ** 2, (design["x"] - 2) ** 2)


def zdt1():
    def evaluate(design):
        first, *rest = design["x"]
        g = 1 + 9 * sum(rest) / len(rest)
        return first, g * (1 - (first / g) ** 0.5)

    return evaluate


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def left_behind():
    return os.listdir() + os.listdir(tempfile.gettempdir())


def page(html):
    """The data of a report."""
    start = html.index('{"title":')
    return json.JSONDecoder().raw_decode(html, start)[0]


def command(*arguments):
    done = subprocess.run([COMMAND, *arguments], capture_output=True, text=True, timeout=DEADLINE)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Process(contextlib.AbstractContextManager):
    def __init__(self, *arguments, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.child = subprocess.Popen(arguments, text=True, **pipes, **options)
        self.lines, self.said = queue.Queue(), ""
        threading.Thread(target=self.read, daemon=True).start()

    def read(self):
        for line in self.child.stdout:
            self.lines.put(line)
        self.lines.put("")

    def line(self):
        line = self.lines.get(timeout=DEADLINE)
        self.said += line
        return line

    def wait_for(self, text):
        """The rest of the next line that has a text."""
        while text not in (line := self.line()):
            assert line, f"it ended without saying `{text}`:\n{self.said}"
        return line.split(text, 1)[1].strip()

    def succeed(self):
        while self.line():
            pass
        assert self.child.wait(DEADLINE) == 0, self.said
        return self.said

    def __exit__(self, *_):
        self.child.kill()
        self.child.wait()


def script(text):
    Path("script.py").write_text("import swarmfront as sf\n" + textwrap.dedent(text))
    return Process(sys.executable, "-u", "script.py")


def new_token():
    Path("swarm.token").write_text(command("token"))


def peer(address, name="other", *flags):
    """It starts in an empty folder."""
    folder, token = Path("..", name).resolve(), str(Path("swarm.token").resolve())
    folder.mkdir()
    own = ["--name", name, "--slots", "1", "--allow-exec", "--cache", "cache"]
    return Process(
        COMMAND, "peer", "--join", address, "--token-file", token, *own, *flags, cwd=folder
    )
