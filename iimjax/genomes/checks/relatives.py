"""Finding duplicated samples and close relatives, which would pass for a recent bottleneck.

Kinship is the robust estimate of Manichaikul et al. (2010), for any ploidy: (1 - d / d0) / 2, where
d is half the squared distance between two individuals' shares of the bases, and d0 is what the less
heterozygous of them leads one to expect of an unrelated pair.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.summaries.survey import Survey
from iimjax.genomes.summaries.variants import Variants, alike
from iimjax.sequences.sites import Array
from iimjax.verdicts import Relatives


def pair_sums(variants: Variants, individuals: int) -> Array:
    """Three arrays [i, j], by the individuals' numbers, of sums over the sites called in both: the
    sites, d, and the chance that two alleles drawn from i with replacement differ."""
    shares = np.concatenate([each.shares for each in variants.samples], 1)
    called = np.vstack([each.called for each in variants.samples]).astype(np.float32)
    sites, own = called @ called.T, alike(shares, shares) @ called.T
    distance = (own + own.T) / 2 - (shares @ shares.swapaxes(1, 2)).sum(0)
    numbers = np.concatenate([each.individual for each in variants.samples])
    sums = np.zeros((3, individuals, individuals))
    sums[:, numbers[:, None], numbers] = sites, distance, sites - own
    return sums


def find_relatives(
    sums: Array, survey: Survey, names: Sequence[str]
) -> tuple[list[Relatives], set[int]]:
    """The related pairs, and the individuals to leave out: of duplicates or first-degree relatives
    within a species, the one with fewer calls."""
    sites, distance, heterozygosity = sums
    ploidy = survey.calls[0].ploidy | survey.calls[1].ploidy
    species = {i: own for own, calls in enumerate(survey.calls) for i in calls.ploidy}
    per_site = distance / np.maximum(sites, 1)
    typical = [_typical(per_site, sites, list(calls.ploidy)) for calls in survey.calls]
    found, left_out = [], set[int]()
    for i, j in combinations(sorted(ploidy), 2):
        is_haploid = min(ploidy[i], ploidy[j]) == 1
        # Paralogues raise heterozygosity, but not the distance of a typical pair.
        unrelated = min(typical[species[i]], typical[species[j]]) * max(sites[i, j], 1)
        if not is_haploid:
            own = (heterozygosity[a, b] / (ploidy[a] - 1) for a, b in ((i, j), (j, i)))
            unrelated = min(unrelated, *own)
        differences = unrelated * min(ploidy[i], ploidy[j])
        if not policy.DIFFERENCES_FOR_DUPLICATES <= differences < np.inf:
            continue
        kinship = float(1 - distance[i, j] / unrelated) / 2
        relation = _relation(kinship, is_haploid, differences)
        if relation is None:
            continue
        lesser = i if sites[i, i] < sites[j, j] else j
        leaves = (
            kinship > policy.FIRST_DEGREE and species[i] == species[j] and not {i, j} & left_out
        )
        left_out |= {lesser} if leaves else set()
        found.append(
            Relatives((names[i], names[j]), kinship, relation, names[lesser] if leaves else None)
        )
    return found, left_out


def _typical(per_site: Array, sites: Array, individuals: list[int]) -> float:
    """The median d of a species' pairs, if it has enough that one related pair cannot set it."""
    pairs = [per_site[pair] for pair in combinations(individuals, 2) if sites[pair]]
    return float(np.median(pairs)) if len(pairs) > 2 else np.inf


def _relation(kinship: float, is_haploid: bool, differences: float) -> Any:
    if kinship > (policy.IDENTICAL_HAPLOIDS if is_haploid else policy.DUPLICATES):
        return "duplicates"
    if (
        is_haploid
        or differences < policy.DIFFERENCES_FOR_RELATIVES
        or kinship <= policy.SECOND_DEGREE
    ):
        return None
    return "first-degree relatives" if kinship > policy.FIRST_DEGREE else "second-degree relatives"
