"""The fit of a stored inference that has no summaries: chances of identity, and residuals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from iimjax.report.figures.panels import (
    INK,
    LEGEND,
    draw_each,
    dress,
    is_new,
    label,
    split_below,
)
from iimjax.report.figures.residuals import HISTORIES, PANEL, pair_title, residual_axis
from iimjax.report.figures.symbols import species_labels
from iimjax.support.errors import unknown
from iimjax.verdicts import Identity


def goodness(
    identities: Sequence[Identity],
    names: Sequence[str],
    histories: Sequence[str],
    pair: int | str | None,
    ax: Any,
    width: float | None,
) -> Any:
    """The Axes of the chances for each kind of pair, and then those of their residuals.

    `ax` may hold all of those, or one for each pair, to be split.
    """
    found = [each for each in ("11", "22", "12") if any(x.pair == each for x in identities)]
    if pair is not None and str(pair) not in found:
        raise unknown("pair", str(pair), found)
    chosen = found if pair is None else [str(pair)]
    species = dict(zip("12", species_labels(names), strict=True))
    given = not is_new(ax) and np.size(ax) >= 2 * len(chosen)
    lower = list(np.ravel(ax)[len(chosen) : 2 * len(chosen)]) if given else []

    def draw(ax: Any, key: str) -> None:
        if not given:
            lower.append(split_below(ax))
        below, points = lower[chosen.index(key)], [x for x in identities if x.pair == key]
        dress(below)
        _chances(ax, points, histories)
        _residuals(below, points)
        for each in (ax, below):
            _sites_axis(each, points)
        label(ax, pair_title(species[key[0]], species[key[1]]), y="Identical pairs")
        label(below, x="Sites picked from a locus", y="Residual")

    return np.append(draw_each(chosen, draw, ax, width, PANEL), lower)


def _by_length(points: Sequence[Identity]) -> Iterator[tuple[str, list[Identity]]]:
    """A marker for each length of locus, and its points from left to right."""
    for marker, length in zip(cycle("os^"), sorted({each.length for each in points})):
        yield marker, sorted((x for x in points if x.length == length), key=lambda x: x.sites)


def _column(points: Sequence[Identity], field: str) -> Any:
    return np.array([getattr(each, field) for each in points])


def _chances(ax: Any, points: Sequence[Identity], histories: Sequence[str]) -> None:
    for place, (marker, run) in enumerate(_by_length(points)):
        sites = _column(run, "sites")
        for (suffix, look), name in zip(HISTORIES, histories, strict=True):
            name = name.replace(" without", "\nwithout")  # to leave room for a second column
            expected = _column(run, f"expected{suffix}")
            ax.plot(sites, expected, lw=0.9, label=None if place else name, **look)
        name = f"loci of {run[0].length:,} sites"
        ax.plot(sites, _column(run, "observed"), marker, color=INK, ms=2.5, label=name, zorder=3)
    ax.set(ylim=(0, 1.5), yticks=[0, 0.5, 1])  # which leaves the top to the legend
    ax.spines["left"].set_bounds(0, 1)
    ax.legend(loc="upper right", ncols=2, columnspacing=1, labelspacing=0.2, borderpad=0, **LEGEND)


def _residuals(ax: Any, points: Sequence[Identity]) -> None:
    for marker, run in _by_length(points):
        observed, se = _column(run, "observed"), _column(run, "se")
        # A pair that is always identical has no error, and so no residual.
        se = np.where(se > 0, se, np.nan)
        for suffix, look in reversed(HISTORIES):
            residuals = (observed - _column(run, f"expected{suffix}")) / se
            ax.plot(_column(run, "sites"), residuals, marker=marker, ms=3, lw=0.8, **look)
    residual_axis(ax, True)


def _sites_axis(ax: Any, points: Sequence[Identity]) -> None:
    from matplotlib.ticker import LogLocator, NullLocator

    sites = _column(points, "sites")
    spread = sites.max() / sites.min()
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(
        LogLocator(subs=(1,) if spread > 300 else (1, 3) if spread > 30 else (1, 2, 5))
    )
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.xaxis.set_minor_locator(NullLocator())
