"""Rows that are not independent: those that share sites, and those in one block of the genome."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iimjax.loci import Loci
from iimjax.simulation.strands import Strands
from iimjax.support.arrays import Floats
from iimjax.support.errors import InputError

LEAST_BLOCKS = 20
_LEAST_EFFECTIVE_BLOCKS = 10

Index = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Blocks:
    """Groups of loci that are taken as independent of each other."""

    index: Index  # each locus's block, numbered from 0
    count: int
    effective: float  # the number of equal blocks that would estimate a variance as well

    @property
    def enough(self) -> bool:
        """Whether they can estimate a variance."""
        return self.count >= LEAST_BLOCKS and self.effective >= _LEAST_EFFECTIVE_BLOCKS


def _grouped(keys: NDArray[np.integer], weight: Floats) -> Blocks:
    distinct, index = np.unique(keys, return_inverse=True)
    effective = float(weight.sum() ** 2 / np.square(np.bincount(index, weight)).sum())
    return Blocks(index, len(distinct), effective)


def has_pieces(loci: Loci) -> bool:
    """Whether the table says that it was cut at several lengths."""
    return loci.block_length is not None and bool(np.ptp(loci.block_length))


def overlap_leaders(loci: Loci) -> Index | None:
    """For each row, the first row of the run of overlapping ones that it is in.

    None if no two rows are known to share a site. A row spans its `block_length` if the table has
    several, and otherwise at least its `length`.
    """
    span = loci.block_length if has_pieces(loci) else loci.length
    if span is None or loci.chrom is None or loci.start is None:
        return None
    span = np.ceil(span).astype(np.int64)
    room = np.zeros(len(loci.chrom.names), np.int64)  # the chromosomes are laid end to end
    np.maximum.at(room, loci.chrom.codes, loci.start + span)
    start = loci.start + (np.cumsum(room) - room)[loci.chrom.codes]
    end = start + span
    if has_pieces(loci):  # a last piece is cut short, and never reaches into the next long locus
        longest = np.append(np.sort(start[span == span.max()]), end.max())
        end = np.minimum(end, longest[np.searchsorted(longest, start, side="right")])
    order = np.argsort(start, kind="stable")
    begins = np.append(True, start[order][1:] >= np.maximum.accumulate(end[order])[:-1])
    if begins.all():
        return None
    leaders = np.empty(len(order), np.intp)
    leaders[order] = order[begins][np.cumsum(begins) - 1]
    return leaders


def choose_blocks(
    loci: Loci, weight: Floats, leaders: Index | None, size: int | None, strict: bool, place: str
) -> tuple[Blocks | None, list[str]]:
    """Blocks of `size` base pairs if that is given, and notes.

    If `strict`, rows that overlap must share a block. Otherwise they only draw a note, since the
    positions in a table made by hand may be no more than labels.
    """
    runs = _grouped(leaders, weight) if leaders is not None and strict else None
    usable = runs is not None and runs.enough and loci.count is None
    if size:
        return _windows(loci, weight, leaders if usable else None, size, place), []
    if leaders is None:
        return None, []
    if runs and usable:
        return runs, [
            f"The rows share sites, so they count as {runs.count:,} independent loci. The errors "
            "and tests allow for that, though not for linkage between those loci."
        ]
    row = int(np.argmax(leaders != np.arange(len(leaders))))
    overlap = f"by their positions and lengths rows overlap, first at line {loci.origin.line(row)}"
    if not runs:
        advice = "If many share sites, the errors are too small: give --block-size."
        return None, [f"{overlap.capitalize()}. {advice}"]
    cause = f"they form too few separate loci ({runs.count:,}) for errors that allow for that"
    cause = cause if loci.count is None else "they have counts"
    raise InputError(
        f"{place}{overlap}, and {cause}. Keep rows that do not overlap, or give --block-size; "
        "or if the positions are only labels, leave them out"
    )


def _windows(loci: Loci, weight: Floats, leaders: Index | None, size: int, place: str) -> Blocks:
    assert loci.chrom is not None
    assert loci.start is not None
    start = loci.start if leaders is None else loci.start[leaders]
    windows, window = np.unique(start // size, return_inverse=True)
    blocks = _grouped(loci.chrom.codes.astype(np.int64) * len(windows) + window, weight)
    if blocks.count < LEAST_BLOCKS:
        raise InputError(
            f"{place}blocks of {size:,} bp are too few: {blocks.count} hold loci, and errors that "
            f"allow for linkage need at least {LEAST_BLOCKS}. Choose a smaller block size"
        )
    if not blocks.enough:
        raise InputError(
            f"{place}blocks of {size:,} bp are too few: most loci lie in a handful, so the "
            f"{blocks.count} are worth only {blocks.effective:.1f} equal ones. "
            "Choose a smaller block size"
        )
    return blocks


def strands_of(
    loci: Loci, leaders: Index | None, state: NDArray[np.int8], rate: Floats
) -> Strands | None:
    """For simulation: the pieces of each length lie end to end along their long locus.

    None unless the table was cut at several lengths, since only then is it known that overlapping
    rows compare the same two sequences.
    """
    if leaders is None or not has_pieces(loci) or loci.count is not None:
        return None
    assert loci.block_length is not None
    assert loci.start is not None
    _, index = np.unique(leaders * (int(state.max()) + 1) + state, return_inverse=True)
    order = np.lexsort((loci.start, loci.block_length, index))
    begins = np.append(
        True, (np.diff(index[order]) != 0) | (np.diff(loci.block_length[order]) != 0)
    )
    before = np.cumsum(rate[order]) - rate[order]
    offset = np.empty(len(order))
    offset[order] = before - before[begins][np.cumsum(begins) - 1]
    return Strands(index, offset)
