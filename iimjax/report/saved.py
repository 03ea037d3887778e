"""Results as versioned, strict JSON, and back."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

import msgspec

from iimjax.support.errors import InputError

if TYPE_CHECKING:
    from iimjax.results import AnyResult, Result

FORMAT = 1
_LEFT_OUT_AT_DEFAULT = {
    "natural",
    "units",
    "average",
    "goodness",
    "error",
    "ends",
    "profile",
    "graph",
    "clock",
    "recombination",
    "mutation_model",
    "overlap_only",
    "linked",
    "short_blocks",
    "shared_loci",
    "resampled",
    "se",
    "matched_by",
    "species",
    "on_ridge",
    "summaries",
    "widened_by",
    "individuals",
    "fst",
    "rough_split",
    "left_out_windows",
    "relatives",
    "methods",
}


def to_json(result: Result, indent: int | None = 1) -> str:
    """The result, with its format and kind."""
    document = {"format": FORMAT, "kind": result.kind, **_tidy(result)}
    # Encoding turns any number that is not finite into null.
    content = msgspec.json.encode(document | {"provenance": result.provenance})
    return json.dumps(msgspec.json.decode(content), indent=indent, allow_nan=False)


def _tidy(value: Any) -> Any:
    """Leave out absent parts and the provenance, and write 3 loci as 3.

    Only the fields of records are judged by name: a dictionary's keys are the user's.
    """
    if isinstance(value, list | tuple):
        return [_tidy(item) for item in value]
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items()}
    if not is_dataclass(value):
        return value
    tidy = {}
    for each in fields(value):
        name, item = each.name, getattr(value, each.name)
        if name in ("loci", "dropped") and isinstance(item, float) and item.is_integer():
            tidy[name] = int(item)
        elif name != "provenance" and not (name in _LEFT_OUT_AT_DEFAULT and item == each.default):
            tidy[name] = _tidy(item)
    return tidy


def from_json(text: str | bytes, place: str, kinds: Iterable[type[AnyResult]]) -> AnyResult:
    """The result that `to_json` wrote, of one of these classes. `place` begins any error."""
    classes: dict[str, type[AnyResult]] = {each.kind: each for each in kinds}
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{place}, line {error.lineno}: not JSON: {error.msg}") from None
    except (UnicodeDecodeError, RecursionError):
        raise InputError(f"{place}: not JSON") from None
    if not isinstance(document, dict) or str(document.get("kind")) not in classes:
        raise InputError(f"{place}: not a result that iimjax saved")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{place}: saved in format {document.get('format')}, and this release of iimjax reads "
            f"format {FORMAT}. Upgrade iimjax"
        )
    try:
        return msgspec.convert(document, classes[document["kind"]])
    except msgspec.ValidationError as error:
        raise InputError(f"{place}: damaged result: {error}") from None
