"""Observed against expected numbers of differences, over their residuals."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Any

import numpy as np

from iimjax.records import Distribution
from iimjax.report.displays.goodness import rejected, runs
from iimjax.report.figures import identities, summaries
from iimjax.report.figures.lettering import literal
from iimjax.report.figures.panels import (
    BLUE,
    INK,
    LEGEND,
    ORANGE,
    SKY,
    draw_each,
    label,
    split_below,
)
from iimjax.report.figures.residuals import BAND, PANEL, history_names, pair_title, residual_axis
from iimjax.report.figures.symbols import model_words, species_labels
from iimjax.report.inference.estimates import is_conclusive
from iimjax.report.selection import best_fit, kind_of, wrong_kind
from iimjax.support.errors import InputError, unknown

if TYPE_CHECKING:
    from iimjax.results import Comparison, Goodness, Inference

_LEAST_EXPECTED = 5  # loci behind one residual, so that it is about normal
_MOST_CLASSES = 60


def goodness(
    result: Goodness | Comparison | Inference,
    pair: int | str | None = None,
    *,
    ax: Any = None,
    width: float | None = None,
) -> Any:
    """Draw the loci by k, as observed and as expected, for one kind of pair or for each.

    The lower part of each Axes goes to a new one, for the residuals. Of an inference, draw its
    summaries beside their residuals instead: all, or those that concern the pair 11, 22 or 12.
    Returns the Axes, or an array of them when there are several.
    """
    if kind_of(result) not in ("goodness", "comparison", "inference"):
        raise wrong_kind(result, "plot.goodness", "the result of iimjax.goodness_of_fit")
    if result.kind == "inference":
        if (evidence := result.evidence) is None:
            reason = result.verdict.reason or ""
            raise InputError(f"there is no figure, since nothing was fitted. {reason}")
        names, histories = result.species, history_names(is_conclusive(result))
        if evidence.identities:
            return identities.goodness(evidence.identities, names, histories, pair, ax, width)
        return summaries.goodness(evidence.summaries, names, histories, pair, ax, width)
    model = None
    if result.kind == "comparison":
        model = best_fit(result, "plot.goodness").model
        if result.goodness is None:
            raise InputError(
                "this figure needs a test of fit, and the result has none. Fit again with "
                "--goodness; in Python, use goodness=True or iimjax.goodness_of_fit(fit, loci)"
            )
        result = result.goodness
    found, titles = result.distributions, _titles(result)
    if pair is not None and str(pair) not in found:
        raise unknown("pair", str(pair), found)
    pairs = list(found) if pair is None else [str(pair)]
    under = f"under {model_words(result.model, model)}" + ", which is rejected" * rejected(result)
    options = result.provenance.options if result.provenance else {}
    independent = not (result.resampled or result.linked or options.get("block_size"))
    rows = "Loci" if independent else "Pairs"

    def draw(ax: Any, key: str) -> None:
        below = split_below(ax)
        last = _draw(ax, below, found[key], independent)
        label(ax, f"{titles[key]}, {under}", y=rows)
        label(below, x=f"Differences, k (last bar: {last} or more)", y="Residual")

    return draw_each(pairs, draw, ax, width, PANEL)


def _titles(result: Goodness) -> dict[str, str]:
    """A pair is 12, or two names joined by a hyphen, which a species' name may itself hold."""
    one, two = species_labels(result.species)
    known = {"11": (one, one), "22": (two, two), "12": (one, two)}
    for a, b in combinations_with_replacement(enumerate(result.species or ()), 2):
        known[f"{a[1]}-{b[1]}"] = (one, two)[a[0]], (one, two)[b[0]]
    titles = {}
    for key in result.distributions:
        first, _, second = key.partition("-")
        demes = (
            literal(first, "a deme"),
            literal(second, "a deme" if first == second else "another"),
        )
        titles[key] = pair_title(*known.get(key, demes))
    return titles


def _draw(ax: Any, below: Any, loci: Distribution, independent: bool) -> int:
    """Returns the k from which the last bar holds every locus."""
    from matplotlib.ticker import MaxNLocator

    least = max(_LEAST_EXPECTED, sum(loci.expected) / 5000)
    if len(loci.expected) > _MOST_CLASSES:
        least = max(least, sum(loci.expected) / _MOST_CLASSES / 2)
    first, last, seen, due = np.array(list(runs(loci, least, least))).T
    end = int(first[-1])
    observed, expected = ([*x[:end], sum(x[end:])] for x in (loci.observed, loci.expected))
    gap = 0.15 * (end < 50)
    ax.bar(range(end + 1), observed, width=1 - gap, color=SKY, label="observed")
    ax.plot(expected[:end], color=INK, linewidth=0.9, label="expected")
    ax.plot([end], expected[end:], "_", color=INK, markersize=4)
    ax.set_ylim(0, 1.25 * max(*observed, *expected))  # which leaves the top to the legend
    ax.legend(loc="upper right", ncols=2, columnspacing=1, **LEGEND)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    ax.yaxis.set_major_formatter("{x:,.0f}")

    # Pearson's residuals, which are in standard errors if the rows are independent.
    residuals = (seen - due) / np.sqrt(np.maximum(due, 1e-9))
    last[-1] = end
    colors = np.where(independent & (abs(residuals) > BAND), ORANGE, BLUE)
    below.bar((first + last) / 2, residuals, width=last - first + 1 - gap, color=colors)
    residual_axis(below, independent)
    return end
