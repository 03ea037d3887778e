"""A first look at the genotypes: who was called, how often, and how much the samples differ."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from iimjax.genomes.stored.bits import unpacked
from iimjax.genomes.stored.genotypes import Genotypes, varying
from iimjax.genomes.summaries.diversity import Diversity, diversity_of, joined
from iimjax.genomes.summaries.variants import Variants, windows_of
from iimjax.sequences.sites import Array

_WHOLE_CONTIG = 1 << 40  # a width of window that cuts none


@dataclass
class Calls:
    """What one species has at the variable sites."""

    ploidy: dict[int, int] = field(default_factory=dict)  # by individual
    # At how many sites so many individuals, and so many sequences, are called.
    individuals: Counter[int] = field(default_factory=Counter)
    sequences: Counter[int] = field(default_factory=Counter)


@dataclass
class Survey:
    """Totals over all the batches."""

    contigs: set[str]
    diversity: Diversity  # of each contig, or its part in a batch
    calls: tuple[Calls, Calls]
    no_calls: Array  # [species, 3]: see `_no_calls`

    @property
    def shown(self) -> float:
        """The share of variable sites that no-calls at such sites alone leave to be seen."""
        sites, lacking, usual = self.no_calls.T
        is_real = lacking > usual + 3 * np.sqrt(usual)
        return float(np.prod((sites - lacking + 1)[is_real] / (sites - usual + 1)[is_real]))


def survey_of(batch: Genotypes, variants: Variants) -> Survey:
    """Of one batch."""

    def counted(values: Array) -> Counter[int]:
        return Counter(dict(enumerate(np.bincount(values.sum(0, int)).tolist())))

    one, two = (
        Calls(
            dict(zip(each.individual.tolist(), each.ploidy.tolist(), strict=True)),
            counted(each.called),
            counted(each.sequences),
        )
        for each in variants.samples
    )
    diversity = diversity_of(variants, windows_of(batch, _WHOLE_CONTIG))
    return Survey(set(batch.chrom.tolist()), diversity, (one, two), _no_calls(batch))


def _no_calls(batch: Genotypes) -> Array:
    """A VCF of variants has no-calls only at variable sites, so they hide differences but hardly
    any sites. For each species, this counts the sites that can judge that; those of them at which
    it has no call; and how many would lack one at the rate of all sites.

    They are the sites that vary in the other species, which does not depend on this one's calls,
    and that follow a called site, which leaves out stretches without reads.
    """
    counts = []
    for own in (batch.species == 0, batch.species == 1):
        called = unpacked(np.bitwise_or.reduce(batch.called[own]))
        usual = np.count_nonzero(called[:-1] & ~called[1:]) / np.count_nonzero(called)
        judges = batch.variable[varying(batch.bases[~own]) & called[batch.variable - 1]]
        counts.append([len(judges), np.count_nonzero(~called[judges]), usual * len(judges)])
    return np.array(counts)


def whole_survey(parts: Iterable[Survey]) -> Survey:
    """Of all the batches together."""
    parts, calls = list(parts), (Calls(), Calls())
    for part in parts:
        for total, own in zip(calls, part.calls, strict=True):
            total.ploidy |= {i: max(n, total.ploidy.get(i, 0)) for i, n in own.ploidy.items()}
            total.individuals += own.individuals
            total.sequences += own.sequences
    contigs = set().union(*(part.contigs for part in parts))
    no_calls = np.sum([part.no_calls for part in parts], 0)
    return Survey(contigs, joined(part.diversity for part in parts), calls, no_calls)
