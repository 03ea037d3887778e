"""Choosing the reader for the input files, by what they hold."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from iimjax.sequences.alignments import alignment_sites
from iimjax.sequences.guard import Guard
from iimjax.sequences.inputs import (
    ALIGNMENT_SUFFIX,
    MULTIHETSEP_SUFFIX,
    TREES_MAGIC,
    VCF_SUFFIX,
    first_bytes,
    stem,
)
from iimjax.sequences.ledger import Ledger
from iimjax.sequences.multihetsep import multihetsep_sites
from iimjax.sequences.multihetsep_file import is_multihetsep
from iimjax.sequences.options import CountOptions
from iimjax.sequences.other_formats import refuse_binary, text_format
from iimjax.sequences.samples import Samples
from iimjax.sequences.screen import Screen
from iimjax.sequences.sites import Sites, batched
from iimjax.sequences.trees import tree_sites
from iimjax.sequences.vcf import vcf_sites
from iimjax.support.errors import InputError

_VCF, _TREES, _ALIGNMENT = "a VCF", "a tree sequence", "an alignment"
_MSMC = "a multihetsep file"
_READERS = {
    _VCF: vcf_sites,
    _TREES: tree_sites,
    _MSMC: multihetsep_sites,
    _ALIGNMENT: alignment_sites,
}
# Also a VCF that is saved wrongly or lacks its first lines, so that its own reader can say so.
_VCF_START = re.compile(
    r"BCF[\x02\x04]|\s*#(#(fileformat|contig|INFO|FILTER|FORMAT)=|CHROM\s+POS\s+ID)"
)
_START = 4096  # bytes that tell the formats apart


def read_sites(
    paths: Sequence[Path], samples: Samples, options: CountOptions, ledger: Ledger
) -> Iterator[Sites]:
    """Batches of the loci of VCF files, tree sequences, multihetsep files or alignments.

    Input that has lost its invariant sites is refused after the last batch, so read them all.
    """
    kinds = {_kind(path): path for path in paths}
    if len(kinds) > 1:
        kind = next(each for each in _READERS if each in kinds)
        other = next(path for key, path in kinds.items() if key != kind)
        raise InputError(
            f"{kinds[kind]} is {kind}, but {other} is not; count one kind of file at a time"
        )
    _warn_of_copies(paths, ledger)
    [kind] = kinds
    ledger.individuals = list(samples.groups)
    guard, screen = Guard(samples, options, ledger), Screen(samples, ledger)
    for sites in batched(_READERS[kind](paths, samples, options, ledger)):
        guard.add(sites)
        screen.add(sites)
        yield sites
    guard.check(input_name(paths))
    screen.check(input_name(paths), paths if kind == _VCF else (), is_aligned=kind == _ALIGNMENT)


def input_name(paths: Sequence[Path]) -> str:
    """What messages call the input as a whole."""
    return str(paths[0]) if len(paths) == 1 else f"{paths[0]} and the other inputs"


def _kind(path: Path) -> str:
    is_named_msmc = MULTIHETSEP_SUFFIX.search(path.name)
    if not path.is_file():  # a pipe cannot be looked into first
        if is_named_msmc:
            return _MSMC
        return _ALIGNMENT if ALIGNMENT_SUFFIX.search(path.name) else _VCF
    start = first_bytes(path, _START)
    if start.startswith(TREES_MAGIC):
        return _TREES
    refuse_binary(path, start)
    text = start.replace(b"\0", b"").decode("ascii", "ignore")
    if _VCF_START.match(text):
        return _VCF
    if is_named_msmc or is_multihetsep(text):
        return _MSMC
    if not VCF_SUFFIX.search(path.name) or text.upper().startswith((">", "#NEXUS")):
        return _ALIGNMENT
    if what := text_format(path, text.splitlines()):
        raise InputError(f"{path}: this is {what}")
    return _VCF


def _warn_of_copies(paths: Sequence[Path], ledger: Ledger) -> None:
    """Pipelines write the same loci in several formats, side by side."""
    seen: dict[Path, Path] = {}
    for path in filter(lambda one: ALIGNMENT_SUFFIX.search(one.name), paths):
        if (other := seen.setdefault(path.parent / stem(path), path)) != path:
            ledger.warnings.append(
                f"{other} and {path} were both counted; if they hold the same loci, give only one"
            )
            return
