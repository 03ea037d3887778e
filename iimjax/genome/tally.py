"""The probes' sums over every pair of sequences, for each window of the genome."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from iimjax.genome.exposure import exposures
from iimjax.genome.pairs import Pairs, lay
from iimjax.genome.phasing import in_doubt
from iimjax.genome.plan import Plan
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.sequences.sites import Array

WINDOW = 10  # long loci
# The state of each kind of pair. Pairs within a species are of two kinds: first those that need no
# guess at the phase, such as a diploid's own two sequences, and last the others.
STATES = np.array([0, 1, 2, 0, 1])


class Tally(NamedTuple):
    """Each locus adds the mean of its pairs to `sums`, and 1 to `loci`."""

    chrom: Array  # [window]
    start: Array  # [window]
    sums: Array  # [window, kind, probe]
    loci: Array  # [window, kind, probe]

    @staticmethod
    def joined(parts: Iterable[Tally]) -> Tally:
        """One after the other. A window that two of them share becomes one."""
        chrom, start, sums, loci = (np.concatenate(each) for each in zip(*parts, strict=True))
        begins = np.flatnonzero(_changes(chrom, start))
        summed = (np.add.reduceat(each, begins) for each in (sums, loci))
        return Tally(chrom[begins], start[begins], *summed)

    @property
    def long_loci(self) -> int:
        """Those with a pair between the species."""
        return int(self.loci[:, 2, 0].sum())


def tally(batch: Genotypes, plan: Plan) -> Tally:
    """Of one batch, whose phase is settled."""
    pairs, layouts = Pairs(batch), [lay(batch, length) for length in plan.lengths]
    short, width = layouts[-1], WINDOW * plan.lengths[0]
    chrom, start = batch.chrom[short.island], short.start // width * width
    begins = _changes(chrom, start)
    windows = int(begins.sum())
    sums, counts = np.zeros((2, windows, len(STATES), len(plan.length)))
    kinds = np.where((pairs.state < 2) & _rest_on_guess(batch, pairs), pairs.state + 3, pairs.state)
    for loci in layouts:
        window = np.searchsorted(short.first[begins], loci.first, "right") - 1
        spans = loci.first, loci.first + loci.length
        k = pairs.differences(*spans)
        exposure = exposures(batch, pairs, loci, plan.clock).astype(np.float32)
        usable = exposure >= plan.least_exposure
        if plan.least_share > plan.least_exposure / 3:  # else no rate makes so few sites enough
            usable &= pairs.compared(*spans) >= plan.least_share * loci.length
        for kind in np.unique(kinds):
            own, s = kinds == kind, plan.s[STATES[kind]].astype(np.float32)
            used, inverse = usable[own], 1 / np.maximum(exposure[own], plan.least_exposure)
            n, differences, odd = used.sum(0), k[own].astype(np.float32), k[own] % 2 == 1
            for probe in np.flatnonzero(plan.length == loci.length):
                values = _power(1 - s[probe] * inverse, differences, odd)
                means = (values * used).sum(0, float) / np.maximum(n, 1)
                sums[:, kind, probe] = np.bincount(window, means, windows)
                counts[:, kind, probe] = np.bincount(window, n > 0, windows)
    return Tally(chrom[begins], start[begins], sums, counts)


def _rest_on_guess(batch: Genotypes, pairs: Pairs) -> Array:
    doubted, one, other = (
        in_doubt(batch),
        batch.individual[pairs.one],
        batch.individual[pairs.other],
    )
    is_diploid = (one == other) & (np.bincount(batch.individual)[one] == 2)
    return (doubted[one] | doubted[other]) & ~is_diploid


def _power(base: Array, k: Array, odd: Array) -> Array:
    """base ** k, in a fifth of the time: NumPy has vector code for exp and log, but not for **."""
    size = np.exp(np.maximum(k * np.log(np.abs(base) + np.float32(1e-30)), -60))
    return np.negative(size, out=size, where=odd & (base < 0)) if base.min(initial=0) < 0 else size


def _changes(chrom: Array, start: Array) -> Array:
    """Whether each differs from the one before."""
    changes = np.ones(len(chrom), bool)
    changes[1:] = (chrom[1:] != chrom[:-1]) | (start[1:] != start[:-1])
    return changes
