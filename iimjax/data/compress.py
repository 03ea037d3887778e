"""Many loci as few weighted rows.

For one kind of pair and one k, log P is smooth in log r. So the loci in a narrow bin of log r can
be replaced by the Gaussian quadrature rule of their own distribution: n rows with positive weights
reproduce its first 2n moments. A bin with n or fewer distinct rates is reproduced exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iimjax.likelihood.terms import Rows
from iimjax.support.arrays import Floats

_NODES = 5  # in one bin, at most
_SMOOTH = 3.0  # log P is analytic over about this width of a bin
CHUNK = 1 << 18  # loci handled at once
_EXHAUSTED = 1e-11  # an orthogonal polynomial with this squared norm vanishes on the bin's rates


def make_rows(
    state: NDArray, k: NDArray, rate: Floats, weight: Floats, sites: Floats | None = None
) -> Rows:
    """Rows for the kernels, one for each entry."""
    distinct, index = np.unique(k, return_inverse=True)
    log_factorial = np.array([math.lgamma(each + 1) for each in distinct.tolist()])[index]
    constant = k * np.log(rate) - log_factorial
    return Rows(state.astype(float), k.astype(float), rate, constant, weight, sites)


class Resolution(NamedTuple):
    """Bins are `width` / √(k + 4) wide, and get rows until their likely error is below `error`."""

    width: float
    error: float


def compress(
    state: NDArray, k: NDArray, rate: Floats, weight: Floats, resolution: Resolution
) -> Rows:
    """Weighted rows in order of k."""
    parts, kinds = [], int(state.max()) + 1
    for first in range(0, len(k), CHUNK):
        part = slice(first, first + CHUNK)
        cell = kinds * k[part].astype(np.int64) + state[part].astype(np.int64)
        parts.append(_compress(cell, kinds, rate[part], weight[part], resolution))
    if len(parts) > 1:  # the rules keep their bins' moments, so they can be merged without loss
        cell, rate, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
        parts = [_compress(cell, kinds, rate, weight, resolution)]
    cell, rate, weight = parts[0]
    return make_rows(cell % kinds, cell // kinds, rate, weight)


def _compress(
    cell: NDArray[np.int64], kinds: int, rate: Floats, weight: Floats, resolution: Resolution
) -> tuple[NDArray[np.int64], Floats, Floats]:
    if rate.min() == rate.max():
        cell, index = _group(cell)
        histogram = np.bincount(index, weight).astype(float)
        held = histogram > 0
        return cell[held], np.full(held.sum(), rate[0]), histogram[held]
    width = resolution.width
    position = np.log(rate) * np.sqrt(cell // kinds + 4) / width + 0.5
    bins = np.floor(position)
    lowest, span = int(bins.min()), int(np.ptp(bins)) + 1
    keys, index = _group(cell * span + (bins.astype(np.int64) - lowest))
    x, term = 2 * (position - bins) - 1, weight.astype(float)
    moments = np.empty((2 * _NODES, len(keys)))
    for moment in moments:
        moment[:] = np.bincount(index, term)
        term *= x
    keys, moments = keys[moments[0] > 0], moments[:, moments[0] > 0]
    at, share = _gauss_rules(moments / moments[0], resolution.error / moments[0], width / _SMOOTH)
    which, node = np.nonzero(share > 1e-14)
    cell, bins = np.divmod(keys[which], span)
    position = bins + lowest + np.clip(at[which, node], -1, 1) / 2
    rate = np.exp(position * width / np.sqrt(cell // kinds + 4))
    return cell, rate, share[which, node] * moments[0, which]


def _group(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The distinct keys and each key's place among them, without sorting where they are dense."""
    if keys.max() > 16 * len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.bincount(keys) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def _gauss_rules(moments: Floats, error: Floats, roughness: float) -> tuple[Floats, Floats]:
    """Nodes and weights (bins, n) from moments (2n, bins), by Chebyshev's algorithm."""
    size, bins = len(moments) // 2, moments.shape[1]
    jacobi = np.zeros((bins, size, size))
    previous, current = np.zeros_like(moments), moments
    alpha, beta = moments[1], np.zeros(bins)
    alive = np.ones(bins, bool)
    jacobi[:, 0, 0] = alpha
    for n in range(1, size):
        following = np.roll(current, -1, axis=0) - alpha * current - beta * previous
        alive &= following[n] > np.maximum(error / roughness ** (2 * n), _EXHAUSTED)
        following[:, ~alive] = 1.0
        beta = np.where(alive, following[n] / current[n - 1], 0.0)
        alpha = np.where(alive, following[n + 1] / following[n] - current[n] / current[n - 1], 2.0)
        jacobi[:, n, n], jacobi[:, n, n - 1] = alpha, np.sqrt(beta)
        previous, current = current, following
    at, vectors = np.linalg.eigh(jacobi)
    return at, vectors[:, 0, :] ** 2
