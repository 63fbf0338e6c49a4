"""Three spaces in which some variables count only with some choices."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Design = dict[str, Any]
Pair = tuple[float, float]


@dataclass(frozen=True)
class Variable:
    """A real from 0 to 1, unless it has choices. `when` is an earlier variable and its value."""

    name: str
    choices: tuple[str, ...] = ()
    when: tuple[str, str] | None = None


def section(d: Design) -> Pair:
    """The area of a beam's section, and its deflection."""
    size = 0.3 + 0.7 * d["size"]
    if d["shape"] == "solid":
        area, inertia = size**2, size**4 / 12
    elif d["shape"] == "tube":
        inner = size * (0.9 - 0.6 * d["wall"])
        area, inertia = size**2 - inner**2, (size**4 - inner**4) / 12
    else:
        inner, gap = size * (0.95 - 0.4 * d["flange"]), size * (0.95 - 0.4 * d["web"])
        area, inertia = size**2 - inner * gap, (size**4 - gap * inner**3) / 12
        inertia *= min(1, (size - gap) / 0.08)
    return area, -math.log10(inertia) / 4


def tree(d: Design) -> Pair:
    """Four leaves, two levels down. Each is best for one part of the front."""
    branch = d["top"]
    leaf = d[branch]
    centre = {"a": 0.1, "b": 0.35, "c": 0.65, "d": 0.9}[leaf]
    misses = (d[f"{leaf}_p"] - centre, d[f"{leaf}_q"] - 0.3, d[f"{branch}_shared"] - 0.8)
    g = 1 + 4 * sum(miss**2 for miss in misses) + 3 * (d["place"] - centre) ** 2
    return d["place"], g - math.sqrt(d["place"])


def training(d: Design) -> Pair:
    """The error and the cost of a made-up learner, with options that have their own settings."""
    error, cost = 0.6 * (1 - d["width"]) ** 2, 0.1 + 0.6 * d["width"]
    if d["solver"] == "sgd":
        error += 0.02 + (d["rate"] - 0.7) ** 2 + 2 * (d["momentum"] - 0.4 - 0.5 * d["rate"]) ** 2
    else:
        error += (d["rate"] - 0.3) ** 2 + 0.5 * (d["beta"] - 0.9) ** 2
        cost += 0.1
    if d["dropout"] == "on":
        error += 0.8 * (d["share"] - 0.5 * d["width"]) ** 2
    else:
        error += 0.2 * d["width"]
    if d["prune"] == "on":
        error, cost = error + 0.3 * d["amount"] ** 3, cost * (1 - 0.6 * d["amount"]) + 0.02
    return error, cost


SPACES: dict[str, tuple[Callable[[Design], Pair], list[Variable]]] = {
    "section": (
        section,
        [
            Variable("shape", ("solid", "tube", "girder")),
            Variable("size"),
            Variable("wall", when=("shape", "tube")),
            *(Variable(name, when=("shape", "girder")) for name in ("flange", "web")),
        ],
    ),
    "tree": (
        tree,
        [
            Variable("place"),
            Variable("top", ("left", "right")),
            Variable("left", ("a", "b"), ("top", "left")),
            Variable("right", ("c", "d"), ("top", "right")),
            *(Variable(f"{side}_shared", when=("top", side)) for side in ("left", "right")),
            *(
                Variable(f"{leaf}_{own}", when=("left" if leaf < "c" else "right", leaf))
                for leaf in "abcd"
                for own in "pq"
            ),
        ],
    ),
    "training": (
        training,
        [
            Variable("width"),
            Variable("rate"),
            Variable("solver", ("sgd", "adam")),
            Variable("momentum", when=("solver", "sgd")),
            Variable("beta", when=("solver", "adam")),
            Variable("dropout", ("off", "on")),
            Variable("share", when=("dropout", "on")),
            Variable("prune", ("off", "on")),
            Variable("amount", when=("prune", "on")),
        ],
    ),
}


def evaluate(design: Design, name: str) -> Pair:
    return SPACES[name][0](design)
