"""Results as tidy pandas frames: a row for each observation, and the same columns every time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from iimjax.models.model import Model
from iimjax.records import Outlier, RatioTest, Recovery
from iimjax.report.inference.estimates import estimate_rows, is_conclusive
from iimjax.report.quantities import unit
from iimjax.report.selection import graph_models
from iimjax.report.wording import NOT_ESTIMATED
from iimjax.support.errors import unknown
from iimjax.support.extras import require
from iimjax.verdicts import Candidate, Identity, LeftOut, Region, Summary

if TYPE_CHECKING:
    from iimjax.results import Batch, Comparison, Fit, Goodness, Inference, Scan, Study

Rows = Iterator[tuple[Any, ...]]
Tables = Mapping[str, tuple[tuple[str, ...], Callable[[Any], Rows]]]  # columns, and their rows

_SCALED = "scaled"  # the unit of a built-in model's parameters
_WORDS = {
    "dataset", "model", "quantity", "unit", "status", "low_status", "high_status", "error",
    "null", "alternative", "mixture", "chrom", "side", "pair", "p_value", "best", "converged",
    "label", "kind", "family", "name", "reason",
}  # fmt: skip


def to_frame(result: Any, tables: Tables, name: str) -> Any:
    """One of the result's tables. A number that does not exist is NaN."""
    if name not in tables:
        raise unknown("table", name, tables)
    pandas = require("pandas", "pandas", "A data frame")
    columns, rows = tables[name]
    frame = pandas.DataFrame(list(rows(result)), columns=list(columns))
    blank = [each for each in columns if each not in _WORDS and frame[each].isna().all()]
    return frame.astype(dict.fromkeys(blank, float))


def _names(record: type) -> tuple[str, ...]:
    return tuple(each.name for each in fields(record))


def _values(record: Any) -> tuple[Any, ...]:
    return tuple(getattr(record, name) for name in _names(type(record)))


def _quantities(
    model: Model | None, parameters: Mapping[str, Any], natural: Mapping[str, Any] | None
) -> Rows:
    for name, each in (*parameters.items(), *(natural or {}).items()):
        yield name, unit(model, name) or _SCALED, each


def _estimates(fits: Iterable[Fit]) -> Rows:
    for fit in fits:
        for name, scale, each in _quantities(fit.model, fit.parameters, fit.natural):
            # An arbitrary value would otherwise slip unseen into a mean or a plot.
            value = None if each.status in NOT_ESTIMATED else each.estimate
            interval, ends = each.interval or (None, None), each.ends or (None, None)
            yield fit.model.name, name, scale, value, each.se, *interval, each.status, *ends


def _models(comparison: Comparison) -> Rows:
    if comparison.best is None:
        failure = {"best": False, "converged": False, "error": comparison.error}
        yield tuple(failure.get(column) for column in _MODELS)
    for name, delta in comparison.delta_aic.items():
        fit = comparison.fits[name]
        scores = (fit.n_parameters, fit.loglik, fit.aic, delta, name == comparison.best)
        yield name, *scores, fit.converged, fit.starts, fit.starts_at_best, None


def _tests(comparison: Comparison) -> Rows:
    for test in comparison.tests:
        fits = (comparison.fits[name] for name in (test.null, test.alternative))
        yield *_values(test), all(fit.converged for fit in fits)


def _averages(batch: Batch) -> Rows:
    graphs = graph_models(batch.datasets)
    for model, average in (batch.average or {}).items():
        for name, scale, mean in _quantities(
            graphs.get(model), average.parameters, average.natural
        ):
            yield model, name, scale, mean.estimate, mean.se_upper_bound, average.datasets, mean.se


def _distributions(goodness: Goodness) -> Rows:
    for pair, loci in goodness.distributions.items():
        for k, counts in enumerate(zip(loci.observed, loci.expected, strict=True)):
            yield int(pair) if pair.isdecimal() else pair, k, k == len(loci.observed) - 1, *counts


def _recoveries(study: Study) -> Rows:
    graphs = graph_models(study.replicates)
    for model, parameters in study.parameters.items():
        natural = (study.natural or {}).get(model)
        for name, scale, each in _quantities(graphs.get(model), parameters, natural):
            yield model, name, scale, *_values(each)


