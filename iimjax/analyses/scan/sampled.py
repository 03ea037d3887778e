"""The individuals and the sites that `scan` uses, of all that `infer` stored."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from iimjax.genomes.stored.genotypes import Genotypes, masked, with_sequences, without
from iimjax.genomes.stored.store import Counts
from iimjax.scanning.patterns import MOST_DIPLOIDS
from iimjax.sequences.samples import some
from iimjax.verdicts import TOO_DIVERGENT, Genome

_LOOKED_AT = 50  # batches, which show who has the most calls
_GRADES = 20  # of completeness. Within one, the seed chooses.


def spread(batches: Sequence[Genotypes], most: int) -> Iterator[Genotypes]:
    """So many of the batches, at even steps."""
    return (batches[i] for i in range(0, len(batches), -(-len(batches) // most)))


class Sampled(Sequence[Genotypes]):
    """The batches without the relatives and the spans that `infer` left out, and with the same
    few individuals in each."""

    def __init__(self, counts: Counts, genome: Genome, seed: int) -> None:
        names = counts.about["individuals"]
        relatives = {each.left_out for each in genome.relatives}
        self._counts = counts
        spans = defaultdict(list)
        for each in genome.left_out_windows:
            if each.reason != TOO_DIVERGENT:  # as a strong barrier is too
                spans[each.chrom].append((each.start, each.end))
        self.left_out = {chrom: np.array(own) for chrom, own in spans.items()}
        self.notes: list[str] = []
        related = [number for number, name in enumerate(names) if name in relatives]
        if related:
            self.notes.append(
                f"Left out, as infer did, for being related to others: "
                f"{some(names[number] for number in related)}."
            )
        self._kept: list[int] = []
        is_subset = False
        for species, (calls, ploidy) in enumerate(_completeness(counts, related)):
            chosen = _chosen(calls, ploidy, np.random.default_rng([seed, 3, species]))
            self._kept += chosen
            if len(chosen) < len(ploidy) or ploidy.total() > 2 * MOST_DIPLOIDS:
                is_subset = True
                self.notes.append(
                    f"Of the {len(ploidy)} individuals of {counts.about['species'][species]}, the "
                    f"scan used {len(chosen)}, since it takes at most {MOST_DIPLOIDS}, with "
                    f"{2 * MOST_DIPLOIDS} sequences. The seed {seed} drew them from those with the "
                    f"most calls: {some((names[number] for number in chosen), MOST_DIPLOIDS)}."
                )
        self.still_variable = 1.0  # the share of the sites that varied for infer
        if is_subset:
            before, after = np.sum(
                [
                    (len(without(batch, related).variable), len(self._thinned(batch).variable))
                    for batch in spread(counts, _LOOKED_AT)
                ],
                axis=0,
            )
            self.still_variable = max(int(after), 1) / max(int(before), 1)

    def __len__(self) -> int:
        return len(self._counts)

    def __getitem__(self, index: Any) -> Any:
        return masked(self._thinned(self._counts[index]), self.left_out)

    def _thinned(self, batch: Genotypes) -> Genotypes:
        kept = np.isin(batch.individual, self._kept)
        for species in (0, 1):  # one individual, such as a pool, may have too many sequences
            kept[np.flatnonzero(kept & (batch.species == species))[2 * MOST_DIPLOIDS :]] = False
        return with_sequences(batch, kept)


def _completeness(counts: Counts, left_out: list[int]) -> list[tuple[Counter[int], Counter[int]]]:
    """For each species, by individual: the variable sites where it has a call, and its ploidy."""
    found: list[tuple[Counter[int], Counter[int]]] = [(Counter(), Counter()) for _ in range(2)]
    for batch in spread(counts, _LOOKED_AT):
        for number in np.setdiff1d(batch.individual, left_out).tolist():
            own = batch.individual == number
            calls, ploidy = found[batch.species[own][0]]
            calls[number] += int(batch.bases[own].any(0).sum())
            ploidy[number] = max(ploidy[number], int(own.sum()))
    return found


def _chosen(calls: Counter[int], ploidy: Counter[int], rng: np.random.Generator) -> list[int]:
    """As many as there is room for, and at least one. A haploid takes the room of a diploid."""
    best = max([1, *calls.values()])
    drawn = rng.permutation(sorted(ploidy)).tolist()
    drawn.sort(key=lambda number: -round(_GRADES * calls[number] / best))
    room = np.cumsum([-(-ploidy[number] // 2) for number in drawn])
    return sorted(drawn[: max(1, int((room <= MOST_DIPLOIDS).sum()))])
