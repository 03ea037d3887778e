"""Alignments as sites: names become samples, and letters become bases."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from iimjax.sequences.alignment_files import Alignment, read_alignments
from iimjax.sequences.ledger import Ledger
from iimjax.sequences.options import FAR, CountOptions, block_lengths
from iimjax.sequences.samples import Samples, some
from iimjax.sequences.sites import BASES, BATCH_CELLS, MISSING, UNPHASED, Array, Sites
from iimjax.support.errors import InputError

_HETEROZYGOUS = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_ILLEGAL = 255


def _letter_codes() -> Array:
    """The two bases that each ASCII letter stands for in a diploid."""
    codes = np.full((2, 128), _ILLEGAL, np.uint8)
    meanings = {base: base * 2 for base in BASES} | {"U": "TT"} | _HETEROZYGOUS
    for letter, meaning in (meanings | dict.fromkeys("BDHVNX?-", "NN")).items():
        for form in (letter, letter.lower()):
            codes[:, ord(form)] = [BASES.get(base, MISSING) for base in meaning]
    return codes


_CODES = _letter_codes()


def alignment_sites(
    paths: Sequence[Path], samples: Samples, options: CountOptions, ledger: Ledger
) -> Iterator[Sites]:
    """Each alignment as one locus or, given a block length, as several."""
    _check(options)
    rank = {sample: index for index, sample in enumerate(samples.groups)}
    names: Counter[str] = Counter()
    seen: dict[str, None] = {}
    ambiguous, room = 0, [1] * len(samples.names)
    for alignment in (one for path in paths for one in read_alignments(path, options["encoding"])):
        owners = [_sample(name, samples) for name, _ in alignment.rows]
        seen |= dict.fromkeys(owners)
        chosen = [row for row, owner in enumerate(owners) if owner in rank]
        if options["inbred"]:
            chosen = list({owners[row]: row for row in reversed(chosen)}.values())
        chosen.sort(key=lambda row: rank[owners[row]])
        groups = np.array([samples.groups[owners[row]] for row in chosen], int)
        # Room never shrinks, so that loci with fewer rows can share a batch with the others.
        room = [max(size, int((groups == group).sum())) for group, size in enumerate(room)]
        bases = np.zeros((sum(room), 2, len(alignment.rows[0][1])), np.uint8)
        free = np.cumsum(room) - room
        for row, group in zip(chosen, groups, strict=True):
            bases[free[group]] = _bases(alignment, row)
            free[group] += 1
        if not options["diploid_rows"]:
            mixed = bases[:, 0] != bases[:, 1]
            ambiguous += int(mixed.sum())
            bases[:, 0][mixed] = bases[:, 1] = MISSING
        names[alignment.name] += 1  # files in different folders may share a name
        name = alignment.name if names[alignment.name] == 1 else alignment.place
        yield from _cut(name, np.repeat(np.arange(len(room)), room), bases, options)
    _report_samples(list(seen), samples, ledger)
    if ambiguous:
        ledger.warnings.append(
            f"{ambiguous:,} two-base IUPAC codes (R, Y, S, W, K, M) were taken as missing, which "
            "loses differences if they are heterozygous sites; in that case use --diploid-rows"
        )


def _check(options: CountOptions) -> None:
    beds = {
        "callable": options["callable"],
        "regions": options["regions"],
        "exclude": options["exclude"],
    }
    for option, path in beds.items():
        if path is not None:
            raise InputError(f"--{option} is for VCF input; in alignments, mask sites with N")
    if options["gap"] and not block_lengths(options):
        raise InputError("--gap needs --block-length, since an alignment is otherwise one locus")


def _sample(name: str, samples: Samples) -> str:
    """A row belongs to its whole name, to the tag after ^, or to the first word of either."""
    tag = name.rpartition("^")[2].strip()
    forms = (name, tag, *tag.split()[:1], *name.split()[:1])
    return next((form for form in forms if form in samples.listed), tag)


def _bases(alignment: Alignment, row: int) -> Array:
    name, letters = alignment.rows[row]
    if not letters:
        raise InputError(f"{alignment.place}: the row {name!r} has no letters")
    bases = _CODES.take(np.frombuffer(letters.encode("utf-32-le"), "<u4"), 1, mode="clip")
    if bases.max() == _ILLEGAL:
        column = int(bases[0].argmax())
        raise InputError(
            f"{alignment.place}: the row {name!r} has {letters[column]!r} in column {column + 1}, "
            "which is not a base, an IUPAC code, N, ? or -"
        )
    return bases


def _cut(name: str, group: Array, bases: Array, options: CountOptions) -> Iterator[Sites]:
    length = max(block_lengths(options), default=FAR)
    step = length + options["gap"]
    batch = step * max(1, BATCH_CELLS // (length * len(group)))
    for first in range(0, bases.shape[-1], batch):
        part = bases[..., first : first + batch]
        columns = part.shape[-1]
        start = np.arange(0, columns, step)
        width = np.minimum(length, columns - start)
        position = np.add.outer(first + start, np.arange(width[0])).ravel()[: width.sum()]
        if options["gap"]:
            part = bases.take(position, -1)
        yield Sites(
            chrom=[name] * len(start),
            start=first + start,
            end=first + start + width,
            width=width,
            group=group,
            bases=part,
            phase=np.full(part[:, 0].shape, UNPHASED if options["diploid_rows"] else 0, np.int8),
            position=position,
            weight=np.ones(part.shape[-1], np.int64),
        )


def _report_samples(seen: list[str], samples: Samples, ledger: Ledger) -> None:
    found = set(seen)
    for group, name in enumerate(samples.names):
        members = [sample for sample, index in samples.groups.items() if index == group]
        if found.isdisjoint(members):
            raise InputError(
                f"{samples.source}: no sample of {name!r} ({some(members)}) is in any alignment; "
                f"their rows belong to {some(seen)}"
            )
    if absent := [sample for sample in samples.groups if sample not in found]:
        ledger.warnings.append(f"{samples.source}: not in any alignment: {some(absent)}")
    if unlisted := [sample for sample in seen if sample not in samples.listed]:
        ledger.notes.append(f"Not in {samples.source}, and so left out: {some(unlisted)}.")
