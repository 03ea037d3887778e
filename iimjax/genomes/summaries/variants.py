"""A batch's variable sites as each individual's shares of the four bases, and its windows.

A share needs no phase. Every summary is linear in each individual's shares at a site, so it is the
mean over all the ways to draw one allele from each individual.
"""

from typing import NamedTuple

import numpy as np

from iimjax.genomes.stored.bits import count_between
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.sequences.sites import BASES, Array


class Sample(NamedTuple):
    """The individuals of one species, at the variable sites that both species have a call at."""

    individual: Array  # [individual]: its number
    ploidy: Array  # [individual]
    carries: Array  # [base, sequence, site]: whether the sequence has that base
    shares: Array  # [base, individual, site]; all 0 without a call
    sequences: Array  # [individual, site]: how many of its sequences are called

    @property
    def called(self) -> Array:
        """[individual, site]: whether it has a call."""
        return self.sequences > 0

    def frequencies(self) -> Array:
        """[base, site]: the mean shares of the individuals that are called."""
        return self.shares.sum(1) / self.called.sum(0, np.float32)

    def heterozygosity(self) -> Array:
        """[individual, site]: the chance that two of its own sequences differ; 0 if it has one."""
        own = self.sequences.astype(np.float32)
        return (self.called - alike(self.shares, self.shares)) * own / np.maximum(own - 1, 1)

    def distance_to_others(self) -> tuple[Array, Array]:
        """[individual, site]: the chance that its allele differs from that of another individual
        of the species; and whether it and some other are called."""
        others = self.called.sum(0, np.float32) - 1
        is_known = self.called & (others > 0)
        same = alike(self.shares, self.shares.sum(1, keepdims=True) - self.shares)
        return is_known - same / np.maximum(others, 1), is_known


class Variants(NamedTuple):
    """The variable sites of a batch at which both species have a call."""

    samples: tuple[Sample, Sample]
    place: Array  # [site], in the batch
    position: Array  # [site]: along a line on which different contigs lie far apart
    divergence: Array  # [site]: the chance that alleles of the two species differ


class Windows(NamedTuple):
    """Pieces of contigs, of a fixed width at most. A short locus is one window."""

    chrom: Array  # [window]
    start: Array  # [window]: the position of its first site with data
    end: Array  # [window]: past its last
    first: Array  # [window]: its place in its batch
    sites: Array  # [window]: those at which both species have a call

    def holding(self, places: Array) -> Array:
        """The window of each of those places in the batch."""
        return np.searchsorted(self.first, places, "right") - 1

    def sums(self, variants: Variants, values: Array) -> Array:
        """[..., window], from values [..., site]."""
        begins = np.searchsorted(variants.place, self.first)
        has_variants = np.diff(begins, append=len(variants.place)) > 0
        sums = np.zeros((*values.shape[:-1], len(begins)))
        sums[..., has_variants] = np.add.reduceat(values, begins[has_variants], -1, float)
        return sums


def alike(one: Array, other: Array) -> Array:
    """The chance that alleles drawn by two sets of shares [base, ...] are the same base."""
    return np.einsum("b...,b...->...", one, other)


def variants_of(batch: Genotypes, wanted: Array | bool = True) -> Variants:
    """Those of the batch's variable sites that are `wanted`, and called in both species."""
    rows = batch.species == 0, batch.species == 1
    kept = wanted & batch.bases[rows[0]].any(0) & batch.bases[rows[1]].any(0)
    bases, place = batch.bases.compress(kept, 1), batch.variable[kept]
    one, two = (_sample(bases[own], batch.individual[own]) for own in rows)
    island = np.searchsorted(batch.first, place, "right") - 1
    offset = (np.cumsum(_begins_contig(batch)) << 40) + batch.start - batch.first
    divergence = 1 - alike(one.frequencies(), two.frequencies())
    return Variants((one, two), place, place + offset[island], divergence)


def windows_of(batch: Genotypes, width: int) -> Windows:
    """The batch's islands are cut at multiples of the width, and the pieces between two such cuts
    are joined. A contig that lies wholly within one width of its start is not cut."""
    lowest, highest = batch.start // width, (batch.start + batch.span - 1) // width
    pieces = highest - lowest + 1
    island = np.repeat(np.arange(len(pieces)), pieces)
    nth = np.arange(len(island)) - (np.cumsum(pieces) - pieces)[island]
    cell = lowest[island] + nth
    start = np.maximum(cell * width, batch.start[island])
    end = np.minimum((cell + 1) * width, (batch.start + batch.span)[island])
    first = start + (batch.first - batch.start)[island]
    sites = count_between(called_in_both(batch), first, first + end - start)
    is_new = (_begins_contig(batch)[island] & (nth == 0)) | (np.diff(cell, prepend=-1) != 0)
    begins = np.flatnonzero(is_new)
    ends, sites = np.maximum.reduceat(end, begins), np.add.reduceat(sites, begins)
    return Windows(batch.chrom[island[begins]], start[begins], ends, first[begins], sites)


def called_in_both(batch: Genotypes) -> Array:
    """The places at which each species has a call, as packed bits."""
    one, two = (np.bitwise_or.reduce(batch.called[batch.species == i]) for i in (0, 1))
    return one & two


def _begins_contig(batch: Genotypes) -> Array:
    """Whether each island is the first of its contig in the batch."""
    follows = (batch.chrom[1:] == batch.chrom[:-1]) & (np.diff(batch.start) > 0)
    return np.append(True, ~follows)


def _sample(bases: Array, individual: Array) -> Sample:
    numbers, first, ploidy = np.unique(individual, return_index=True, return_counts=True)
    carries = bases == np.array(list(BASES.values()), np.uint8)[:, None, None]
    copies = np.zeros((len(BASES), len(numbers), bases.shape[1]), np.uint8)
    for row, (begin, count) in enumerate(zip(first, ploidy, strict=True)):
        carries[:, begin : begin + count].sum(1, np.uint8, out=copies[:, row])
    sequences = copies.sum(0, np.uint8)
    shares = copies / np.maximum(sequences, 1).astype(np.float32)
    return Sample(numbers, ploidy, carries, shares, sequences)
