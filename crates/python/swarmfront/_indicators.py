"""Indicators of arrays of points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def minimised(points: ArrayLike, maximize: ArrayLike, width: int = 1) -> tuple[Any, Any]:
    """The points with every objective minimised, and the signs that did that."""
    table = np.asarray(points, float)
    table = table.reshape(0, width) if table.shape == (0,) else table
    if table.ndim != 2 or table.shape[1] == 0:
        raise ValueError(f"points: expected a row for each point, found the shape {table.shape}")
    if not np.isfinite(table).all():
        row = np.argmin(np.isfinite(table).all(axis=1))
        raise ValueError(f"points: row {row} has NaN or infinity")
    flags = np.asarray(maximize)
    if flags.dtype != bool or flags.shape not in ((), table.shape[1:]):
        raise ValueError(f"maximize: expected True, False or a list of {table.shape[1]} of those")
    signs = np.where(flags, -1.0, 1.0)
    return table * signs + 0.0, signs


def hypervolume(points: ArrayLike, reference: ArrayLike, *, maximize: ArrayLike = False) -> float:
    """The volume that the rows of `points` dominate, up to the `reference` point.

    `maximize` is one flag, or one for each objective. The volume is exact for up to five
    objectives, and a repeatable estimate above that.
    """
    corner = np.asarray(reference, float)
    table, signs = minimised(points, maximize, corner.size)
    if corner.shape not in ((), table.shape[1:]) or not np.isfinite(corner).all():
        raise ValueError(
            f"reference: expected {table.shape[1]} finite numbers, one for each objective, "
            f"found {reference!r}"
        )
    return _native.hypervolume(
        table.tobytes(), (corner * signs + np.zeros(table.shape[1])).tolist()
    )


def non_dominated(points: ArrayLike, *, maximize: ArrayLike = False) -> NDArray[np.bool_]:
    """A mask of the rows of `points` that no other row dominates. Equal rows are all kept.

    `maximize` is one flag, or one for each objective.
    """
    table, _ = minimised(points, maximize)
    mask = np.zeros(len(table), bool)
    mask[_native.non_dominated(table.tobytes(), table.shape[1])] = True
    return mask
