"""The lines of MSMC's multihetsep format.

A line has a chromosome; a position, from 1; the number of sites that were called since the line
before, this one included; and an allele for each haplotype. Where phase is unknown, the orders that
the alleles may have follow one another, with commas between them.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from iimjax.support.errors import InputError
from iimjax.tables.text import Text, open_text

_DIGITS = 10  # of a position; no chromosome is longer
_NUMBER = rf"[0-9]{{1,{_DIGITS}}}"
_LINE = re.compile(rf"\s*(\S+)\s+({_NUMBER})\s+({_NUMBER})\s+([ACGTNacgtn?,]+|[01?,]+)\s*")
_LIKE_A_LINE = re.compile(
    r'\s*[^>\s]\S*?[\s,;"]+' + 2 * rf'({_NUMBER})[\s,;"]+' + r'[ACGT01?]{2}[ACGT01?,"]*\s*$', re.I
)
_FIRST_LINES = 10
_COLUMNS = "chromosome, position, number of called sites, alleles"


class Chromosome(NamedTuple):
    """The lines of one chromosome."""

    name: str
    path: Path
    haplotypes: int
    position: list[int]  # from 1
    called: list[int]
    alleles: list[str]


def is_multihetsep(start: str) -> bool:
    """Whether a text begins like one, even if it is saved wrongly, so that the reader can say how.
    In a BED file the third column would exceed the second."""
    lines = islice(filter(_is_filled, start.splitlines()), _FIRST_LINES)
    return any(int(found[2]) <= int(found[1]) for found in map(_LIKE_A_LINE.match, lines) if found)


def read_chromosomes(paths: Sequence[Path], encoding: str | None) -> Iterator[Chromosome]:
    """Each chromosome of each file. All must have the same number of haplotypes."""
    began: dict[str, str] = {}
    haplotypes = 0
    for path in paths:
        before = len(began)
        with open_text(path, encoding) as text:
            for name, own in groupby(_lines(text), itemgetter(1)):
                first = next(own)
                if name in began:
                    raise text.error(
                        first[0],
                        f"the chromosome {name!r} began already in {began[name]}; keep its lines "
                        "together in one file, and give different chromosomes different names",
                    )
                began[name] = f"{text.name}, line {first[0]}"
                haplotypes = haplotypes or len(first[-1].partition(",")[0])
                chromosome = Chromosome(name, path, haplotypes, [], [], [])
                for number, _, position, called, alleles in chain([first], own):
                    if fault := _fault(chromosome, position, called, alleles):
                        raise text.error(number, fault)
                    chromosome.position.append(position)
                    chromosome.called.append(called)
                    chromosome.alleles.append(alleles)
                yield chromosome
        if len(began) == before:
            raise InputError(f"{path}: the file lists no sites")


def _is_filled(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")


def _lines(text: Text) -> Iterator[tuple[int, str, int, int, str]]:
    """Each line's number, and its four columns."""
    every = chain.from_iterable(map(str.splitlines, text.blocks(0)))
    for number, line in enumerate(every, 1):
        if _is_filled(line):
            if not (found := _LINE.fullmatch(line)):
                raise text.error(number, _malformed(line.split()))
            yield number, found[1], int(found[2]), int(found[3]), found[4]


def _malformed(cells: list[str]) -> str:
    """What is wrong with the cells of a line that does not have the format's form."""
    if len(cells) != 4:
        return (
            f"a multihetsep file has 4 columns ({_COLUMNS}) with tabs or spaces between them, but "
            f"this line has {len(cells)}: {' '.join(cells)[:40]!r}"
        )
    for what, cell in zip(("position", "number of called sites"), cells[1:], strict=False):
        if not re.fullmatch(_NUMBER, cell):
            return (
                f"the {what} is {cell[:20]!r}, but it must be a whole number of at most {_DIGITS} "
                "digits; a multihetsep file has no header"
            )
    return (
        f"the alleles are {cells[3][:40]!r}, but each must be A, C, G or T, or else each 0 or 1, "
        "with ? for an unknown one"
    )


def _fault(so_far: Chromosome, position: int, called: int, alleles: str) -> str | None:
    """Why a line cannot follow those of the chromosome so far; or None."""
    previous = so_far.position[-1] if so_far.position else 0
    if position <= previous:
        rule = f"follows {previous:,}, but positions must rise" if previous else "is before 1"
        return f"the position {position:,} {rule}"
    if not 0 < called <= position - previous:
        return (
            f"{called:,} sites are said to be called, but that must be from 1, for this site, to "
            f"{position - previous:,}, for all since the {'line before' if previous else 'start'}"
        )
    for order in alleles.split(","):
        if len(order) != so_far.haplotypes or not order:
            return (
                f"{order[:40]!r} has {len(order)} alleles, but the input began with "
                f"{so_far.haplotypes}; every line needs one for each haplotype"
            )
    return None
