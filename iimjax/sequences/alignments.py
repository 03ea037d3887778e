"""Alignments as sites: names become samples, and letters become bases."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from iimjax.sequences.aligned_rows import HETEROZYGOUS, Row, RowKind
from iimjax.sequences.alignment_files import read_alignments
from iimjax.sequences.ledger import Ledger
from iimjax.sequences.options import FAR, CountOptions, block_lengths
from iimjax.sequences.samples import Samples, some
from iimjax.sequences.sites import BASES, BATCH_CELLS, MISSING, UNPHASED, Array, Sites
from iimjax.support.errors import InputError

_Held = list[tuple[str, Array]]  # the rows of a locus, sample by sample, as (2, sites)
_ILLEGAL = 255
_STRAY_CODES = 2e-5  # two-base codes at a smaller share of the letters are too few to be diversity


def _letter_codes() -> Array:
    """The two bases that each ASCII letter stands for in a diploid."""
    codes = np.full((2, 128), _ILLEGAL, np.uint8)
    meanings = {base: base * 2 for base in BASES} | {"U": "TT"} | HETEROZYGOUS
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
    ambiguous = letters = 0
    layout = _ByIndividual(samples, ledger) if ledger.follows_individuals else _Packed(samples)
    files = (read_alignments(path, options["encoding"], samples.listed, ledger) for path in paths)
    for alignment in chain.from_iterable(files):
        kind = alignment.kind
        if kind is RowKind.UNSTATED and options["diploid_rows"]:
            kind = RowKind.CONSENSUS
        owners = [_sample(row.name, samples) for row in alignment.rows]
        seen |= dict.fromkeys(owners)
        chosen = [row for row, owner in enumerate(owners) if owner in rank]
        if options["inbred"]:
            chosen = list({owners[row]: row for row in reversed(chosen)}.values())
        chosen.sort(key=lambda row: rank[owners[row]])
        rows = [_individual(alignment.place, alignment.rows[row], kind) for row in chosen]
        length = len(alignment.rows[0].letters)
        ambiguous += sum(lost for _, lost in rows)
        letters += length * len(rows)
        held = [(owners[row], one) for row, (one, _) in zip(chosen, rows, strict=True)]
        group, bases = layout.laid(held, length, kind)
        names[alignment.name] += 1  # files in different folders may share a name
        name = alignment.name if names[alignment.name] == 1 else alignment.place
        phase = UNPHASED if kind in (RowKind.CONSENSUS, RowKind.UNPHASED) else 0
        yield from _cut(name, group, bases, phase, options)
    _report_samples(list(seen), samples, ledger)
    if ambiguous:
        are_many = ambiguous > _STRAY_CODES * letters
        warn = ledger.warn_of_distortion if are_many else ledger.warnings.append
        warn(
            f"{ambiguous:,} two-base IUPAC codes (R, Y, S, W, K, M) were taken as missing, which "
            "loses differences if they are heterozygous sites; in that case use --diploid-rows"
        )


class _Packed:
    """Gives each population as many rows as a locus has needed, and fills them from the top."""

    def __init__(self, samples: Samples) -> None:
        self._groups, self._room = samples.groups, np.ones(len(samples.names), int)

    def laid(self, held: _Held, length: int, kind: RowKind) -> tuple[Array, Array]:
        """Each row's group, and the bases as (rows, 2, sites)."""
        groups = np.array([self._groups[sample] for sample, _ in held], int)
        # Room never shrinks, so that loci with fewer rows can share a batch with the others.
        room = self._room = np.maximum(self._room, np.bincount(groups, minlength=len(self._room)))
        bases = np.zeros((room.sum(), 2, length), np.uint8)
        free = np.cumsum(room) - room
        for group, (_, own) in zip(groups, held, strict=True):
            bases[free[group]] = own
            free[group] += 1
        return np.repeat(np.arange(len(room)), room), bases


