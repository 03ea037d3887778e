"""What the variable sites of a span say about gene flow, in sums that need no phase.

Gene flow leaves polymorphisms that both species share, and stretches without a fixed difference.
Each site counts as its mean over all the subsamples of one size, so that missing calls change no
expectation. Correlations between nearby sites tell how much the span recombines.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from iimjax.sequences.sites import BASES, MISSING, Array

MOST_DIPLOIDS = 10  # of a species. The tables grow as the fourth power of this.
_COUNTS = 2 * MOST_DIPLOIDS + 1  # of a species' sequences that can have a call or an allele
_NEAR, _FAR = (1, 2, 4), (8, 12, 16)  # distances between sites, in `Gauge.lag`s


class Gauge(NamedTuple):
    """How the sites are measured. Distances count variable sites, not bases."""

    sample: tuple[int, int]  # sequences of each species; a site with fewer calls is not used
    lag: int = 1
    run: int = 4
    reach: int = 8  # at most, between two sites that are tested for a recombination


class Sums(NamedTuple):
    """Over the sites of each span."""

    variable: Array  # those that have enough calls
    between: Array  # differences of a pair between the species,
    within1: Array  # and within each
    within2: Array
    shared: Array  # sites that vary in both species,
    shared_apart: Array  # and do so at unlike frequencies
    fixed: Array
    nearly_fixed: Array  # sites that vary in one, whose rarer allele is the other's only one
    runs: Array  # of `Gauge.run` sites,
    open_runs: Array  # each weighted by exp(-its fixed differences)
    near_covariance: Array  # squared, of the genotypes within species at two sites,
    near_variance: Array  # and the product of their variances: the ratio is a mean r²
    far_covariance: Array
    far_variance: Array
    near_contrast: Array  # squared differences in the diversities of two sites,
    far_contrast: Array  # for as many near as far pairs of sites
    tested: Array  # pairs of distant sites,
    recombined: Array  # and those with all four haplotypes, whatever the phase


OF_A_SITE = Sums._fields[1:8]


def calls(bases: Array, species: Array) -> Array:
    """How many sequences of each species have a call, as [species, site]."""
    return _by_species(bases != MISSING, species)


def span_sums(
    bases: Array, species: Array, individual: Array, gauge: Gauge, low: Array, high: Array
) -> Array:
    """`Sums` as [sum, span], over the sites of [sequence, site] from each `low` up to `high`."""
    called = calls(bases, species)
    usable = (called >= np.array(gauge.sample)[:, None]).all(0)
    if not usable.all():
        low, high = np.append(0, np.cumsum(usable))[[low, high]]
        bases, called = bases[:, usable], called[:, usable]
    present = np.bitwise_or.reduce(bases)
    carries = bases == (present & -present)  # the first of the site's alleles
    values = _site_values(bases, carries, called, species, gauge.sample)

    def total(terms: Array, reach: int = 0) -> Array:
        """Term i involves the sites from i to i + reach, which must all lie in the span."""
        running = np.zeros((*terms.shape[:-1], len(present) + 1))
        np.cumsum(terms, -1, out=running[..., 1 : terms.shape[-1] + 1])
        end = np.maximum(high - reach, low)
        return (running[..., end] - running[..., low]) * (end > low)

    def lagged(rows: Array, lag: int, reach: int) -> tuple[Array, Array]:
        pairs = max(rows.shape[-1] - reach, 0)
        return rows[..., :pairs], rows[..., lag : lag + pairs]

    _, within1, within2, _, _, fixed, _ = values
    earlier, later = lagged(np.append(0, np.cumsum(fixed, dtype=float)), gauge.run, gauge.run)
    sums = [high - low, *total(values)]
    sums += [
        np.maximum(high - low - gauge.run + 1, 0),
        total(np.exp(earlier - later), gauge.run - 1),
    ]

    deviations = _deviations(carries, bases != MISSING, species, individual)
    variance = np.einsum("is,is->s", deviations, deviations)
    diversities, contrasts = np.array([within1, within2]), []
    for steps in (_NEAR, _FAR):
        lags, reach = gauge.lag * np.array(steps), gauge.lag * steps[-1]
        products = (np.einsum("is,is->s", *lagged(deviations, lag, reach)) for lag in lags)
        sums.append(total(np.sum([each**2 for each in products], 0), reach))
        variances = [np.multiply(*lagged(variance, lag, reach)) for lag in lags]
        sums.append(total(np.sum(variances, 0), reach))
        reach = gauge.lag * _FAR[-1]
        squares = [np.subtract(*lagged(diversities, lag, reach)) ** 2 for lag in lags]
        contrasts.append(total(np.sum(squares, (0, 1)), reach))
    spacings = [gauge.reach * eighths // 8 for eighths in range(1, 9)]
    sets = _sets_of_individuals(carries, bases != MISSING, individual)
    found = [_four_haplotypes(*lagged(sets, lag, gauge.reach)) for lag in spacings]
    tested = len(spacings) * np.maximum(high - low - gauge.reach, 0)
    return np.array([*sums, *contrasts, tested, total(np.sum(found, 0), gauge.reach)], float)


def _by_species(flags: Array, species: Array) -> Array:
    parts = np.split(flags.view(np.uint8), [np.count_nonzero(species == 0)])
    return np.array([each.sum(0, np.uint8) for each in parts])


def _site_values(
    bases: Array, carries: Array, called: Array, species: Array, sample: tuple[int, int]
) -> Array:
    """`OF_A_SITE`, as [value, site]."""

    def looked_up(carries: Array, called: Array) -> Array:
        row, column = called.astype(np.intp) * _COUNTS + _by_species(carries, species)
        return _table(sample).take(row * _COUNTS**2 + column, 1)

    values = looked_up(carries, called)
    # A pair that differs is counted at both of its alleles, if each is set against all the rest.
    many = np.flatnonzero(np.bitwise_count(np.bitwise_or.reduce(bases)) > 2)
    each = [looked_up(bases[:, many] == base, called[:, many]) for base in BASES.values()]
    values[:, many] = np.sum(each, 0) / 2
    return values


def site_weights(sample: tuple[int, int]) -> Array:
    """`OF_A_SITE` as [value, i, j], where i and j of the subsample's sequences have an allele."""
    p, q = np.meshgrid(*(np.arange(n + 1) / n for n in sample), indexing="ij")
    within = [2 * x * (1 - x) * n / max(n - 1, 1) for x, n in zip((p, q), sample, strict=True)]
    varies1, varies2, apart = within[0] > 0, within[1] > 0, abs(p - q)
    shared = varies1 & varies2
    classes = shared, shared & (apart > 0.401), apart == 1, (varies1 ^ varies2) & (apart > 0.501)
    return np.array([p * (1 - q) + q * (1 - p), *within, *classes])


