"""Where the rows of a table lie on the pairs of sequences that they are cut from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iimjax.simulation.times import States
from iimjax.support.arrays import Floats


class Strands(NamedTuple):
    """For each row, the pair of sequences of which it covers [offset, offset + rate).

    Rows with one index have one state, and share their genealogy and their mutations.
    """

    index: NDArray[np.integer]  # type: ignore[assignment]
    offset: Floats


class Layout(NamedTuple):
    """Strands in order of state and then of length, and rows in order of strand."""

    state: States  # [strand]
    length: Floats  # [strand]: from the first start of a row to the last end, in units of rate
    row: NDArray[np.intp]  # [row]: its place in the table
    strand: NDArray[np.intp]  # [row]
    start: Floats  # [row]: as a share of the strand's length
    end: Floats  # [row]: likewise

    def part(self, first: int, last: int) -> "Layout":
        """The strands from `first` up to `last`, numbered from 0, with their rows."""
        rows = slice(*np.searchsorted(self.strand, [first, last]))
        return Layout(
            self.state[first:last],
            self.length[first:last],
            self.row[rows],
            self.strand[rows] - first,
            self.start[rows],
            self.end[rows],
        )


def lay_out(state: States, rate: Floats, strands: Strands, rows: NDArray[np.intp]) -> Layout:
    """The layout of these rows of the table, whose rates are above 0."""
    _, example, strand = np.unique(strands.index[rows], return_index=True, return_inverse=True)
    state = state[rows[example]]
    origin, length = np.full(len(state), np.inf), np.zeros(len(state))
    np.minimum.at(origin, strand, strands.offset[rows])
    start = strands.offset[rows] - origin[strand]
    end = start + rate[rows]
    np.maximum.at(length, strand, end)
    start, end = start / length[strand], end / length[strand]

    ranked = np.lexsort((length, state))
    strand = np.argsort(ranked)[strand]
    order = np.argsort(strand, kind="stable")
    return Layout(
        state[ranked], length[ranked], rows[order], strand[order], start[order], end[order]
    )


def with_random_rates(
    rate: Floats, shape: Floats, strands: Strands | None, rng: np.random.Generator
) -> tuple[Floats, Strands | None]:
    """Each rate times a gamma variable of mean 1. A strand has one, of its rows' largest shape."""
    if strands is None:
        return rate * rng.gamma(shape) / shape, None
    largest = np.zeros(strands.index.max() + 1)
    np.maximum.at(largest, strands.index, shape)
    factor = (rng.gamma(largest) / largest)[strands.index]
    return rate * factor, strands._replace(offset=strands.offset * factor)
