"""Allowing for linkage: the covariance of statistics, from their spread among stretches."""

from typing import NamedTuple

import numpy as np

from iimjax.genomes import policy
from iimjax.sequences.sites import Array

_ROUNDING = 1e-6  # a component so much smaller than the first is not in the data


class Estimates(NamedTuple):
    """Statistics of the whole genome, and each window's part in their errors."""

    values: Array  # [statistic]
    deviations: Array  # [statistic, window]: how far the window moves the value, to first order


class Errors(NamedTuple):
    """The sampling errors of statistics."""

    covariance: Array
    stretches: int
    correlation: float  # between neighbouring stretches, averaged over the principal components


def ratios(sums: Array, weights: Array) -> Estimates:
    """Each total of `sums` over that of `weights`. Both are [statistic, window]."""
    totals = weights.sum(1, keepdims=True)
    values = sums.sum(1, keepdims=True) / totals
    return Estimates(values[:, 0], (sums - values * weights) / totals)


def over_stretches(estimates: Estimates, sites: Array) -> Errors:
    """Windows with so many `sites` are joined into stretches, which grow while neighbours are alike
    and enough remain."""
    enough = max(policy.ENOUGH_STRETCHES, policy.STRETCHES_A_SUMMARY * len(estimates.values))
    wanted = policy.MOST_STRETCHES
    while True:
        errors = _errors(np.add.reduceat(estimates.deviations.T, stretch_starts(sites, wanted)))
        wanted = errors.stretches // 2
        if wanted < enough or errors.correlation < policy.ALIKE_NEIGHBOURS:
            return errors


def stretch_starts(sites: Array, wanted: int = policy.MOST_STRETCHES) -> Array:
    """The first window of each of up to so many stretches, which have about equally many sites."""
    reached = (np.cumsum(sites) - sites)[sites > 0]
    _, begins = np.unique(reached * wanted // max(sites.sum(), 1), return_index=True)
    return np.flatnonzero(sites > 0)[begins]


def _errors(deviations: Array) -> Errors:
    """From [stretch, statistic]. Neighbours may be alike in one respect only, such as their
    diversity. So the variance of each principal component is raised by (1 + ρ) / (1 - ρ), as in a
    first-order autoregression, where its correlation ρ between neighbours is beyond chance."""
    stretches = len(deviations)
    scale = np.linalg.norm(deviations, axis=0) + 1e-300
    scores, sizes, components = np.linalg.svd(deviations / scale, full_matrices=False)
    is_real = sizes >= _ROUNDING * sizes[0]
    scores, sizes, components = scores[:, is_real], sizes[is_real], components[is_real]
    correlations = (scores[1:] * scores[:-1]).sum(0)
    is_beyond_chance = correlations > policy.CORRELATION_ERRORS / np.sqrt(stretches)
    real = np.where(is_beyond_chance, np.minimum(correlations, policy.MOST_CORRELATION), 0)
    root = (sizes * np.sqrt((1 + real) / (1 - real)))[:, None] * components * scale
    covariance = root.T @ root * stretches / max(stretches - 1, 1)
    return Errors(covariance, stretches, float(correlations.mean()))
