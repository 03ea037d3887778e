"""Arithmetic on sorted, half-open intervals, held as (n, 2) arrays."""

import numpy as np

from iimjax.sequences.sites import Array

NOWHERE = np.zeros((0, 2), np.int64)


def near(intervals: Array, low: int, high: int) -> Array:
    """Those of some disjoint intervals that overlap [low, high)."""
    return intervals[
        intervals[:, 1].searchsorted(low, "right") : intervals[:, 0].searchsorted(high)
    ]


def expanded(counts: Array) -> tuple[Array, Array]:
    """Each index as often as its count, and the number of each repeat from 0."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def tile(regions: Array, length: int, gap: int, low: int, high: int) -> Array:
    """The blocks that start in [low, high), when each region is tiled from its own start."""
    start, end = near(regions, low, high).T
    step = length + gap
    first = start + -(-np.maximum(low - start, 0) // step) * step
    counts = np.maximum(-(-(np.minimum(end, high) - first) // step), 0)
    region, within = expanded(counts)
    starts = first[region] + within * step
    return np.column_stack([starts, np.minimum(starts + length, end[region])])


def locate(start: Array, end: Array, positions: Array) -> Array:
    """The last interval that starts at or before each position, or -1 if it ends before it."""
    if not len(start):
        return np.full(len(positions), -1)
    index = start.searchsorted(positions, "right") - 1
    return np.where(end[index] > positions, index, -1)


def innermost(start: Array, end: Array, positions: Array) -> Array:
    """`locate` where intervals may nest: beyond an inner one, the outer one holds again."""
    outer = np.flatnonzero(end == np.maximum.accumulate(end))
    around = np.append(outer, -1)[locate(start[outer], end[outer], positions)]
    return np.maximum(locate(start, end, positions), around)


def covered(start: Array, end: Array, positions: Array) -> Array:
    """Whether each position is in any of the intervals, which may overlap."""
    return locate(start, np.maximum.accumulate(end), positions) >= 0
