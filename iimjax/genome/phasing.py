"""A guess at unknown phase, within each locus. `phase_bias.py` corrects for its mistakes.

An individual that is heterozygous at two sites has one of two pairs of haplotypes. The guess takes
the pair that is commoner among the other individuals, where theirs are certain.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iimjax.genome.pairs import lay
from iimjax.genomes.stored.genotypes import Genotypes, varying
from iimjax.sequences.sites import BASES, MISSING, Array

_FEW_UNPHASED = 0.02  # an individual with a smaller share of such sites counts as phased
_LOOK_BACK = 4  # heterozygous sites that have a say in the phase of the next
_UNSEEN = 0.3  # the count of a haplotype that nobody has


def in_doubt(batch: Genotypes) -> Array:
    """Whether each individual's phase is to be guessed. What the input gave of it is then not
    used, so that a simulation can do just the same."""
    return batch.unphased > _FEW_UNPHASED * batch.heterozygous


class Unphased(Sequence[Genotypes]):
    """Batches whose given phase is not to be believed."""

    def __init__(self, batches: Sequence[Genotypes]) -> None:
        self._batches = batches

    def __len__(self) -> int:
        return len(self._batches)

    def __getitem__(self, index: Any) -> Any:
        batch = self._batches[index]
        return batch._replace(unphased=batch.heterozygous)


def guess_phase(batch: Genotypes, length: int, rng: np.random.Generator) -> Genotypes:
    """The batch with its phase guessed within loci of that length. A polyploid's is left to lot."""
    doubted = np.flatnonzero(in_doubt(batch))
    if not len(doubted):
        return batch
    locus = np.searchsorted(lay(batch, length, remainders=True).first, batch.variable, "right")
    carriers, uncertain = _sets_of_sequences(batch)
    bases = batch.bases.copy()
    for who in doubted:
        own = np.flatnonzero(batch.individual == who)
        sites = np.flatnonzero(varying(bases[own]))
        alleles = bases[np.ix_(own, sites)]
        lots = np.where(alleles == MISSING, 1, rng.random(alleles.shape))
        alleles = np.take_along_axis(alleles, np.argsort(lots, 0), 0)
        if len(own) == 2:
            swapped = _swaps(carriers[alleles, sites], uncertain[sites], locus[sites])
            alleles = np.where(swapped, alleles[::-1], alleles)
        bases[np.ix_(own, sites)] = alleles
    return batch._replace(bases=bases)


def _sets_of_sequences(batch: Genotypes) -> tuple[Array, Array]:
    """With one bit for each sequence: those that have each base at each site, as [base, site], and
    those whose individual is heterozygous there."""
    carriers = np.zeros((max(BASES.values()) + 1, len(batch.variable)), np.uint64)
    uncertain = np.zeros(len(batch.variable), np.uint64)
    for sequence, bases in enumerate(batch.bases):
        bit = np.uint64(1 << sequence)
        carriers[bases, np.arange(len(bases))] |= bit
        own = batch.bases[batch.individual == batch.individual[sequence]]
        uncertain[varying(own)] |= bit
    return carriers, uncertain


def _swaps(carriers: Array, uncertain: Array, locus: Array) -> Array:
    """Where to swap a diploid's alleles, whose carriers are [allele, heterozygous site]."""
    sign = np.ones(len(locus))
    # Nobody else can tell which haplotype has a singleton, so that keeps its random order.
    shared = np.flatnonzero((np.bitwise_count(carriers) > 1).all(0))
    carriers, uncertain, locus = carriers[:, shared], uncertain[shared], locus[shared]
    rank = np.arange(len(locus)) - np.searchsorted(locus, locus)

    odds = np.zeros((_LOOK_BACK + 1, len(locus)))  # log odds of the order as it stands, by lag
    for lag in range(1, _LOOK_BACK + 1):
        site = np.flatnonzero(rank >= lag)
        certain = ~(uncertain[site] & uncertain[site - lag])
        haplotypes = carriers[:, None, site] & carriers[None, :, site - lag] & certain
        seen = np.log(np.bitwise_count(haplotypes).astype(float) + _UNSEEN)
        odds[lag, site] = (seen[0, 0] + seen[1, 1]) - (seen[0, 1] + seen[1, 0])

    for step in range(1, rank.max(initial=0) + 1):
        site = np.flatnonzero(rank == step)
        lags = range(1, min(step, _LOOK_BACK) + 1)
        vote = sum(odds[lag, site] * sign[shared[site - lag]] for lag in lags)
        sign[shared[site]] = np.where(vote < 0, -1, 1)
    return sign < 0
