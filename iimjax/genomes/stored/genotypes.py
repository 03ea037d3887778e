"""What `infer` keeps of its input: which sites were called, and the bases at those that vary."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from iimjax.genomes.stored.bits import WORD, packed
from iimjax.sequences.distances import Distances
from iimjax.sequences.sites import MISSING, UNPHASED, Array, Sites

MOST_INDIVIDUALS = 100  # of a species, of any ploidy. More add little but time.
_BREAK = 50  # so many sites in a row without data end an island
_BATCH_SITES, _BATCH_CALLS = 1_000_000, 100_000_000  # a batch ends at either
_FLAGS_AT_ONCE = 1 << 22  # before they are packed, each takes a byte
_LABELS = 2, 1 << 20, 1 << 20  # room for species, individuals, and the sequences of each


class Genotypes(NamedTuple):
    """A batch of islands, which are runs of sites with data. They are laid end to end, and a
    site's *place* counts along them."""

    chrom: Array  # [island]
    start: Array  # [island]: its position on the contig
    span: Array  # [island]
    first: Array  # [island]: its place
    species: Array  # [sequence]: 0 or 1, in that order
    individual: Array  # [sequence]: the same number in every batch; its sequences are adjacent
    called: Array  # [sequence, word]
    variable: Array  # [variable site]: its place
    bases: Array  # [sequence, variable site]
    outgroup_called: Array  # [word]
    diverged: Array  # [site where an outgroup differs]: its place
    divergence: Array  # and the mean distance there


class Roster:
    """The individuals that are kept. They are numbered in the order in which their data begin."""

    def __init__(self, seed: int) -> None:
        self.numbers: dict[int, int] = {}  # by `Sites.owner`
        self.crowded: set[int] = set()  # the species that have more
        self._room = [MOST_INDIVIDUALS, MOST_INDIVIDUALS]
        self._rng = np.random.default_rng(seed)

    def rows(self, sites: Sites) -> tuple[Array, Array]:
        """The rows to keep, by species and then by individual, and each one's number."""
        has_data = sites.bases.any((1, 2))
        for species in sorted({0, 1} - self.crowded):
            present = np.unique(sites.owner[has_data & (sites.group == species)]).tolist()
            new = [owner for owner in present if owner not in self.numbers]
            if len(new) > self._room[species]:
                self.crowded.add(species)
                new = sorted(self._rng.permutation(new)[: self._room[species]].tolist())
            self._room[species] -= len(new)
            self.numbers |= {owner: number for number, owner in enumerate(new, len(self.numbers))}
        number = np.array([self.numbers.get(owner, -1) for owner in sites.owner.tolist()])
        rows = np.lexsort((number, sites.group))
        rows = rows[number[rows] >= 0]
        return rows, number[rows]


def varying(bases: Array) -> Array:
    """Whether the sequences have more than one base, at each site of [sequence, site]."""
    return np.bitwise_count(np.bitwise_or.reduce(bases)) > 1


def without(batch: Genotypes, individuals: Collection[int]) -> Genotypes:
    """The batch less those individuals, and less the variable sites that only they made vary.
    Its islands stay as they are, even if a species has no call left in them."""
    return with_sequences(batch, ~np.isin(batch.individual, list(individuals)))


def with_sequences(batch: Genotypes, kept: Array) -> Genotypes:
    """The batch with only the sequences flagged as `kept`, and the sites at which those vary."""
    if kept.all():
        return batch
    bases = batch.bases[kept]
    varies = varying(bases)
    return batch._replace(
        species=batch.species[kept],
        individual=batch.individual[kept],
        called=batch.called[kept],
        variable=batch.variable[varies],
        bases=bases.compress(varies, 1),
    )


def masked(batch: Genotypes, spans: Mapping[str, Array]) -> Genotypes:
    """The batch with no calls in some spans. Each contig's are [span, its start and end]."""
    hidden = np.zeros(WORD * len(batch.outgroup_called), bool)
    for chrom in set(batch.chrom.tolist()) & spans.keys():
        own = batch.chrom == chrom
        start, span, first = batch.start[own], batch.span[own], batch.first[own]
        for low, high in spans[chrom]:
            near = (start < high) & (low < start + span)
            ends = first[near] + np.clip([low - start[near], high - start[near]], 0, span[near])
            for begin, end in ends.T:
                hidden[begin:end] = True
    if not hidden.any():
        return batch
    shown, variable, diverged = (
        packed(~hidden)[:-1],
        ~hidden[batch.variable],
        ~hidden[batch.diverged],
    )
    return batch._replace(
        called=batch.called & shown,
        variable=batch.variable[variable],
        bases=batch.bases.compress(variable, 1),
        outgroup_called=batch.outgroup_called & shown,
        diverged=batch.diverged[diverged],
        divergence=batch.divergence[diverged],
    )


def batches(
    pieces: Iterable[Sites], roster: Roster, inbred: bool, seed: int
) -> Iterator[Genotypes]:
    """The sites of two species and any outgroups, a megabase at a time or, of many, less."""
    held: list[Genotypes] = []
    places = 0
    for sites in pieces:
        if (piece := _converted(sites, roster, inbred, seed)) is None:
            continue
        held.append(piece)
        places += int(piece.span.sum())
        if places >= min(_BATCH_SITES, _BATCH_CALLS / len(piece.species)):
            batch, held, places = _joined(held), [], 0
            yield batch
    if held:
        yield _joined(held)


