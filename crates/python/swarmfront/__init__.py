"""Multi-objective optimisation, on one machine or on every laptop in the room.

>>> import swarmfront as sf
>>> result = sf.optimize(
...     lambda design: (design["x"] ** 2, (design["x"] - 2) ** 2),
...     variables={"x": (-5, 5)}, objectives=["near", "far"], evaluations=100, seed=1,
... )
>>> round(result.pick()["x"])
1
"""

# Each name is imported when it is first used, so that the command starts without NumPy or `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._indicators import hypervolume, non_dominated
    from ._optimizer import Optimizer, Trial
    from ._result import Result
    from ._runs import load, optimize, resume, run
    from ._variables import Boolean, Choice, Integer, Permutation, Real

    __version__: str

__all__ = [
    "Boolean",
    "Choice",
    "Integer",
    "Optimizer",
    "Permutation",
    "Real",
    "Result",
    "Trial",
    "hypervolume",
    "load",
    "non_dominated",
    "optimize",
    "resume",
    "run",
]
_MODULES = {
    "_engine": ["__version__"],
    "_indicators": ["hypervolume", "non_dominated"],
    "_optimizer": ["Optimizer", "Trial"],
    "_result": ["Result"],
    "_runs": ["load", "optimize", "resume", "run"],
    "_variables": ["Boolean", "Choice", "Integer", "Permutation", "Real"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name == "optuna":
            return import_module(".optuna", __name__)
        for module, names in _MODULES.items():
            if name in names:
                return globals().setdefault(name, vars(import_module(f".{module}", __name__))[name])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