@cache
def _table(sample: tuple[int, int]) -> Array:
    """[value, (calls, carriers) of species 1 and of species 2], by hypergeometric subsampling."""
    chances = []
    for size in sample:
        chance = np.zeros((_COUNTS, _COUNTS, size + 1))
        for n, a, i in np.ndindex(chance.shape):
            if n >= max(size, a):
                chance[n, a, i] = comb(a, i) * comb(n - a, size - i) / comb(n, size)
        chances.append(chance.reshape(-1, size + 1))
    table = np.einsum("ai,vij,bj->vab", chances[0], site_weights(sample), chances[1], optimize=True)
    return table.reshape(len(table), -1).astype(np.float32)


def _deviations(carries: Array, is_called: Array, species: Array, individual: Array) -> Array:
    """[individual, site]: its copies of the allele, less those that its species leads one to
    expect. A missing call deviates by 0."""
    frequency = _by_species(carries, species) / _by_species(is_called, species).astype(np.float32)
    each = carries - frequency[species] * is_called
    sums = [each[individual == who].sum(0) for who in np.unique(individual)]
    return np.reshape(sums, (len(sums), each.shape[1]))


def _sets_of_individuals(carries: Array, is_called: Array, individual: Array) -> Array:
    """With a bit for each individual: those that have some of an allele, and those that have only
    that one, as [some or only, allele, site]."""
    alleles = np.array([carries, is_called & ~carries])
    sets = np.zeros((2, 2, carries.shape[1]), np.uint32)
    for bit, who in enumerate(np.unique(individual)):
        own = alleles[:, individual == who]
        sets |= np.array([own.any(1), own.all(1)]) * np.uint32(1 << bit)
    return sets


def _four_haplotypes(left: Array, right: Array) -> Array:
    """A haplotype is certain if an individual has its two alleles, and no other at one site."""
    (some, only), (some_there, only_there) = left[:, :, None], right[:, None]
    return ((some & only_there) | (only & some_there)).all((0, 1))
