"""Cutting a contig into loci, if it is held whole: that of a tree sequence, or of MSMC."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from iimjax.sequences.contigs import Contigs
from iimjax.sequences.intervals import covered, locate, near, tile
from iimjax.sequences.ledger import Ledger, Reason
from iimjax.sequences.options import DEFAULT_BLOCK_LENGTH, CountOptions, block_lengths
from iimjax.sequences.sites import BATCH_CELLS, Array, Sites


class Calls(NamedTuple):
    """What a contig has at some positions."""

    bases: Array  # (rows, 2, positions)
    phase: Array  # (rows, positions)
    reason: Reason  # why some positions cannot be used
    is_lost: Array  # (positions,)


class WholeContig(Protocol):
    """Its rows are those of `Sites`."""

    length: int
    positions: Array  # of the sites that may vary, from 0
    gaps: list[Array]  # sets of intervals. The calls between variants change only at their ends.
    owner: Array
    group: Array

    def calls(self, at: Array) -> Calls:
        """The calls at some positions, which are in order."""


def contig_sites(
    contig: WholeContig, name: str, contigs: Contigs, options: CountOptions, ledger: Ledger
) -> Iterator[Sites]:
    """The blocks of the contig of that name, less what the BED files leave out."""
    length = max(block_lengths(options), default=DEFAULT_BLOCK_LENGTH)
    blocks = tile(contigs.regions(name), length, options["gap"], 0, contig.length)
    blocks = np.minimum(blocks, contig.length)
    edges = 2 * (len(contig.positions) + sum(map(len, contig.gaps)))
    columns = 1 + edges * min(length / contig.length, 1)
    size = max(1, int(BATCH_CELLS / (len(contig.group) * columns)))
    for first in range(0, len(blocks), size):
        yield from _cut(contig, name, blocks[first : first + size], contigs, ledger)


def _cut(
    contig: WholeContig, name: str, blocks: Array, contigs: Contigs, ledger: Ledger
) -> Iterator[Sites]:
    low, high = blocks[0, 0], blocks[-1, 1]
    callable_ = near(contigs.callable(name), low, high)
    excluded = near(contigs.excluded(name), low, high)
    sites = contig.positions[slice(*contig.positions.searchsorted([low, high]))]
    gaps = (near(one, low, high) for one in contig.gaps)
    own = [near(one, low, high) for one in contigs.callable_by_sample(name)]
    edges = (blocks, callable_, excluded, sites, sites + 1, *gaps, *own)
    cuts = np.unique(np.concatenate([edge.ravel() for edge in edges]))
    block = locate(blocks[:, 0], blocks[:, 1], cuts[:-1])
    at, weight, block = cuts[:-1][block >= 0], np.diff(cuts)[block >= 0], block[block >= 0]
    bases, phase, cause, is_lost = contig.calls(at)
    if own:
        bases *= np.array([covered(one[:, 0], one[:, 1], at) for one in own])[contig.owner, None]
    keep = np.ones(len(at), bool)
    for reason, mask in (
        (Reason.NOT_CALLABLE, ~covered(callable_[:, 0], callable_[:, 1], at)),
        (Reason.EXCLUDED, covered(excluded[:, 0], excluded[:, 1], at)),
        (cause, is_lost),
    ):
        ledger.dropped_sites[reason] += int(weight @ (keep & mask))
        keep &= ~mask
    width = np.bincount(block[keep], minlength=len(blocks))
    ledger.dropped_loci[Reason.NO_SITES] += int((width == 0).sum())
    if keep.any():
        start, end = blocks[width > 0].T
        yield Sites(
            chrom=[name] * len(start),
            start=start,
            end=end,
            width=width[width > 0],
            group=contig.group,
            bases=bases.compress(keep, -1),
            phase=phase.compress(keep, -1),
            position=at[keep],
            weight=weight[keep],
            individual=contig.owner,
        )
