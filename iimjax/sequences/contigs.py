"""What is known of each contig from the headers and the BED files, and whether they agree."""

from collections.abc import Collection
from functools import partial

import numpy as np

from iimjax.sequences.bed import Regions, read_bed, read_callable
from iimjax.sequences.intervals import NOWHERE
from iimjax.sequences.ledger import Ledger
from iimjax.sequences.options import FAR, CountOptions
from iimjax.sequences.samples import Samples, some
from iimjax.sequences.sites import Array
from iimjax.sequences.vcf_file import VcfFile
from iimjax.support.errors import InputError

_EVERYWHERE = np.array([[0, FAR]])
_PLAUSIBLE_RECORDS = 30  # a contig that should have more records than this lacks them for a reason


class Contigs:
    """The regions to tile, the callable ones and the excluded ones."""

    def __init__(
        self, samples: Samples, options: CountOptions, ledger: Ledger, source: str = "the VCF"
    ) -> None:
        self._options, self._ledger, self._source = options, ledger, source
        self._lengths: dict[str, int | None] = {}
        self._guessed: list[str] = []
        read = partial(read_bed, encoding=options["encoding"])
        self._regions = (
            None if options["regions"] is None else read(options["regions"], merge=False)
        )
        self._callable: Regions | None = None
        self._by_sample: list[Regions] = []
        if (path := options["callable"]) is not None:
            self._callable, self._by_sample = read_callable(path, samples, options["encoding"])
        if self._by_sample:
            ledger.notes.append(f"Each sample counts only where {path} has it as callable.")
        self._excluded = {} if options["exclude"] is None else read(options["exclude"])
        beds = {
            options["exclude"]: self._excluded,
            options["regions"]: self._regions,
            options["callable"]: self._callable,
        }
        self._beds = {path: bed for path, bed in beds.items() if bed}

    def add_header(self, file: VcfFile) -> None:
        """Take the lengths of the contigs from a file."""
        for name, length in file.lengths.items():
            known = self._lengths.get(name)
            if known and length and known != length:
                raise InputError(
                    f"{file.path}: the header gives {name!r} the length {length:,}, "
                    f"but an earlier file gave it {known:,}"
                )
            self._lengths[name] = known or length

    def regions(self, name: str) -> Array:
        """Where blocks are laid."""
        return _EVERYWHERE if self._regions is None else self._regions.get(name, NOWHERE)

    def callable(self, name: str) -> Array:
        """Where calls count."""
        return _EVERYWHERE if self._callable is None else self._callable.get(name, NOWHERE)

    def callable_by_sample(self, name: str) -> list[Array]:
        """Where each sample's calls count; nothing if that is the same for all."""
        return [regions.get(name, NOWHERE) for regions in self._by_sample]

    def excluded(self, name: str) -> Array:
        """Where they do not, even so."""
        return self._excluded.get(name, NOWHERE)

    def length(self, name: str) -> int | None:
        """The header's length or, without one, the end of the callable or chosen regions."""
        beds = (self._callable, self._regions)
        ends = [int(bed[name][-1, 1]) for bed in beds if bed and name in bed]
        return self._lengths.get(name) or min(ends, default=None)

    def end(self, name: str, last_record: int) -> int:
        """Where the last block ends."""
        length = self.length(name)
        if length is None and self._options["assume_callable"] and len(self.regions(name)):
            self._guessed.append(name)
        return length or last_record

    def check_names(self, seen: Collection[str]) -> None:
        """Refuse a BED file that has no contig in common with the input."""
        known = self._lengths | dict.fromkeys(seen)
        for path, bed in self._beds.items():
            if known and known.keys().isdisjoint(bed):
                raise InputError(
                    f"{path}: none of its contigs ({some(bed)}) is in {self._source}, which has "
                    f"{some(known)}; the names must match exactly"
                )

    def report(self, seen: Collection[str]) -> None:
        """Say which contigs one file has and another lacks."""
        warn = self._ledger.warnings.append
        for path, bed in self._beds.items():
            if unknown := [name for name in bed if name not in seen and name not in self._lengths]:
                warn(
                    f"{path}: contigs that are not in {self._source} were left out: {some(unknown)}"
                )
        if outside := [name for name in seen if not len(self.regions(name))]:
            self._ledger.notes.append(f"Contigs outside the chosen regions: {some(outside)}.")
        if uncalled := [n for n in seen if len(self.regions(n)) and not len(self.callable(n))]:
            path = self._options["callable"]
            warn(f"{path}: contigs of {self._source} that it lacks were left out: {some(uncalled)}")
        if self._guessed:
            warn(
                f"the VCF header has no length for {some(self._guessed)}, so the sites after the "
                "last record were left out; --callable can say where each contig ends"
            )

    def invariant(self, seen: Collection[str], density: float) -> list[str]:
        """The contigs without a record that count as reference throughout.

        Leaving out a short contig for its lack of variants would bias the table. But a header also
        lists the contigs that were never called, or are in another file.
        """
        sizes = {
            name: int(np.diff(np.minimum(self.callable(name), self.length(name) or 0)).sum())
            for name in self._lengths or self._callable or ()
            if name not in seen and len(self.regions(name)) and len(self.callable(name))
        }
        choice = self._options["empty_contigs"]
        short = {n: size for n, size in sizes.items() if 0 < size * density <= _PLAUSIBLE_RECORDS}
        by_chance = len(sizes) <= len(seen) or sum(short.values()) * density <= _PLAUSIBLE_RECORDS
        kept: dict[str, int] = {}
        if choice == "keep":
            kept = {name: size for name, size in sizes.items() if size}
        elif choice == "auto" and by_chance and self._lengths:
            kept = short
        dropped = [name for name in sizes if name not in kept]
        for names, fate, other in (
            (kept, "were counted as having no variants", "drop leaves them out"),
            (dropped, "were left out", "keep counts them as having no variants"),
        ):
            if names and choice == "auto":
                self._ledger.warnings.append(
                    f"contigs without any record {fate}: {some(names)}; --empty-contigs {other}"
                )
            elif names:
                self._ledger.notes.append(f"Contigs without any record {fate}: {some(names)}.")
        return list(kept)
