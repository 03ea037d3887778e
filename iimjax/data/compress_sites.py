"""Compression of loci that also have a number of sites, n.

Loci with one n compress as any others do, and so do those whose n is in proportion to their rate.
Otherwise log P is interpolated in 1/n: each locus is shared among four neighbouring values of n,
with Lagrange's weights, some of which are negative. Each copy gets the rate that keeps the time
which its k points to, and so little is left to interpolate.
"""

import numpy as np
from numpy.typing import NDArray

from iimjax.data.compress import CHUNK, Resolution, compress, make_rows
from iimjax.likelihood.terms import Rows
from iimjax.support.arrays import Floats

_WIDTH = 0.04  # of a bin of (k + 2) / n
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, on (0, 1)
_CROWDED = 40  # loci in one bin, below which sharing them out would add rows
_FEW_LENGTHS = 8


def compress_with_sites(
    state: NDArray,
    k: NDArray,
    rate: Floats,
    weight: Floats,
    sites: Floats | None,
    resolution: Resolution,
) -> Rows:
    """Weighted rows in order of k. Without `sites` this is `compress`."""
    if sites is None:
        return compress(state, k, rate, weight, resolution)
    if in_proportion(sites, rate):
        rows = compress(state, k, rate, weight, resolution)
        return rows._replace(sites=rows.rate * (sites[0] / rate[0]))
    parts = []
    for first in range(0, len(k), CHUNK):
        some = [column[first : first + CHUNK] for column in (state, k, rate, weight, sites)]
        many = len(np.unique(some[-1])) > _FEW_LENGTHS
        parts.append(_by_length(resolution, *(_shared_out(*some) if many else some)))
    if len(parts) == 1:
        return parts[0]
    state, k, rate, _, weight, every = map(np.concatenate, zip(*parts, strict=True))
    return _by_length(resolution, state, k, rate, weight, every)


def in_proportion(sites: Floats, rate: Floats) -> bool:
    """Whether every site has the same mutation rate."""
    return bool(np.ptp(per_rate := sites / rate) <= 1e-12 * per_rate[0])


def _shared_out(
    state: NDArray, k: NDArray, rate: Floats, weight: Floats, sites: Floats
) -> list[NDArray]:
    position = (k + 2) / sites / _WIDTH
    bins = np.floor(position)
    key = (k.astype(np.int64) * 64 + state) * 16 + np.minimum(bins, 15).astype(np.int64)
    _, index, loci = np.unique(key, return_inverse=True, return_counts=True)
    chosen = (loci[index] >= _CROWDED) & (position * _WIDTH < 0.4)
    copies = [[column[~chosen] for column in (state, k, rate, weight, sites)]]
    state, k, rate, weight, sites = (column[chosen] for column in (state, k, rate, weight, sites))
    x = (position - bins)[chosen]
    for node in _NODES:
        share = np.prod([(x - other) / (node - other) for other in _NODES if other != node], axis=0)
        length = (k + 2) / ((bins[chosen] + node) * _WIDTH)
        same_time = np.exp(2 / 3 * k * (1 / length - 1 / sites))
        copies.append([state, k, rate * same_time, weight * share, length])
    return [np.concatenate(column) for column in zip(*copies, strict=True)]


def _by_length(
    resolution: Resolution, state: NDArray, k: NDArray, rate: Floats, weight: Floats, sites: Floats
) -> Rows:
    """`compress`, with a kind of its own for each state, number of sites, and sign of weight."""
    lengths, index = np.unique(sites, return_inverse=True)
    shape = (len(lengths), int(state.max()) + 1, 2)
    kind = np.ravel_multi_index((index, state.astype(np.intp), (weight < 0).astype(np.intp)), shape)
    rows = compress(kind, k, rate, np.abs(weight), resolution)
    index, state, negative = np.unravel_index(rows.state.astype(np.intp), shape)
    signed = np.where(negative, -rows.weight, rows.weight)
    return make_rows(state, rows.k, rows.rate, signed, lengths[index])