def _rejections(study: Study) -> Rows:
    for test in study.rejections:
        for kind, rates in test.rates.items():
            for level, rate in rates.items():
                yield test.null, test.alternative, test.df, test.tested, kind, float(level), rate


def _candidates(inference: Inference) -> Rows:
    return map(_values, inference.models if is_conclusive(inference) else ())


def _identities(inference: Inference) -> Rows:
    for each in inference.evidence.identities if inference.evidence else ():
        yield int(each.pair), *_values(each)[1:]


def _summaries(inference: Inference) -> Rows:
    for each in inference.evidence.summaries if inference.evidence else ():
        yield each.family, each.name, *(each.distance or (None, None)), *_values(each)[3:]


def _stacked(label: str, parts: Callable[[Any], Iterable[tuple[Any, Comparison]]]) -> Tables:
    """The tables of a comparison, for several of them, with a first column that says which."""

    def stack(rows: Callable[[Comparison], Rows]) -> Callable[[Any], Rows]:
        return lambda result: ((key, *row) for key, each in parts(result) for row in rows(each))

    return {name: ((label, *columns), stack(rows)) for name, (columns, rows) in COMPARISON.items()}


_QUANTITY = ("model", "quantity", "unit")
_ESTIMATES = (*_QUANTITY, "estimate", "se", "low", "high", "status", "low_status", "high_status")
_MODELS = (
    "model", "n_parameters", "loglik", "aic", "delta_aic", "best", "converged", "starts",
    "starts_at_best", "error",
)  # fmt: skip
FIT: Tables = {"estimates": (_ESTIMATES, lambda fit: _estimates([fit]))}
COMPARISON: Tables = {
    "estimates": (_ESTIMATES, lambda comparison: _estimates(comparison.fits.values())),
    "models": (_MODELS, _models),
    "tests": ((*_names(RatioTest), "converged"), _tests),
}
BATCH: Tables = {
    **_stacked("dataset", lambda batch: ((each.name, each) for each in batch.datasets)),
    "average": ((*_QUANTITY, "estimate", "se_upper_bound", "datasets", "se"), _averages),
}
GOODNESS: Tables = {
    "distributions": (("pair", "k", "or_more", "observed", "expected"), _distributions),
    "worst": (_names(Outlier), lambda goodness: map(_values, goodness.worst)),
}
STUDY: Tables = {
    "recovery": ((*_QUANTITY, *_names(Recovery)), _recoveries),
    "rejections": (
        ("null", "alternative", "df", "tested", "p_value", "level", "rate"),
        _rejections,
    ),
    **_stacked("replicate", lambda study: enumerate(study.replicates)),
}
INFERENCE: Tables = {
    "estimates": (
        ("quantity", "label", "unit", "estimate", "low", "high"),
        lambda inference: iter(estimate_rows(inference)),
    ),
    "models": (tuple("delta_aic" if x == "aic" else x for x in _names(Candidate)), _candidates),
    "summaries": (
        ("family", "name", "distance_from", "distance_to", *_names(Summary)[3:]),
        _summaries,
    ),
    "left_out": (_names(LeftOut), lambda result: map(_values, result.genome.left_out_windows)),
    "identities": (_names(Identity), _identities),
}


def scan_tables(scan: Scan) -> Tables:
    """The windows' columns are the result's own."""

    def windows(scan: Scan) -> Rows:
        return zip(*(scan_column(scan, name) for name in scan.windows), strict=True)

    return {
        "windows": (tuple(scan.windows), windows),
        "regions": (_names(Region), lambda scan: map(_values, scan.regions)),
    }


def scan_column(scan: Scan, name: str) -> list[Any]:
    """With NaN for a number that does not exist, and infinity for the open end of an interval."""
    values = scan.windows[name]
    if name.endswith("_high"):
        ends = zip(scan.windows[name.replace("_high", "_low")], values, strict=True)
        values = [math.inf if high is None and low is not None else high for low, high in ends]
    return [math.nan if value is None else value for value in values]
