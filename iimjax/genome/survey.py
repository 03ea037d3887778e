"""A first look at the genotypes: how many there are, and how much they differ."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from iimjax.genome.exposure import differences_shown
from iimjax.genome.pairs import Pairs
from iimjax.genome.phasing import in_doubt
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.sequences.sites import Array


@dataclass
class Survey:
    """Totals over all the batches."""

    contigs: set[str] = field(default_factory=set)
    spans: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # of the islands
    sites: int = 0
    variable: int = 0
    hidden: float = 0.0  # of those, how many an average pair lacks through no-calls at them alone
    sequences: Array = field(default_factory=lambda: np.zeros(2, int))
    # By kind of pair: 11, 22 and 12; and then those of 11 and of 22 within an individual.
    compared: Array = field(default_factory=lambda: np.zeros(5))
    differences: Array = field(default_factory=lambda: np.zeros(5))
    heterozygous: int = 0
    guessed: int = 0
    outgroup_sites: int = 0
    outgroup_differences: float = 0.0

    @property
    def per_site(self) -> Array:
        """Differences, by kind of pair; NaN for one that does not occur."""
        return self.differences / np.where(self.compared > 0, self.compared, np.nan)

    @property
    def unphased(self) -> float:
        """The share of heterozygous calls whose phase is to be guessed."""
        return self.guessed / max(self.heterozygous, 1)


def survey(batches: Iterable[Genotypes]) -> Survey:
    """Go through them once."""
    total, spans = Survey(), []
    for batch in batches:
        total.contigs.update(batch.chrom.tolist())
        spans.append(batch.span)
        one, other = (np.bitwise_or.reduce(batch.called[batch.species == i]) for i in (0, 1))
        total.sites += int(np.bitwise_count(one & other).sum())
        total.variable += len(batch.variable)
        total.sequences = np.maximum(total.sequences, np.bincount(batch.species))
        pairs, whole = Pairs(batch), (batch.first[:1], batch.first[-1:] + batch.span[-1])
        inside = batch.individual[pairs.one] == batch.individual[pairs.other]
        shown = differences_shown(batch, pairs)
        total.hidden += (1 - shown.mean()) * len(batch.variable)
        for sums, counts in (
            (total.compared, pairs.compared(*whole)[:, 0] * shown),
            (total.differences, pairs.differences(*whole)[:, 0]),
        ):
            sums[:3] += np.bincount(pairs.state, counts, 3)
            sums[3:] += np.bincount(pairs.state[inside], counts[inside], 2)
        total.heterozygous += int(batch.heterozygous.sum())
        total.guessed += int(batch.heterozygous @ in_doubt(batch))
        total.outgroup_sites += int(np.bitwise_count(batch.outgroup_called).sum())
        total.outgroup_differences += float(batch.divergence.sum(dtype=float))
    total.spans = np.concatenate([total.spans, *spans])
    return total
