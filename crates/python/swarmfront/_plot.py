"""A front in matplotlib."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np


def plot(points: Any, labels: list[str], chosen: int | None, ax: Any) -> Any:
    if ax is None:
        figure = importlib.import_module("matplotlib.pyplot").figure(layout="constrained")
        ax = figure.add_subplot(projection="3d" if len(labels) == 3 else None)
    (scatter if len(labels) in (2, 3) else parallel)(ax, points, labels, chosen)
    if chosen is not None:
        ax.legend()
    return ax


def scatter(ax: Any, points: Any, labels: list[str], chosen: int | None) -> None:
    ax.scatter(*points.T, s=14, label="front")
    if chosen is not None:
        ax.scatter(*points[chosen], s=70, marker="D", color="C1", label="compromise")
    ax.set(**dict(zip(["xlabel", "ylabel", "zlabel"], labels)))


def parallel(ax: Any, points: Any, labels: list[str], chosen: int | None) -> None:
    if chosen is not None:
        low, high = points.min(axis=0), points.max(axis=0)
        scaled = (points - low) / np.where(high > low, high - low, 1)
        ax.plot(scaled.T, color="C0", alpha=0.3)
        ax.plot(scaled[chosen], color="C1", marker="D", linewidth=2, label="compromise")
        labels = [f"{label}\n{a:.4g} to {b:.4g}" for label, a, b in zip(labels, low, high)]
    ax.set_xticks(range(len(labels)), labels)
    ax.set_yticks([0, 1], ["least", "most"])
