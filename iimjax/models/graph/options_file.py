"""The options file of `moments.Demes.Inference`, which says what to fit in a graph."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from iimjax.models.parameters import RECOMBINATION, SHAPE
from iimjax.support.checks import check_number
from iimjax.support.errors import DataWarning, InputError, unknown

GraphPath = tuple[Any, ...]  # such as ("demes", "A", "epochs", 0, "start_size")


class Request(NamedTuple):
    """A parameter as the file declares it."""

    name: str
    paths: tuple[GraphPath, ...]
    description: str
    lower: float | None
    upper: float | None


def parse_options(options: Any, place: str) -> tuple[list[Request], list[tuple[str, str]]]:
    """The parameters, and the constraints as (lesser, greater). `place` begins any message."""
    if not isinstance(options, Mapping) or "parameters" not in options:
        swapped = isinstance(options, Mapping) and "demes" in options
        hint = "; this looks like the graph itself" if swapped else ""
        raise InputError(f"{place}there is no list of 'parameters'{hint}")
    _warn_of_others(options, ("parameters", "constraints", "description"), place)
    requests = [_request(entry, place) for entry in _entries(options, "parameters", place)]
    names = [each.name for each in requests]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{place}two parameters are called {name!r}")
    return requests, [_constraint(x, names, place) for x in _entries(options, "constraints", place)]


def _entries(parent: Mapping[str, Any], key: str, place: str) -> list[Mapping[str, Any]]:
    entries = parent.get(key) or []
    if not isinstance(entries, list | tuple) or not all(isinstance(x, Mapping) for x in entries):
        raise InputError(f"{place}{key!r} must be a list of entries, each as in '- key: value'")
    return list(entries)


def _warn_of_others(entry: Mapping[str, Any], known: tuple[str, ...], place: str) -> None:
    """moments passes over keys that it does not know, so a misspelt bound would be lost."""
    for key in entry:
        if key not in known:
            message = f"{place}{unknown('key', key, known)} It is ignored."
            warnings.warn(message, DataWarning, stacklevel=2)


def _request(entry: Mapping[str, Any], place: str) -> Request:
    name = "" if entry.get("name") is None else str(entry["name"])
    if not name.strip():
        raise InputError(f"{place}a parameter has no name")
    if {*name} & {*",="}:
        raise InputError(f"{place}the name {name!r} has , or =, so --fix could not tell it")
    if name == SHAPE:
        raise InputError(f"{place}the name {SHAPE} is kept for the rate model 'gamma'")
    if name == RECOMBINATION:
        raise InputError(f"{place}the name {RECOMBINATION} is kept for --recombination")
    place += f"parameter {name}: "
    _warn_of_others(entry, ("name", "description", "values", "lower_bound", "upper_bound"), place)
    paths = tuple(path for value in _entries(entry, "values", place) for path in _paths(value))
    if not paths:
        raise InputError(f"{place}it has no 'values', which say what it sets in the graph")
    for path in paths:
        if not isinstance(path[-1], str | int):
            raise InputError(f"{place}a path must end in one name or number, not in {path[-1]!r}")
    lower, upper = (
        None if entry.get(key) in (None, endless) else check_number(place + key, entry[key])
        for key, endless in (("lower_bound", -math.inf), ("upper_bound", math.inf))
    )
    if upper is not None and upper <= max(lower or 0.0, 0.0):
        raise InputError(
            f"{place}upper_bound is {upper:g}, but must be above {max(lower or 0, 0):g}"
        )
    return Request(name, paths, str(entry.get("description") or ""), lower, upper)


def _paths(value: Any) -> Iterator[GraphPath]:
    """Nested mappings as the keys that lead to each leaf, and then the leaf."""
    if not isinstance(value, Mapping):
        yield (value,)
        return
    for key, inner in value.items():
        yield from ((key, *rest) for rest in _paths(inner))


def _constraint(entry: Mapping[str, Any], names: list[str], place: str) -> tuple[str, str]:
    relation, both = entry.get("constraint"), entry.get("params")
    if relation not in ("less_than", "greater_than"):
        raise InputError(f"{place}{unknown('constraint', relation, ('less_than', 'greater_than'))}")
    if not isinstance(both, list | tuple) or len(both) != 2:
        raise InputError(f"{place}a constraint needs two 'params', as in [T1, T2], not {both!r}")
    first, second = map(str, both)
    for name in (first, second):
        if name not in names:
            raise InputError(f"{place}in a constraint: {unknown('parameter', name, names)}")
    return (first, second) if relation == "less_than" else (second, first)
