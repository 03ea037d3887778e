"""Few, simple rows for the search: their ln L has nearly the true shape, though not its level.

A locus tells of the density near the time (k + 1) / r, blurred with a relative variance of
1 / (k + 1). So a locus may change its `size`, k + 1, if its rate changes to keep that time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from iimjax.data.compress import Resolution, compress
from iimjax.likelihood.terms import TILE, Rows
from iimjax.multiple_hits import corrected
from iimjax.support.arrays import Floats

_GRID_RATIO = 1.3


def as_infinite_sites(rows: Rows, resolution: Resolution) -> Rows:
    """Rows at which a Poisson count says what each row's binomial count does.

    A locus is worth so many differences that its relative blur is the same, and its rate is set so
    that they point to the same time.
    """
    if rows.sites is None:
        return rows
    mutations, variance = corrected(rows.k + 0.5, rows.sites)
    size = np.maximum(mutations**2 / variance + 0.5, 1.0)
    grid = np.arange(1.0, size.max() + 1)
    return _on_grid(rows, size, rows.rate * mutations / variance, grid, resolution)


def thin(rows: Rows, resolution: Resolution) -> Rows:
    """The rows, moved to values of k on a geometric grid unless they are few already."""
    if len(rows.k) <= 3 * TILE:
        return rows
    grid = np.unique(np.rint(_GRID_RATIO ** np.arange(math.log(rows.k.max() + 1, _GRID_RATIO) + 2)))
    return _on_grid(rows, rows.k + 1, rows.rate, grid, resolution)


def without_longest(rate: Floats, weight: Floats) -> NDArray[np.intp]:
    """The loci for a search with recombination, whose work grows as the largest rate squared.

    Those of the highest rates, a seventh of all the sequence, are left out. That adds noise, but
    no bias: to lower their rates would change how much they recombine.
    """
    return np.flatnonzero(rate <= 1.1 * _quantile(rate, weight * rate, 6 / 7))


def without_outliers(rows: Rows, resolution: Resolution) -> Rows:
    """The rows with any k far above the rest cut down, since that too adds to such work."""
    size, rate = rows.k + 1, rows.rate
    largest = math.ceil(min(size.max(), 1.5 * _quantile(size, rows.weight, 0.995)))
    cut = np.minimum(largest / size, 1.0)
    return _on_grid(rows, size * cut, rate * cut, np.arange(1.0, largest + 1), resolution)


def _on_grid(rows: Rows, size: Floats, rate: Floats, grid: Floats, resolution: Resolution) -> Rows:
    """Each row shared between the two nearest sizes, in proportions that keep its variance."""
    below = np.maximum(np.searchsorted(grid, size, side="right") - 1, 0)
    sizes = np.stack([grid[below], grid[np.minimum(below + 1, len(grid) - 1)]])
    upper_share = (1 / sizes[0] - 1 / size) / np.maximum(1 / sizes[0] - 1 / sizes[1], 1e-300)
    upper_share = np.clip(upper_share, 0.0, 1.0)
    weight = rows.weight * np.stack([1 - upper_share, upper_share])
    rate = rate * sizes / size
    return compress(
        np.tile(rows.state, 2), sizes.ravel() - 1, rate.ravel(), weight.ravel(), resolution
    )


def _quantile(values: Floats, weight: Floats, share: float) -> float:
    return float(np.quantile(values, share, weights=weight, method="inverted_cdf"))
