"""Windows along the contigs, and the sums of each.

A window that would be slow to simulate is cut into equal parts, which are summed one by one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iimjax.genomes.stored.bits import count_between
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.scanning.patterns import Gauge, Sums, span_sums
from iimjax.sequences.sites import Array


class Tiling(NamedTuple):
    """Window i of a contig begins at i times the step."""

    window: int
    step: int
    parts: int = 1


class Extent(NamedTuple):
    """What a part of a window holds, besides its `Sums`."""

    sites: Array  # at which both species have a call
    all_variable: Array  # among them, whether or not they have enough calls
    outgroup_sites: Array
    outgroup_differences: Array


class Counted(NamedTuple):
    """The windows that one batch reaches."""

    contigs: Array  # their names
    ends: Array  # [contig]: past its last site with data
    contig: Array  # [window]
    number: Array  # [window]: along its contig
    totals: Array  # [`Extent` and then `Sums`, window, part]


class Windows(NamedTuple):
    """All of them, in order, up to the last site with data on each contig."""

    contigs: list[str]
    contig: Array
    start: Array  # from 0
    end: Array  # past the last site
    extent: Extent  # of [window, part]
    sums: Sums  # likewise


def count_windows(batch: Genotypes, tiling: Tiling, gauge: Gauge) -> Counted:
    """A window that lies in several batches gets something from each."""
    names, first_seen, contig = np.unique(batch.chrom, return_index=True, return_inverse=True)
    names, contig = names[np.argsort(first_seen)], np.argsort(np.argsort(first_seen))[contig]
    ends = np.zeros(len(names), np.int64)
    np.maximum.at(ends, contig, batch.start + batch.span)
    found = [_of_islands(batch, tiling, gauge, contig, run) for run in _ordered_runs(batch, contig)]
    owners, numbers, totals = zip(*found, strict=True)
    return Counted(names, ends, np.hstack(owners), np.hstack(numbers), np.concatenate(totals, 1))


def _ordered_runs(batch: Genotypes, contig: Array) -> list[Array]:
    """The islands, in runs that never step back. A sorted VCF gives one."""
    overlaps = batch.start[1:] < (batch.start + batch.span)[:-1]
    steps_back = (np.diff(contig) < 0) | ((np.diff(contig) == 0) & overlaps)
    return np.split(np.arange(len(contig)), np.flatnonzero(steps_back) + 1)


def _of_islands(
    batch: Genotypes, tiling: Tiling, gauge: Gauge, contig: Array, islands: Array
) -> tuple[Array, Array, Array]:
    contig, start = contig[islands], batch.start[islands].astype(np.int64)
    span, first = batch.span[islands], batch.first[islands]
    window, step, parts = tiling
    lowest, highest = np.maximum((start - window) // step + 1, 0), (start + span - 1) // step
    # Each island adds the windows that the one before did not reach.
    same = np.append(False, np.diff(contig) == 0)
    lowest = np.where(same, np.maximum(lowest, np.roll(highest, 1) + 1), lowest)
    added = np.maximum(highest + 1 - lowest, 0)
    owner, number = np.repeat(contig, added), np.repeat(lowest, added) + _ranks(added)

    # With the contigs laid far apart on one line, one search finds the island of every edge.
    room = int((start + span).max()) + window + 1
    edges = (owner * room + number * step)[:, None] + np.arange(parts + 1) * window // parts
    island = np.maximum(np.searchsorted(contig * room + start, edges, "right") - 1, 0)
    places = first[island] + np.clip(edges - (contig * room + start)[island], 0, span[island])
    spans = places[:, :-1].ravel(), places[:, 1:].ravel()

    one, other = (np.bitwise_or.reduce(batch.called[batch.species == i]) for i in (0, 1))
    low, high = np.searchsorted(batch.variable, spans)
    in_both = batch.bases[batch.species == 0].any(0) & batch.bases[batch.species == 1].any(0)
    variable = np.append(0, np.cumsum(in_both))
    diverged = np.append(0, np.cumsum(batch.divergence, dtype=float))
    before, through = diverged[np.searchsorted(batch.diverged, spans)]
    extent = Extent(
        count_between(one & other, *spans),
        variable[high] - variable[low],
        count_between(batch.outgroup_called, *spans),
        through - before,
    )
    sums = span_sums(batch.bases, batch.species, batch.individual, gauge, low, high)
    totals = np.vstack([extent, sums]).astype(np.float32)
    return owner, number, totals.reshape(len(totals), len(number), parts)


def gathered(batches: Sequence[Counted], tiling: Tiling) -> Windows:
    """A contig's last window is the first that reaches its end, and is cut short there."""
    ends: dict[str, int] = {}
    for each in batches:
        for name, end in zip(each.contigs.tolist(), each.ends.tolist(), strict=True):
            ends[name] = max(ends.get(name, 0), end)
    codes, length = {name: i for i, name in enumerate(ends)}, np.array(list(ends.values()))
    window, step, parts = tiling
    counts = np.maximum(-((window - length) // step), 0) + 1
    totals = np.zeros((len(batches[0].totals), counts.sum(), parts), np.float32)
    firsts = np.cumsum(counts) - counts
    for each in batches:
        contig = np.array([codes[name] for name in each.contigs.tolist()])[each.contig]
        kept = each.number < counts[contig]
        rows = (firsts[contig] + each.number)[kept]
        np.add.at(totals.swapaxes(0, 1), rows, each.totals[:, kept].swapaxes(0, 1))
    contig, start = np.repeat(np.arange(len(counts)), counts), _ranks(counts) * step
    extent, sums = np.split(totals, [len(Extent._fields)])
    end = np.minimum(start + window, length[contig])
    return Windows(list(ends), contig, start, end, Extent(*extent), Sums(*sums))


def _ranks(counts: Array) -> Array:
    """0, 1, ... up to each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
