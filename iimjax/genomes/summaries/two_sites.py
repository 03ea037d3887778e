"""The observed products at two sites: how often one pair differs at x, and one pair at y.

Each is divided by the product of the species' divergences at the same two sites. That cancels
mutation rates that vary at any scale, and holes in the data, whether or not a mask shows them.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from iimjax.genomes.summaries.plan import Plan, Species
from iimjax.genomes.summaries.variants import Sample, Variants, Windows, alike
from iimjax.sequences.sites import Array

# `expected_products` in fitting/expected.py has the same order.
KINDS = (
    "one pair within 1",
    "one pair within 2",
    "one pair between",
    "within 1, and between",
    "within 2, and between",
    "within 1, and within 2",
    "one individual of 1",
    "one individual of 2",
)
_ENOUGH_PAIRS = 24  # of one kind; more add little once every individual is in some pair


class Differences(NamedTuple):
    """Of some pairs of alleles, as [pair, site]."""

    chance: Array  # that the two differ; 0 where that is not known
    is_known: Array


class ProductSums(NamedTuple):
    """Over the pairs of sites in each class of distance, by the window of the first site."""

    products: Array  # [kind, distance, window]
    divergences: Array  # [kind, distance, window]: their product, where the kind's calls are there
    # [species, distance, window]: the same for all pairs of sites, times the chance that an
    # individual drawn from those called at x is also the one drawn at y; and without that chance.
    overlaps: Array
    all_divergences: Array  # [distance, window]


def product_sums(variants: Variants, windows: Windows, plan: Plan) -> ProductSums:
    """The sums of products in one batch. A kind that the plan does not allow has only zeros."""
    reach = [np.searchsorted(variants.position, variants.position + edge) for edge in plan.edges]

    def summed(at_x: Array, at_y: Array) -> Array:
        """[distance, window]: at_x[pair, x] · at_y[pair, y], averaged over the pairs. The sum over
        y is a difference of two running sums, so the time is linear in the sites."""
        running = np.zeros((at_y.shape[1] + 1, len(at_y)), np.float32)
        np.cumsum(at_y.T, 0, out=running[1:])
        rows, sums = np.ascontiguousarray(at_x.T), np.zeros((len(reach[1:]), at_x.shape[1]))
        for i, total in enumerate(sums):
            ahead = running.take(reach[i + 1], 0) - running.take(reach[i], 0)
            total[:] = np.einsum("sp,sp->s", rows, ahead)
        return windows.sums(variants, sums) / len(at_x)

    divergence = variants.divergence[None]
    everywhere = summed(divergence, divergence)
    products, divergences = np.zeros((2, len(KINDS), *everywhere.shape))
    for kind, (x, y) in _compared(variants, plan).items():
        if x is not y:  # either site may come first
            x, y = (
                Differences(*map(np.vstack, zip(a, b, strict=True))) for a, b in [(x, y), (y, x)]
            )
        products[kind] = summed(x.chance, y.chance)
        is_complete = x.is_known.all()
        divergences[kind] = (
            everywhere if is_complete else summed(divergence * x.is_known, divergence * y.is_known)
        )

    def overlap(called: Array) -> Array:
        if called.all():
            return everywhere / len(called)
        drawn = divergence * called / called.sum(0, np.float32)
        return summed(drawn, drawn) * len(called)

    overlaps = np.array([overlap(each.called) for each in variants.samples])
    return ProductSums(products, divergences, overlaps, everywhere)


def _compared(variants: Variants, plan: Plan) -> dict[int, tuple[Differences, Differences]]:
    """The pairs of alleles at x and at y, for each kind that the samples allow."""
    one, two = variants.samples
    found: dict[str, tuple[Differences, Differences]] = {}
    if not all(each.is_lone for each in plan.species):
        between = _of_pairs(one, two, _pairs_between(len(one.ploidy), len(two.ploidy)))
        found["one pair between"] = between, between
    means = []
    for name, own, other, species in zip("12", (one, two), (two, one), plan.species, strict=True):
        heterozygous = Differences(own.heterozygosity(), own.sequences > 1)
        if species.uses_heterozygosity:
            found[f"one individual of {name}"] = heterozygous, heterozygous
        if not species.is_lone and len(own.ploidy) > 1:
            pairs = _of_pairs(own, own, _pairs_within(len(own.ploidy)))
            found[f"one pair within {name}"] = pairs, pairs
        if _has_pairs(species):
            within = heterozygous if species.is_lone else Differences(*own.distance_to_others())
            apart = own.called - alike(own.shares, other.frequencies()[:, None])
            found[f"within {name}, and between"] = within, Differences(apart, own.called)
            known = within.is_known.sum(0, np.float32)[None]
            means.append(Differences(within.chance.sum(0) / np.maximum(known, 1), known > 0))
    if len(means) == 2:
        found["within 1, and within 2"] = means[0], means[1]
    return {KINDS.index(name): each for name, each in found.items()}


def _has_pairs(species: Species) -> bool:
    return not species.is_lone or species.uses_heterozygosity


def _of_pairs(one: Sample, other: Sample, pairs: list[tuple[int, int]]) -> Differences:
    first, second = np.transpose(pairs)
    is_known = one.called[first] & other.called[second]
    same = np.array([alike(one.shares[:, i], other.shares[:, j]) for i, j in pairs])
    return Differences(is_known - same, is_known)


def _pairs_within(n: int) -> list[tuple[int, int]]:
    """Each individual with the next few around a circle, so that all are used equally."""
    steps = range(1, min(n // 2, max(1, _ENOUGH_PAIRS // n)) + 1)
    return sorted({(min(i, (i + k) % n), max(i, (i + k) % n)) for i, k in product(range(n), steps)})


def _pairs_between(n1: int, n2: int) -> list[tuple[int, int]]:
    """Each individual of the larger sample with a few of the smaller."""
    larger, smaller = max(n1, n2), min(n1, n2)
    steps = range(min(smaller, max(1, _ENOUGH_PAIRS // larger)))
    pairs = [(i, (i + k) % smaller) for i, k in product(range(larger), steps)]
    return pairs if n1 >= n2 else [(j, i) for i, j in pairs]
