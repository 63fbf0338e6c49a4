"""`python -m swarmfront`: the command, where its script is not on the path."""

from ._command import main

main()
