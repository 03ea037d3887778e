"""Reading the sequences into the file of counts, or finding that this is done already."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from iimjax.genomes.checks.strays import Strays
from iimjax.genomes.options import InferOptions, reading_options
from iimjax.genomes.stored.genotypes import MOST_INDIVIDUALS, Roster, batches
from iimjax.genomes.stored.store import FORMAT, open_counts, write_counts
from iimjax.sequences.ledger import Ledger, by_reason
from iimjax.sequences.options import DEFAULT_BLOCK_LENGTH, CountOptions
from iimjax.sequences.reading import input_name, read_sites
from iimjax.sequences.samples import Samples, choose_samples, some
from iimjax.sequences.sites import Sites
from iimjax.support.errors import InputError
from iimjax.support.files import PathLike
from iimjax.support.keywords import declared
from iimjax.support.progress import Advance
from iimjax.support.version import __version__

_BLOCK = 60_000  # the readers' blocks, which are cut into loci later
_FILES = "populations", "callable", "regions", "exclude"
# The options that are spent once the sequences are read.
SPENT = [
    name
    for name in declared(CountOptions)
    if name not in ("block_length", "min_sites", "seed", "insist", "pairs")
]


def count_genome(
    paths: Sequence[Path],
    skipped: Sequence[Path],
    options: InferOptions,
    file: Path,
    advance: Advance,
) -> None:
    """Read the input, once, into the file."""
    reading = _reading(options)
    samples, ledger = (
        choose_samples(reading),
        Ledger(corrects_no_calls=True, follows_individuals=True),
    )
    if len(samples.populations) != 2:
        raise InputError("infer compares two species; for more, use count and fit --graph")
    if skipped:
        ledger.notes.append(f"Also in the folder, but not read: {some(p.name for p in skipped)}.")
    read = 0
    roster, strays = Roster(options["seed"]), Strays()

    def watched() -> Iterator[Sites]:
        nonlocal read
        for sites in read_sites(paths, samples, reading, ledger):
            read += int(sites.weight.sum())
            strays.add(sites)
            advance(0)
            yield sites
        for species, owner in strays.found():
            if owner in roster.numbers:
                ledger.warn_of_distortion(_stray(samples, species, ledger.individuals[owner]))

    def about() -> dict[str, Any]:
        subsets = [
            f"Of {samples.populations[i]}, {MOST_INDIVIDUALS} individuals were drawn by the seed "
            f"{options['seed']}; more would add little."
            for i in sorted(roster.crowded)
        ]
        return {
            "input": input_name(paths),
            "fingerprint": fingerprint(paths, options),
            "options": {name: plain(options.get(name)) for name in SPENT},
            "species": samples.populations,
            "outgroups": samples.outgroups,
            "individuals": [ledger.individuals[owner] for owner in roster.numbers],
            "block_length": _block_length(options) if options["gap"] else None,
            "sites": read,
            "is_subset": bool(roster.crowded),
            "dropped_sites": by_reason(ledger.dropped_sites),
            "notes": ledger.notes + subsets,
            "warnings": ledger.warnings,
            "distortions": ledger.distortions,
            "insisted": options["insist"],
        }

    write_counts(file, batches(watched(), roster, options["inbred"], options["seed"]), about)


def _stray(samples: Samples, species: int, name: str) -> str:
    own, other = samples.populations[species], samples.populations[1 - species]
    return (
        f"{name!r} is much more like {other}, and less like {own}, than the others of {own} are; "
        "if it is mislabelled, a hybrid or from another population, correct that or leave it out"
    )


def is_counted(paths: Sequence[Path], options: InferOptions, file: Path) -> bool:
    """Whether the file holds what `count_genome` would write."""
    if not file.is_file() or (wanted := fingerprint(paths, options)) is None:
        return False
    try:
        with open_counts(file) as counts:
            about = counts.about
    except InputError:  # it is made anew
        return False
    is_same = (about["format"], about["fingerprint"]) == (FORMAT, wanted)
    return is_same and bool(options["insist"] >= about["insisted"])


def fingerprint(paths: Sequence[Path], options: InferOptions) -> str | None:
    """Of the files, by size and time of change, and the way to read them. None for a pipe."""
    files = named_files(paths, options)
    if not all(file.is_file() for file in files):
        return None
    stamps = [(str(f.resolve()), f.stat().st_size, f.stat().st_mtime_ns) for f in files]
    way = [plain(options.get(name)) for name in (*SPENT, "seed")]
    return hashlib.sha256(
        repr((__version__, stamps, way, _block_length(options))).encode()
    ).hexdigest()


def named_files(inputs: Sequence[PathLike], options: InferOptions) -> list[Path]:
    """The inputs, and the files that the options name."""
    named = [*inputs, *(options.get(name) for name in _FILES)]
    return [Path(each) for each in named if isinstance(each, str | os.PathLike)]


def plain(value: Any) -> Any:
    """An option's value as JSON holds it."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "items"):
        return {str(key): str(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    return [plain(item) for item in (sorted(value) if isinstance(value, set) else value)]


def _block_length(options: InferOptions) -> int:
    """A gap lies between loci, so with one the readers must cut the loci themselves."""
    given: Any = options["block_length"]
    return max(given or [DEFAULT_BLOCK_LENGTH]) if options["gap"] else _BLOCK


def _reading(options: InferOptions) -> CountOptions:
    if options["populations"] is None:
        raise InputError(
            "give sequences with --populations, a file that says which species each sample is; "
            "or a folder that infer wrote. A table of loci is for fit"
        )
    return reading_options(options, _block_length(options))
