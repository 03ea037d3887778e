"""Finding the windows that cannot be right: misaligned, or made of collapsed paralogues.

A few of them can hold a third of the variable sites. No test looks at shared alleles, at low
divergence or at diversity short of the divergence, which are the signs of gene flow.
"""

from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, betainc, gammaincinv

from iimjax.genomes import policy
from iimjax.genomes.summaries.diversity import Diversity
from iimjax.genomes.summaries.variants import Variants, Windows
from iimjax.sequences.sites import Array
from iimjax.verdicts import TOO_DIVERGENT, LeftOut

REASONS = (
    "",  # it is kept
    "heterozygous in nearly everyone",
    "a dense cluster of variants",
    TOO_DIVERGENT,
    "beside a paralogue",
)
_KEPT, _HETEROZYGOUS, _CLUSTERED, _DIVERGENT, _BESIDE = range(len(REASONS))


class Signs(NamedTuple):
    """Of trouble in each window. A group is species 1, species 2, or both together."""

    tightest: Array  # [cluster size, window]: the least span of so many variable sites in a row
    heterozygous: Array  # [group, window]: the sites at which nearly everyone is
    log_chance: Array  # [group, window]: the sum over them of `_log_chances`


def signs_of(variants: Variants, windows: Windows) -> Signs:
    """The signs of misalignment and of paralogues in each window of one batch."""
    window = windows.holding(variants.place)
    tightest = np.full((len(policy.CLUSTER_SIZES), len(windows.first)), np.inf)
    for row, size in zip(tightest, policy.CLUSTER_SIZES, strict=True):
        spans = variants.position[size - 1 :] - variants.position[: 1 - size]
        np.minimum.at(row, window[: len(spans)], spans.astype(float))

    counts = [
        np.array([(each.sequences > 1).sum(0), (each.heterozygosity() > 1e-3).sum(0)])
        for each in variants.samples
    ]
    ploidy = max(2, *(int(each.ploidy.max(initial=0)) for each in variants.samples))
    chances = _log_chances(sum(len(each.ploidy) for each in variants.samples), ploidy)
    called, heterozygous = np.swapaxes([*counts, sum(counts)], 0, 1)
    is_suspect = heterozygous >= np.maximum(policy.NEARLY_EVERYONE * called, 2)
    per_site = is_suspect, is_suspect * chances[called, heterozygous]
    return Signs(tightest, *(windows.sums(variants, each) for each in per_site))


def screen(windows: Windows, diversity: Diversity, signs: Signs) -> Array:
    """For each window, the number of its entry in `REASONS`: 0 if it is kept."""
    reasons = np.where(_have_clusters(diversity, signs), _CLUSTERED, _KEPT)
    reasons[(reasons == _KEPT) & _are_too_divergent(diversity, reasons == _KEPT)] = _DIVERGENT
    is_paralogue = _are_too_heterozygous(diversity, signs, reasons == _KEPT)
    # A duplication seldom ends where a window does, and its ends alone are too short to be found.
    touches = (windows.chrom[1:] == windows.chrom[:-1]) & (windows.start[1:] == windows.end[:-1])
    is_beside = np.append(is_paralogue[1:] & touches, False)
    is_beside[1:] |= is_paralogue[:-1] & touches
    reasons[is_beside & (reasons == _KEPT)] = _BESIDE
    reasons[is_paralogue] = _HETEROZYGOUS
    return reasons


def left_out(windows: Windows, reasons: Array) -> list[LeftOut]:
    """The windows that are not kept. Neighbours on one contig with one reason are joined."""
    found = []
    keys = zip(windows.chrom.tolist(), reasons.tolist(), strict=True)
    for (chrom, reason), run in groupby(enumerate(keys), key=lambda each: each[1]):
        if reason != _KEPT:
            rows = [row for row, _ in run]
            start, end = int(windows.start[rows].min()), int(windows.end[rows].max())
            found.append(LeftOut(chrom, start, end, REASONS[reason]))
    return found


def _have_clusters(diversity: Diversity, signs: Signs) -> Array:
    """At a steady density of variable sites, the distance to the nth next has a gamma distribution.
    The mean density is that of the windows that are not yet found wanting."""
    least = gammaincinv(np.array(policy.CLUSTER_SIZES)[:, None] - 1, policy.CLUSTER_CHANCE)
    found = np.zeros(len(diversity.sites), bool)
    for _ in range(policy.SCREEN_ROUNDS):
        density = (diversity.variable[~found].sum() + 1) / (diversity.sites[~found].sum() + 1)
        found |= (signs.tightest * density * policy.CLUSTER_DENSITY < least).any(0)
    return found


@cache
def _log_chances(most: int, ploidy: int) -> Array:
    """[n, k]: the log of how common sites are at which k or more of n individuals are heterozygous,
    beside a pair's differences. Frequencies p have the neutral density 1 / p."""
    p = (np.arange(50) + 0.5) / 50
    n, k = np.indices((most + 1, most + 1))[..., None]
    tail = bdtrc(np.minimum(k - 1, n), n, 1 - p**ploidy - (1 - p) ** ploidy)
    return np.log(np.clip((tail / p).mean(-1), 1e-300, 1))


def _are_too_heterozygous(diversity: Diversity, signs: Signs, is_sound: Array) -> Array:
    """A genealogy with a branch that makes nearly everyone heterozygous is about as rare as such
    sites are. The number of mutations on that branch is then at most geometric, with the mean of a
    pair's differences."""
    sites = max(diversity.sites[is_sound].sum(), 1)
    per_site = diversity.heterozygosity[:, is_sound].sum(1) / sites
    mean = np.append(per_site, per_site.max())[:, None] * diversity.sites + 1e-9
    count = signs.heterozygous
    log_chance = signs.log_chance / np.maximum(count, 1) + count * np.log(mean / (1 + mean))
    is_rare = log_chance < np.log(policy.HETEROZYGOUS_CHANCE)
    return (is_rare & (count >= policy.FEWEST_HETEROZYGOUS)).any(0)


def _are_too_divergent(diversity: Diversity, is_sound: Array) -> Array:
    """Whether any kind of pair differs far more than the species usually do. The divergence of a
    window is taken as negative binomial, fitted to the windows that are not yet found wanting."""
    highest = np.max([diversity.divergence, *(diversity.within_sums(i)[0] for i in (0, 1))], 0)
    per_site = highest / np.maximum(diversity.sites, 1)
    is_outlier = per_site > np.quantile(per_site, 1 - policy.FIRST_SUSPECTS)
    for _ in range(policy.SCREEN_ROUNDS):
        used = is_sound & ~is_outlier
        if not diversity.divergence[used].any():
            return np.zeros(len(used), bool)
        mean = diversity.sites * diversity.divergence[used].sum() / diversity.sites[used].sum()
        excess = ((diversity.divergence - mean) ** 2 - mean)[used].sum() / (mean[used] ** 2).sum()
        shape = 1 / max(excess, policy.LEAST_SPREAD**2)
        chance = betainc(highest + 1e-9, shape, mean / (mean + shape))
        is_outlier = (chance < policy.DIVERGENT_CHANCE) & (highest > policy.DIVERGENT_FACTOR * mean)
    return is_outlier
