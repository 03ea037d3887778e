"""A first look at the genotypes: who was called, how often, and how much the samples differ."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from iimjax.genomes.stored.genotypes import Genotypes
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


def survey_of(batch: Genotypes, variants: Variants) -> Survey:
    """The survey of one batch."""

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
    return Survey(set(batch.chrom.tolist()), diversity, (one, two))


def whole_survey(parts: Iterable[Survey]) -> Survey:
    """The surveys of all the batches as one."""
    parts, calls = list(parts), (Calls(), Calls())
    for part in parts:
        for total, own in zip(calls, part.calls, strict=True):
            total.ploidy |= {i: max(n, total.ploidy.get(i, 0)) for i, n in own.ploidy.items()}
            total.individuals += own.individuals
            total.sequences += own.sequences
    contigs = set().union(*(part.contigs for part in parts))
    return Survey(contigs, joined(part.diversity for part in parts), calls)
