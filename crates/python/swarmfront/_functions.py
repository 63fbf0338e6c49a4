"""Functions that stand between a study and what a user has: object choices, pymoo and pygmo.

Each is a closure that uses nothing of this package, so that it unpickles where that is missing.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._document import Objects
from ._variables import Boolean, Choice, Integer, Real

Function = Callable[..., Any]
# How far from 0 pymoo lets an equality be.
PYMOO_TOLERANCE = 1e-4


class Problem(NamedTuple):
    function: Function
    variables: dict[str, Any]
    objectives: list[str]
    constraints: dict[str, Any]
    vectorized: bool


def decoder(objects: Objects) -> Callable[[dict[str, Any]], dict[str, Any]]:
    """Puts objects in the place of their labels, in a design or in columns of designs."""

    def decode(value: Any, own: dict[str, Any]) -> Any:
        if isinstance(value, np.ndarray):
            return np.frompyfunc(lambda each: decode(each, own), 1, 1)(value)
        if isinstance(value, list):
            return [decode(each, own) for each in value]
        return own.get(value, value) if isinstance(value, str) else value

    return lambda design: design | {key: decode(design[key], own) for key, own in objects.items()}


def with_objects(function: Function, objects: Objects) -> Function:
    if not objects:
        return function
    decode = decoder(objects)

    @functools.wraps(function, updated=())
    def call(design: dict[str, Any], **keywords: object) -> Any:
        return function(decode(design), **keywords)

    return call


def numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{number}" for number in range(1, count + 1)]


def read(given: Any) -> Problem | None:
    """A problem of pymoo or of pygmo, if it is one. Neither is imported for anything else."""
    libraries = {kind.__module__.split(".")[0] for kind in type(given).__mro__}
    if "pymoo" in libraries and hasattr(given, "n_obj"):
        return of_pymoo(given)
    if "pygmo" in libraries or (hasattr(given, "fitness") and hasattr(given, "get_bounds")):
        return of_pygmo(given)
    return None


def pymoo_variable(name: str, variable: Any) -> object:
    kinds = [kind.__name__ for kind in type(variable).__mro__]
    if "Choice" in kinds:
        return Choice(variable.options)
    if "Binary" in kinds:
        return Boolean()
    if "Integer" in kinds or "Real" in kinds:
        return (Integer if "Integer" in kinds else Real)(*variable.bounds)
    raise TypeError(f"variables[{name!r}]: pymoo's {kinds[0]} is no kind of variable known here")


def pymoo_vector(problem: Any) -> object:
    kind = np.dtype(problem.vtype if problem.vtype is not None else float).kind
    if kind == "b":
        return Boolean(count=problem.n_var)
    if problem.xl is None or problem.xu is None:
        raise ValueError("the pymoo problem has no bounds: set its `xl` and `xu`")
    return (Integer if kind in "iu" else Real)(problem.xl, problem.xu, count=problem.n_var)


def of_pymoo(problem: Any) -> Problem:
    mixed = getattr(problem, "vars", None)
    variables = {name: pymoo_variable(name, each) for name, each in (mixed or {}).items()}
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    tables = [table for table, count in counts.items() if count]
    vectorized = not mixed and not problem.elementwise

    def evaluate(design: dict[str, Any]) -> Any:
        rows = design["x"] if vectorized else np.array([design if mixed else design["x"]])
        out = problem.evaluate(rows, return_values_of=tables, return_as_dictionary=True)
        outputs = np.hstack([np.reshape(out[table], (len(rows), -1)) for table in tables])
        return list(outputs.T) if vectorized else outputs[0].tolist()

    equality = {"equals": 0, "tolerance": PYMOO_TOLERANCE}
    constraints: dict[str, Any] = dict.fromkeys(numbered("g", counts["G"]), (None, 0))
    constraints |= dict.fromkeys(numbered("h", counts["H"]), equality)
    variables = variables or {"x": pymoo_vector(problem)}
    return Problem(evaluate, variables, numbered("f", counts["F"]), constraints, vectorized)


def of_pygmo(given: Any) -> Problem:
    """Its real variables are `x`, and the whole numbers that follow them are `n`."""
    pygmo = importlib.import_module("pygmo")
    problem = given if isinstance(given, pygmo.problem) else pygmo.problem(given)
    (low, high), reals, equalities = problem.get_bounds(), problem.get_ncx(), problem.get_nec()
    variables = {"x": Real(low[:reals], high[:reals])} if reals else {}
    if problem.get_nix():
        variables["n"] = Integer(low[reals:], high[reals:])

    def evaluate(design: dict[str, Any]) -> Any:
        return problem.fitness(design.get("x", []) + design.get("n", [])).tolist()

    names = numbered("h", equalities) + numbered("g", problem.get_nic())
    constraints = {
        name: {"equals": 0, "tolerance": tolerance or None}
        if at < equalities
        else (None, tolerance)
        for at, (name, tolerance) in enumerate(zip(names, problem.c_tol))
    }
    return Problem(evaluate, variables, numbered("f", problem.get_nobj()), constraints, False)
