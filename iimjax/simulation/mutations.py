"""Mutations as points along strands, which each row counts in its own stretch.

The strands lie end to end on one axis, strand s on [s, s + 1), so one sort serves them all.
"""

import numpy as np
from numpy.typing import NDArray

from iimjax.simulation.ancestry import Segments
from iimjax.simulation.strands import Layout
from iimjax.support.arrays import Floats
from iimjax.support.errors import InputError

_MOST_POINTS = 3_000_000  # in memory at once


def infinite_sites(
    layout: Layout, segments: Segments, rng: np.random.Generator
) -> NDArray[np.intp]:
    """The differences of each row, if every mutation makes one."""
    points = _points(segments, layout.length, rng)
    first, last = np.searchsorted(
        points, [layout.strand + layout.start, layout.strand + layout.end]
    )
    return last - first


def jukes_cantor(
    layout: Layout, segments: Segments, sites: NDArray[np.int64], rng: np.random.Generator
) -> NDArray[np.intp]:
    """The differences of each row, which is cut into so many equal sites.

    Mutating to one of the three other bases is the same as redrawing from all four at 4/3 the
    rate. A site that was redrawn at all differs with the chance 3/4, however often it was. So each
    point tosses that coin, and the leftmost in a site decides, alike for all rows with that site.
    """
    points = _points(_between_sites(segments, layout, sites), 4 / 3 * layout.length, rng)
    differs = rng.random(len(points)) < 3 / 4
    start, end = layout.strand + layout.start, layout.strand + layout.end
    first, last = np.searchsorted(points, [start, end])

    # One entry for each point of each row: row i has the points first[i], ..., last[i] - 1.
    count = last - first
    row = np.repeat(np.arange(len(count)), count)
    point = np.arange(len(row)) + (last - count.cumsum())[row]
    site = np.floor((points[point] - start[row]) / (end - start)[row] * sites[row])
    leftmost = (np.diff(row, prepend=-1) > 0) | (np.diff(site, prepend=-1) > 0)
    return np.bincount(row[leftmost & differs[point]], minlength=len(count))


def _between_sites(segments: Segments, layout: Layout, sites: NDArray[np.int64]) -> Segments:
    """Each breakpoint moved to the nearest edge of a site, so that a site has one genealogy.

    The sites of a strand are taken to be those of its row that has the most.
    """
    last_rows = np.bincount(layout.strand).cumsum() - 1
    row = np.lexsort((sites, layout.strand))[last_rows][segments.strand]
    start, width = layout.start[row], (layout.end - layout.start)[row] / sites[row]
    moved = np.clip(start + np.rint((segments.left - start) / width) * width, 0, 1)
    return segments._replace(left=np.where(segments.left > 0, moved, 0))


def _points(segments: Segments, rate: Floats, rng: np.random.Generator) -> Floats:
    """A Poisson process, sorted, whose density is the strand's rate times the coalescence time."""
    left = segments.strand + segments.left
    width = np.diff(left, append=len(rate))
    expected = rate[segments.strand] * width * segments.time
    if expected.sum() > _MOST_POINTS:
        raise InputError("this history gives a locus millions of mutations, too many to simulate")
    segment = np.repeat(np.arange(len(left)), rng.poisson(expected))
    return np.sort(left[segment] + width[segment] * rng.random(len(segment)))
