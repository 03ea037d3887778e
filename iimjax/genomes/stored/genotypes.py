"""What `infer` keeps of its input: which sites were called, and the bases at those that vary."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from iimjax.genomes.stored.bits import WORD, packed
from iimjax.sequences.distances import Distances
from iimjax.sequences.sites import MISSING, UNPHASED, Array, Sites

MOST_ROWS = 10  # of a species: diploids or haploids. More add little but time.
_BREAK = 50  # so many sites in a row without data end an island
_BATCH_SITES = 1_000_000


class Genotypes(NamedTuple):
    """A batch of islands, which are runs of sites with data. They are laid end to end, and a
    site's *place* counts along them."""

    chrom: Array  # [island]
    start: Array  # [island]: its position on the contig
    span: Array  # [island]
    first: Array  # [island]: its place
    species: Array  # [sequence]: 0 or 1, in that order
    individual: Array  # [sequence]
    called: Array  # [sequence, word]
    variable: Array  # [variable site]: its place
    bases: Array  # [sequence, variable site]
    heterozygous: Array  # [individual]: such sites, but for the first of each island
    unphased: Array  # [individual]: those whose phase against the one before is unknown
    outgroup_called: Array  # [word]
    diverged: Array  # [site where an outgroup differs]: its place
    divergence: Array  # and the mean distance there


def varying(bases: Array) -> Array:
    """Whether the sequences have more than one base, at each site of [sequence, site]."""
    return np.bitwise_count(np.bitwise_or.reduce(bases)) > 1


def batches(pieces: Iterable[Sites], inbred: bool, seed: int) -> Iterator[Genotypes]:
    """The sites of two species and any outgroups, about a megabase at a time."""
    held: list[Genotypes] = []
    places = 0
    for sites in pieces:
        if (piece := _converted(sites, inbred, seed)) is None:
            continue
        if held and (places >= _BATCH_SITES or not _same_sequences(piece, held[0])):
            yield _joined(held)
            held, places = [], 0
        held.append(piece)
        places += int(piece.span.sum())
    if held:
        yield _joined(held)


def _converted(sites: Sites, inbred: bool, seed: int) -> Genotypes | None:
    """None if no site has a call in both species."""
    rows = _chosen_rows(sites, seed)
    species = np.repeat(sites.group[rows], 2)
    individual = np.repeat(np.cumsum(~sites.is_further[rows]) - 1, 2)
    bases = sites.bases[rows].reshape(len(species), -1)
    is_called = bases != MISSING
    shared = np.flatnonzero(is_called[species == 0].any(0) & is_called[species == 1].any(0))
    if not len(shared):
        return None

    kept, begins = _islands(sites, shared)
    position, weight, locus = sites.position[kept], sites.weight[kept], sites.locus[kept]
    gap = np.append(0, position[1:] - (position + weight)[:-1]) * ~begins
    place = np.cumsum(gap + weight) - weight
    first = place[begins]

    def by_place(flags: Array) -> Array:
        """Each kept column's flag for all its sites, after none for the gap before it."""
        both = np.stack([np.zeros_like(flags), flags], -1).reshape(*flags.shape[:-1], -1)
        return packed(np.repeat(both, np.column_stack([gap, weight]).ravel(), -1))

    varies = varying(bases)[kept]
    bases, phase = bases[:, kept[varies]], np.repeat(sites.phase[rows][:, kept[varies]], 2, 0)
    is_called = is_called[:, kept]
    if inbred:
        bases, leads = _one_sequence_each(bases, phase, individual, place[varies] + seed)
        species, individual, phase = species[leads], individual[leads], phase[leads]
        is_called = is_called[leads]
    outgroup_called, divergence = (each[kept] for each in _outgroup(sites))
    heterozygous, unphased = _phase_counts(bases, phase, individual, np.cumsum(begins)[varies])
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
        heterozygous,
        unphased,
        by_place(outgroup_called),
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


def _chosen_rows(sites: Sites, seed: int) -> Array:
    """Those of each species in turn. Of too many, whole individuals are drawn by lot."""
    chosen = []
    for species in (0, 1):
        rows = np.flatnonzero(sites.group == species)
        if len(rows) > MOST_ROWS:
            who = np.cumsum(~sites.is_further[rows]) - 1
            has_data = np.bincount(who, sites.bases[rows].any((1, 2))) > 0
            order = np.argsort(
                np.random.default_rng([seed, species]).random(who[-1] + 1) - has_data
            )
            fitting = order[np.cumsum(np.bincount(who)[order]) <= MOST_ROWS]
            rows = rows[np.isin(who, fitting)] if len(fitting) else rows[:MOST_ROWS]
        chosen.append(rows)
    return np.concatenate(chosen)


def _one_sequence_each(
    bases: Array, phase: Array, individual: Array, seeds: Array
) -> tuple[Array, Array]:
    """Each individual's first sequence. An unphased call lists the reference allele first, so
    there a coin chooses."""
    leads = np.flatnonzero(np.diff(individual, prepend=-1))
    heads = np.random.default_rng(int(seeds.sum())).random(bases[leads].shape) < 0.5
    swapped = heads & (phase[leads] == UNPHASED) & (bases[leads] != MISSING)
    return np.where(swapped & (bases[leads + 1] != MISSING), bases[leads + 1], bases[leads]), leads


def _phase_counts(bases: Array, phase: Array, individual: Array, island: Array) -> Array:
    counts = np.zeros((2, individual[-1] + 1), np.int64)
    for who in range(individual[-1] + 1):
        own = individual == who
        mixed = varying(bases[own])
        sets, follows = phase[own.argmax(), mixed], np.diff(island[mixed]) == 0
        unknown = (sets[1:] == UNPHASED) | (sets[1:] != sets[:-1])
        counts[:, who] = follows.sum(), (follows & unknown).sum()
    return counts


def _outgroup(sites: Sites) -> tuple[Array, Array]:
    """For each column: if every outgroup has a call, and their mean distance to the species."""
    groups = max(2, sites.group.max() + 1)
    if groups == 2:
        return np.zeros(len(sites.weight), bool), np.zeros(len(sites.weight))
    distances = Distances(sites, groups)
    called = distances.called.min(0) > 0
    each = [distances.between(one, other) for one in (0, 1) for other in range(2, groups)]
    return called, np.mean(each, 0) * called


def _same_sequences(one: Genotypes, other: Genotypes) -> bool:
    same = np.array_equal
    return same(one.species, other.species) and same(one.individual, other.individual)


def _joined(pieces: list[Genotypes]) -> Genotypes:
    """One batch, without the sequences that have no call, such as a haploid's second."""
    shifts = WORD * np.cumsum([0, *(len(piece.outgroup_called) for piece in pieces[:-1])])
    shifted = [
        each._replace(first=each.first + n, variable=each.variable + n, diverged=each.diverged + n)
        for each, n in zip(pieces, shifts, strict=True)
    ]
    whole = Genotypes(*(np.concatenate(field, -1) for field in zip(*shifted, strict=True)))
    present = whole.called.any(1)
    return whole._replace(
        species=pieces[0].species[present],
        individual=pieces[0].individual[present],
        called=whole.called[present],
        bases=whole.bases[present],
        heterozygous=np.sum([piece.heterozygous for piece in pieces], 0),
        unphased=np.sum([piece.unphased for piece in pieces], 0),
    )
