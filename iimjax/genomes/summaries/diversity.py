"""Diversity, divergence and heterozygosity in each window, and FST and FIS with their errors.

No-calls may fall on variable sites alone, so the sites at which a statistic is known cannot be
counted. Instead it is measured against the divergence at those same sites, which needs only one
call in each species.
"""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.summaries.covariance import Estimates, over_stretches, ratios
from iimjax.genomes.summaries.variants import Variants, Windows
from iimjax.sequences.sites import Array

Table = TypeVar("Table", bound=tuple)


class Diversity(NamedTuple):
    """Sums over the variable sites of each window. Every array's last axis is the window."""

    sites: Array  # those at which both species have a call, and a variant would be seen
    variable: Array
    divergence: Array
    diversity: Array  # [species, window]: of alleles from two individuals
    divergence_at_diversity: Array  # [species, window]: at the sites where that is known
    heterozygosity: Array  # [species, window]: of alleles from one individual
    divergence_at_heterozygosity: Array

    @property
    def between(self) -> float:
        """The divergence per site."""
        return float(self.divergence.sum() / max(self.sites.sum(), 1))

    def within(self, species: int) -> float | None:
        """The diversity per site; None if the species has one sequence."""
        sums, divergence = self.within_sums(species)
        return float(sums.sum() / divergence.sum() * self.between) if divergence.any() else None

    def within_sums(self, species: int) -> tuple[Array, Array]:
        """Of diversity, and of the divergence at its sites. A lone individual's own pair serves."""
        if self.divergence_at_diversity[species].any():
            return self.diversity[species], self.divergence_at_diversity[species]
        return self.heterozygosity[species], self.divergence_at_heterozygosity[species]

    def fst(self) -> tuple[float, float] | None:
        """Hudson's FST and its standard error, from the species whose diversity is known."""
        known = [each for each in map(self.within_sums, (0, 1)) if each[1].any()]
        if not known:
            return None
        each = ratios(*np.swapaxes(known, 0, 1))
        return self._with_error(1 - each.values.mean(), each.deviations.mean(0))

    def fis(self, species: int) -> tuple[float, float] | None:
        """FIS and its standard error; None for haploids, or a lone individual."""
        sums = np.array([self.heterozygosity[species], self.diversity[species]])
        known = self.divergence_at_heterozygosity[species], self.divergence_at_diversity[species]
        if not (known[0].any() and sums[1].any()):
            return None
        (own, apart), (of_own, of_apart) = ratios(sums, np.array(known))
        return self._with_error(1 - own / apart, (of_own - own / apart * of_apart) / apart)

    def unusual_fis(self, species: int) -> float:
        """FIS if it is two standard errors beyond `UNUSUAL_FIS`, either way; otherwise 0."""
        fis, error = self.fis(species) or (0.0, 0.0)
        return fis if abs(fis) > policy.UNUSUAL_FIS + 2 * error else 0.0

    def rate_variance(self) -> float:
        """The variance of relative mutation rates along the genome, roughly: the covariance of the
        relative divergences of neighbouring windows."""
        expected = self.between * self.sites
        excess = self.divergence - expected
        return max(0.0, float(excess[1:] @ excess[:-1] / (expected[1:] @ expected[:-1])))

    def _with_error(self, value: float, deviations: Array) -> tuple[float, float]:
        errors = over_stretches(Estimates(np.array([value]), deviations[None]), self.sites)
        return float(value), float(np.sqrt(errors.covariance[0, 0]))


def diversity_of(variants: Variants, windows: Windows) -> Diversity:
    """The sums of diversity and divergence in each window of one batch."""

    def sums(values: Array, is_known: Array) -> Array:
        """Of the mean over individuals, and of the divergence where there is such a mean."""
        count = is_known.sum(0, np.float32)
        both = values.sum(0) / np.maximum(count, 1), variants.divergence * (count > 0)
        return windows.sums(variants, np.array(both))

    apart = np.array([sums(*each.distance_to_others()) for each in variants.samples])
    own = np.array([sums(each.heterozygosity(), each.sequences > 1) for each in variants.samples])
    variable, divergence = (
        windows.sums(variants, each) for each in (np.ones(len(variants.place)), variants.divergence)
    )
    return Diversity(
        windows.sites, variable, divergence, *apart.swapaxes(0, 1), *own.swapaxes(0, 1)
    )


def joined(parts: Iterable[Table]) -> Table:
    """The tables of several batches as one. The last axis of each of their arrays is the window."""
    tables = list(parts)
    return type(tables[0])(*(np.concatenate(each, -1) for each in zip(*tables, strict=True)))


def only(table: Table, windows: Array) -> Table:
    """Such a table with only the flagged windows."""
    return type(table)(*(each[..., windows] for each in table))
