"""How many differences a pair shows at a locus, beside what its genealogy alone would give.

Missing calls hide differences, and a high mutation rate adds some. Either multiplies the mean of a
Poisson count by a known factor e, the *exposure*. Then E (1 - s/e)^k = E exp(-s T), whatever e is.
"""

from typing import NamedTuple

import numpy as np

from iimjax.genome.pairs import Layout, Pairs
from iimjax.genomes.stored.bits import count_between, unpacked
from iimjax.genomes.stored.genotypes import Genotypes, varying
from iimjax.sequences.sites import MISSING, Array

_PRIOR_DIFFERENCES = 20  # a flank with as many from the outgroup is half believed
_RATES = 0.4, 2.5  # an outgroup that says less or more is more likely misaligned


class Clock(NamedTuple):
    """How an outgroup tells the relative mutation rate of a locus."""

    divergence: float  # its mean, per site
    reach: int  # of the flanks, on either side
    slope: float  # of the species' relative divergence on the relative divergence of the flanks


def exposures(batch: Genotypes, pairs: Pairs, loci: Layout, clock: Clock | None) -> Array:
    """As [pair, locus]."""
    shown = differences_shown(batch, pairs) / loci.length
    exposure = pairs.compared(loci.first, loci.first + loci.length) * shown[:, None]
    return exposure * relative_rates(batch, loci, clock) if clock else exposure


def differences_shown(batch: Genotypes, pairs: Pairs) -> Array:
    """The share of each pair's differences that no-calls at variants alone leave to be seen."""
    seen = variants_seen(batch)[batch.individual]
    apart = batch.individual[pairs.one] != batch.individual[pairs.other]
    return seen[pairs.one] * np.where(apart, seen[pairs.other], 1)


def variants_seen(batch: Genotypes) -> Array:
    """Each individual's rate of calls at variable sites, over that at other sites.

    A VCF of variants has no-calls only at variable sites, so they hide differences but hardly any
    sites. Only sites that vary among the other individuals count, which do not depend on this
    one's calls; and only those after a called site, which leaves out stretches without reads.
    """
    seen = np.ones(len(batch.heterozygous))
    for who in np.unique(batch.individual):
        own = batch.individual == who
        lacking = batch.bases[own.argmax()] == MISSING
        if not lacking.any():
            continue
        called = unpacked(batch.called[own.argmax()])
        usual = np.count_nonzero(called[1:] & called[:-1]) / np.count_nonzero(called)
        varies = varying(batch.bases[~own])
        judged = ~lacking[varies & called[batch.variable - 1]]
        expected = usual * len(judged)
        if judged.sum() < expected - 3 * np.sqrt(expected * (1 - usual)):
            seen[who] = judged.sum() / expected
    return seen


def relative_rates(batch: Genotypes, loci: Layout, clock: Clock) -> Array:
    """Of each locus."""
    return np.clip(1 + clock.slope * (flank_divergence(batch, loci, clock) - 1), *_RATES)


def flank_divergence(batch: Genotypes, loci: Layout, clock: Clock) -> Array:
    """From the outgroup, relative to its mean. A locus's own is left out: it holds some of the
    very mutations that the rate is to predict."""
    end = loci.first + loci.length
    running = np.append(0, np.cumsum(batch.divergence, dtype=float))
    low, high = running[np.searchsorted(batch.diverged, [loci.first, end])]
    expected = clock.divergence * count_between(batch.outgroup_called, loci.first, end)

    contig = np.cumsum(np.append(0, batch.chrom[1:] != batch.chrom[:-1]))[loci.island]
    along = contig * (loci.start.max(initial=0) + 2 * clock.reach) + loci.start
    left = np.searchsorted(along, along - clock.reach)
    right = np.searchsorted(along, along + clock.reach, side="right")

    def around(values: Array) -> Array:
        sums = np.append(0, np.cumsum(values))
        return sums[right] - sums[left] - values + _PRIOR_DIFFERENCES

    return around(high - low) / around(expected)
