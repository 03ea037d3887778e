"""Rows padded to the few shapes that compiled programs take."""

from dataclasses import dataclass

import numpy as np

from iimjax.likelihood.terms import TILE, Rows
from iimjax.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Tiled:
    """Rows padded with weight 0 to (tiles, TILE), and how many of the tiles hold data."""

    rows: Rows
    used: int


def tiled(rows: Rows, capacity: int) -> Tiled:
    """Pad to `capacity` tiles, times the least power of 4 that holds the rows."""
    size = len(rows.k)
    while capacity * TILE < size:
        capacity *= 4
    table = padded(rows, capacity * TILE)
    return Tiled(rows.with_columns(table.reshape(-1, capacity, TILE)), -(-size // TILE))


def padded(rows: Rows, size: int) -> Floats:
    """The rows' columns as one array, filled up with copies of the last row, of weight 0."""
    columns, count = rows.columns(), len(rows.k)
    table = np.empty((len(columns), size))
    table[:, :count] = columns
    table[:, count:] = table[:, count - 1 : count]
    rows.with_columns(table).weight[count:] = 0.0
    return table
