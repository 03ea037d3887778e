"""The folder of an earlier run as the input."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from iimjax.genomes.counting import SPENT, plain
from iimjax.genomes.options import InferOptions
from iimjax.genomes.stored.store import open_counts
from iimjax.sequences.inputs import holds_sequences
from iimjax.support.errors import InputError
from iimjax.support.files import PathLike
from iimjax.support.keywords import declared

COUNTS = "counts.zip"
UNFINISHED = "counts.unfinished.zip"  # until the result that belongs to them is ready
_CHOICES = (
    "block_length", "min_sites", "seed", "insist", "ignore_phase", "mutation_rate_per_site",
    "generation_time",
)  # fmt: skip


def earlier_counts(inputs: Sequence[PathLike], given: Mapping[str, Any]) -> Path | None:
    """The file of counts that the input is or holds. Sequences beside it come first, if the user
    says whose they are."""
    if len(inputs) != 1:
        return None
    path = Path(inputs[0])
    if path.name in (COUNTS, UNFINISHED) and path.is_file():
        return path
    found = next((path / name for name in (COUNTS, UNFINISHED) if (path / name).is_file()), None)
    if found and given.get("populations") is not None and holds_sequences(path):
        return None
    return found


def with_earlier_choices(result: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with those that were not given as the result has them, if it is there."""
    if not result.is_file():
        return dict(given)
    try:
        earlier = json.loads(result.read_bytes())["provenance"]["options"]
        choices = {name: earlier[name] for name in _CHOICES}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{result}: its options cannot be read; give {result.with_name(COUNTS)} as the input"
        ) from None
    lacking = [name for name in _CHOICES if given.get(name) is None or given[name] is False]
    return dict(given) | {name: choices[name] for name in lacking}


def check_spent_options(file: Path, options: InferOptions) -> None:
    """Refuse those that would have made other counts."""
    with open_counts(file) as counts:
        stored = counts.about["options"]
    for name in SPENT:
        value = plain(options.get(name))
        if value not in (declared(InferOptions)[name][1].default, stored.get(name)):
            raise InputError(
                f"{file}: these counts were made with another --{name.replace('_', '-')}; leave it "
                "out, or give the sequences as the input"
            )