def _converted(sites: Sites, roster: Roster, inbred: bool, seed: int) -> Genotypes | None:
    """None if no site has a call in both species."""
    rows, numbers = roster.rows(sites)
    species, individual = np.repeat(sites.group[rows], 2), np.repeat(numbers, 2)
    bases = sites.bases[rows].reshape(len(species), len(sites.weight))
    is_called = bases != MISSING
    shared = np.flatnonzero(is_called[species == 0].any(0) & is_called[species == 1].any(0))
    if not len(shared):
        return None

    kept, begins = _islands(sites, shared)
    position, weight, locus = sites.position[kept], sites.weight[kept], sites.locus[kept]
    gap = np.append(0, position[1:] - (position + weight)[:-1]) * ~begins
    place = np.cumsum(gap + weight) - weight
    first = place[begins]

    lengths = np.column_stack([gap, weight]).ravel()

    def by_place(flags: Array) -> Array:
        """Of [row, kept column]: each flag for all its sites, after none for the gap before it."""
        both = np.stack([np.zeros_like(flags), flags], -1).reshape(len(flags), -1)
        step = max(1, _FLAGS_AT_ONCE // int(lengths.sum()))
        parts = (both[row : row + step] for row in range(0, len(both), step))
        return np.vstack([packed(np.repeat(part, lengths, -1)) for part in parts])

    varies = varying(bases)[kept]
    bases, is_called = bases[:, kept[varies]], is_called[:, kept]
    if inbred:
        phase = np.repeat(sites.phase[rows][:, kept[varies]], 2, 0)
        bases, leads = _one_sequence_each(bases, phase, individual, place[varies] + seed)
        species, individual, is_called = species[leads], individual[leads], is_called[leads]
    outgroup_called, divergence = (each[kept] for each in _outgroup(sites))
    return Genotypes(
        np.array(sites.chrom)[locus[begins]],
        position[begins],
        np.diff(first, append=place[-1] + weight[-1]),
        first,
        species,
        individual,
        by_place(is_called),
        place[varies],
        bases,
        by_place(outgroup_called[None])[0],
        place[divergence > 0],
        divergence[divergence > 0].astype(np.float32),
    )


def _islands(sites: Sites, shared: Array) -> tuple[Array, Array]:
    """The columns in islands, and which of them begin one. An island runs from one site that both
    species have to another, and keeps all between: to drop a variant that one species lacks would
    hide differences in the other."""
    gaps = sites.position[shared[1:]] - (sites.position + sites.weight)[shared[:-1]]
    breaks = (gaps >= _BREAK) | (np.diff(sites.locus[shared]) != 0)
    first, last = shared[np.append(True, breaks)], shared[np.append(breaks, True)]
    steps = np.zeros(len(sites.weight) + 1, int)
    steps[first] += 1
    steps[last + 1] -= 1
    kept = np.flatnonzero(np.cumsum(steps))
    return kept, np.isin(kept, first)


def _one_sequence_each(
    bases: Array, phase: Array, individual: Array, seeds: Array
) -> tuple[Array, Array]:
    """Each individual's first sequence. An unphased call lists the reference allele first, so
    there a coin chooses."""
    leads = np.flatnonzero(np.diff(individual, prepend=-1))
    heads = np.random.default_rng(int(seeds.sum())).random(bases[leads].shape) < 0.5
    swapped = heads & (phase[leads] == UNPHASED) & (bases[leads] != MISSING)
    return np.where(swapped & (bases[leads + 1] != MISSING), bases[leads + 1], bases[leads]), leads


def _outgroup(sites: Sites) -> tuple[Array, Array]:
    """For each column: if every outgroup has a call, and their mean distance to the species."""
    groups = max(2, sites.group.max() + 1)
    if groups == 2:
        return np.zeros(len(sites.weight), bool), np.zeros(len(sites.weight))
    distances = Distances(sites, groups)
    called = distances.called.min(0) > 0
    each = [distances.between(one, other) for one in (0, 1) for other in range(2, groups)]
    return called, np.mean(each, 0) * called


def _joined(pieces: list[Genotypes]) -> Genotypes:
    """One batch, with each sequence that has a call in any piece. A haploid's second has none."""
    labels = [_labels(piece) for piece in pieces]
    present = [own[piece.called.any(1)] for own, piece in zip(labels, pieces, strict=True)]
    sequences = np.unique(np.concatenate(present))
    words = np.cumsum([0, *(len(piece.outgroup_called) for piece in pieces)])
    sites = np.cumsum([0, *(len(piece.variable) for piece in pieces)])
    called = np.zeros((len(sequences), words[-1]), pieces[0].called.dtype)
    bases = np.zeros((len(sequences), sites[-1]), np.uint8)
    for i, (own, piece) in enumerate(zip(labels, pieces, strict=True)):
        _, here, there = np.intersect1d(sequences, own, return_indices=True)
        called[here, words[i] : words[i + 1]] = piece.called[there]
        bases[here, sites[i] : sites[i + 1]] = piece.bases[there]

    def along(field: str) -> Array:
        return np.concatenate([getattr(piece, field) for piece in pieces])

    def places(field: str) -> Array:
        return along(field) + np.repeat(WORD * words[:-1], [len(getattr(x, field)) for x in pieces])

    species, individual, _ = np.unravel_index(sequences, _LABELS)
    return Genotypes(
        chrom=along("chrom"),
        start=along("start"),
        span=along("span"),
        first=places("first"),
        species=species,
        individual=individual,
        called=called,
        variable=places("variable"),
        bases=bases,
        outgroup_called=along("outgroup_called"),
        diverged=places("diverged"),
        divergence=along("divergence"),
    )


def _labels(piece: Genotypes) -> Array:
    """A number for each sequence that is the same in every piece, and sorts as they must."""
    _, first, own = np.unique(piece.individual, return_index=True, return_inverse=True)
    copy = np.arange(len(own)) - first[own]
    return np.ravel_multi_index((piece.species, piece.individual, copy), _LABELS)
