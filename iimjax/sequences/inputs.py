"""Finding the input files, and looking at how they start."""

import gzip
import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

from iimjax.support.errors import InputError
from iimjax.support.files import PathLike

_FASTA_OR_PHYLIP = "fa|fas|fasta|fna|fsa|afa|mfa|aln|phy|phylip"
_NEXUS, _LOCI, _VCF = "nex|nexus|nxs", r"(alleles\.)?loci|alleles", "g?vcf|bcf"
ALIGNMENT_SUFFIX = re.compile(rf"\.({_FASTA_OR_PHYLIP}|{_NEXUS}|{_LOCI})(\.gz)?$", re.I)
VCF_SUFFIX = re.compile(rf"\.({_VCF})(\.b?gz)?$", re.I)
MULTIHETSEP_SUFFIX = re.compile(r"(multihetsep(.*\.txt)?|\.mhs)(\.b?gz)?$", re.I)
# A folder gives the first of these kinds that it has: a NEXUS file beside others often joins them.
_IN_FOLDERS = [
    re.compile(rf"\.({suffixes})(\.b?gz)?$", re.I)
    for suffixes in (f"{_FASTA_OR_PHYLIP}|{_VCF}", _LOCI, _NEXUS, "trees")
] + [MULTIHETSEP_SUFFIX]
TREES_MAGIC = b"\x89KAS\r\n\x1a\n"
_INDEX_SUFFIXES = (".fai", ".gzi", ".tbi", ".csi")


def find_files(inputs: PathLike | Iterable[PathLike]) -> tuple[list[Path], list[Path]]:
    """The files to read, and the other entries of the folders among the inputs."""
    files: list[Path] = []
    others: list[Path] = []
    for given in [inputs] if isinstance(inputs, str | os.PathLike) else inputs:
        path = Path("/dev/stdin" if given == "-" else given).expanduser()
        if not path.exists():
            raise InputError(f"{given}: there is no such file or folder")
        if not os.access(path, os.R_OK):
            raise InputError(f"{given}: cannot read it: permission denied")
        if not path.is_dir():
            files.append(path)
            continue
        entries = [
            entry
            for entry in sorted(path.iterdir(), key=_natural)
            if not entry.name.startswith(".") and entry.suffix not in _INDEX_SUFFIXES
        ]
        kinds = (
            {e for e in entries if kind.search(e.name) and e.is_file()} for kind in _IN_FOLDERS
        )
        if not (chosen := next(filter(None, kinds), None)):
            raise InputError(
                f"{given}: the folder has no files such as *.fasta, *.phy, *.nex, *.loci, *.trees, "
                "*.multihetsep.txt or *.vcf.gz; files with other names must be given one by one"
            )
        for entry in entries:
            (files if entry in chosen else others).append(entry)
    if not files:
        raise InputError("no input files were given")
    seen: dict[Path, int] = {}
    for index, path in enumerate(files):
        if seen.setdefault(path.resolve(), index) != index:
            raise InputError(f"{path}: the file is given twice")
    return files, others


def holds_sequences(folder: Path) -> bool:
    """Whether `find_files` would find any in it."""
    return any(kind.search(entry.name) for entry in folder.iterdir() for kind in _IN_FOLDERS)


def _natural(path: Path) -> list[str | int]:
    """So that locus2 comes before locus10."""
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def stem(path: Path) -> str:
    """The name of an alignment or a tree sequence, without the suffix of its format."""
    return ALIGNMENT_SUFFIX.sub("", path.name).removesuffix(".trees") or path.name


def first_bytes(path: Path, size: int = 64) -> bytes:
    """The start of a file, unpacked."""
    with path.open("rb") as stream:
        packed = stream.peek(2).startswith(b"\x1f\x8b")
        try:
            return gzip.GzipFile(fileobj=stream).read(size) if packed else stream.read(size)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path}: the gzip file is truncated or damaged: {error}") from error
