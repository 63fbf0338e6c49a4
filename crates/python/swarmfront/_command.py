"""The `swarmfront` command. It imports as little as it can, to start quickly."""

import os
import sys

from . import _native

# `-m` would put the working folder first on the path, where a user's file could hide a module.
ANOTHER = "import sys;sys.path[:]=filter(None,sys.path);from swarmfront._command import main;main()"


def main() -> None:
    # `signal` itself takes as long to import as all the rest.
    signal = __import__("_signal")
    # Python's handler would raise KeyboardInterrupt after the command has dealt with Ctrl-C.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Models run in the Python that has the package, unless the user has activated another.
    if os.path.realpath(os.environ.get("VIRTUAL_ENV") or sys.prefix) == os.path.realpath(
        sys.prefix
    ):
        _native.set_own_python(sys.executable)
    sys.exit(_native.command(["swarmfront", *sys.argv[1:]], [sys.executable, "-c", ANOTHER]))