class _ByIndividual:
    """Gives each individual one row for all loci. Two plain sequences of one sample are a diploid,
    unless the sample has had more: then it names a group of individuals, as BPP's tags may."""

    def __init__(self, samples: Samples, ledger: Ledger) -> None:
        self._names, self._groups = ledger.individuals, list(samples.groups.values())
        self._rows = {sample: [row] for row, sample in enumerate(samples.groups)}

    def laid(self, held: _Held, length: int, kind: RowKind) -> tuple[Array, Array]:
        """Each row's group, and the bases as (rows, 2, sites)."""
        filled: dict[int, Array] = {}
        for sample, pairs in groupby(held, itemgetter(0)):
            individuals, rows = [own for _, own in pairs], self._rows[sample]
            if kind is RowKind.UNSTATED and len(individuals) == 2 and len(rows) == 1:
                individuals = [np.stack([own[0] for own in individuals])]
            while len(rows) < len(individuals):
                rows.append(len(self._groups))
                self._groups.append(self._groups[rows[0]])
                self._names.append(f"{sample} ({len(rows)})")
            filled.update(zip(rows, individuals, strict=False))
        bases = np.zeros((len(self._groups), 2, length), np.uint8)
        for row, own in filled.items():
            bases[row] = own
        return np.array(self._groups), bases


def _check(options: CountOptions) -> None:
    beds = {
        "callable": options["callable"],
        "regions": options["regions"],
        "exclude": options["exclude"],
    }
    for option, path in beds.items():
        if path is not None:
            raise InputError(
                f"--{option} is for VCF input and tree sequences; in alignments, mask sites with N"
            )
    if options["gap"] and not block_lengths(options):
        raise InputError("--gap needs --block-length, since an alignment is otherwise one locus")


def _sample(name: str, samples: Samples) -> str:
    """A row belongs to its whole name, to the tag after ^, or to the first word of either."""
    tag = name.rpartition("^")[2].strip()
    respelled = (tag.replace(" ", "_"), tag.replace("_", " "))  # NEXUS takes the two as one
    forms = (name, tag, *respelled, *tag.split()[:1], *name.split()[:1])
    return next((form for form in forms if form in samples.listed), tag)


def _individual(place: str, row: Row, kind: RowKind) -> tuple[Array, int]:
    """The two sequences of a row, and the number of two-base codes that are lost as missing."""
    bases = _bases(place, row.name, row.letters)
    if kind is RowKind.CONSENSUS:
        return bases, 0
    other = np.zeros_like(bases) if row.second is None else _bases(place, row.name, row.second)
    one, two = np.stack([bases, other], 1)
    return np.where(one == two, one, MISSING), int(np.count_nonzero(one != two))


def _bases(place: str, name: str, letters: str) -> Array:
    if not letters:
        raise InputError(f"{place}: the row {name!r} has no letters")
    bases = _CODES.take(np.frombuffer(letters.encode("utf-32-le"), "<u4"), 1, mode="clip")
    if bases.max() == _ILLEGAL:
        column = int(bases[0].argmax())
        raise InputError(
            f"{place}: the row {name!r} has {letters[column]!r} in column {column + 1}, "
            f"which is not a base, an IUPAC code, N, ? or -{_hint(letters)}"
        )
    return bases


def _hint(letters: str) -> str:
    if set(letters) <= set("0123456789?-"):
        return "; if these are codes of SNPs, give whole loci of DNA, with their invariant sites"
    if len(set(letters.upper()) & set("EFILPQ")) > 2:
        return "; if these are amino acids, give the DNA"
    return ""


def _cut(
    name: str, group: Array, bases: Array, phase: int, options: CountOptions
) -> Iterator[Sites]:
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
            phase=np.full(part[:, 0].shape, phase, np.int8),
            position=position,
            weight=np.ones(part.shape[-1], np.int64),
        )


def _report_samples(seen: list[str], samples: Samples, ledger: Ledger) -> None:
    found = set(seen)
    for name, members in samples.by_group().items():
        if found.isdisjoint(members):
            raise InputError(
                f"{samples.source}: no sample of {name!r} ({some(members)}) is in any alignment; "
                f"their rows belong to {some(seen)}"
            )
    if absent := [sample for sample in samples.groups if sample not in found]:
        ledger.absent_samples.update(absent)
        ledger.warnings.append(f"{samples.source}: not in any alignment: {some(absent)}")
    if unlisted := [sample for sample in seen if sample not in samples.listed]:
        ledger.notes.append(f"Not in {samples.source}, and so left out: {some(unlisted)}.")
