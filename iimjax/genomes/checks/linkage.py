"""Recognising a genome that is one genealogy: an organelle, a Y chromosome, or clones.

Its sites are not independent evidence, however many they are. The sign is linkage disequilibrium
that is well above chance, and does not decay with distance.
"""

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.summaries.variants import Sample, Variants
from iimjax.sequences.sites import Array

_MOST_SITES = 2000  # pairs of each kind, in a batch


def linkage_sums(variants: Variants) -> Array:
    """[species, 4]: the pairs of polymorphic sites that were looked at, and their sums of r² for
    neighbours, for sites half a batch apart, and for those with the individuals shuffled."""
    return np.array([_sums(each, variants.position) for each in variants.samples])


def is_one_genealogy(sums: Array) -> bool:
    """From the `linkage_sums` of all batches. It takes three individuals of a species to tell."""
    pairs, near, far, shuffled = sums.sum(0)
    chance = policy.BEYOND_CHANCE * np.sqrt(pairs / 6)  # each r² has a variance of about 1/12
    is_linked = far - shuffled > max(policy.DISTANT_LINKAGE * pairs, chance)
    return bool(is_linked and far - shuffled > policy.UNDECAYED_LINKAGE * (near - shuffled))


def _sums(sample: Sample, position: Array) -> list[float]:
    frequencies = sample.frequencies()
    polymorphic = np.flatnonzero(frequencies.max(0) < 1)
    # Neighbours on different loci would be no more linked than distant sites in any genome.
    has_neighbour = np.flatnonzero(np.diff(position[polymorphic]) < policy.NEIGHBOURS)
    if len(sample.ploidy) < policy.INDIVIDUALS_FOR_LINKAGE or len(has_neighbour) < 4:
        return [0, 0, 0, 0]

    def standardised(nth: Array) -> Array:
        """[site, individual]: the share of the commonest base, with mean 0 and length 1."""
        sites = polymorphic[nth % len(polymorphic)]
        base = frequencies[:, sites].argmax(0)
        centred = sample.shares[base, :, sites] - frequencies[base, sites, None]
        centred *= sample.called[:, sites].T
        return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-4)

    nth = has_neighbour[:: len(has_neighbour) // _MOST_SITES + 1]
    here, near, far = (standardised(nth + step) for step in (0, 1, len(polymorphic) // 2))
    shuffled = np.random.default_rng(0).permuted(far, axis=1)
    return [len(nth), *(float(np.sum((here * each).sum(1) ** 2)) for each in (near, far, shuffled))]
