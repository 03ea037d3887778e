"""The fit of an inference: a row for each summary, with its values beside its residuals."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from iimjax.report.figures.lettering import Ruler, lettered, literal
from iimjax.report.figures.panels import (
    COLUMN,
    GREY,
    INK,
    LEGEND,
    SMALL,
    checked_width,
    dress,
    is_new,
    new_figure,
    room,
)
from iimjax.report.figures.residuals import BAND, HISTORIES
from iimjax.report.figures.symbols import species_labels, ten_to
from iimjax.report.wording import listed
from iimjax.support.errors import InputError, unknown
from iimjax.verdicts import Summary

Rows = dict[str, list[Summary]]  # of one family, by name: one summary, or one for each distance

_PAIRS = ("11", "22", "12")
_STARRED = 3  # standard errors by which the best model misses a summary
_LINE, _STEP = 0.125, 0.075  # inches: of a row, for each line of its name or for each distance
_LEAST, _MARGINS = 0.5, 0.8  # inches: a panel's height, and its title's and axis's together
_NAME_WIDTH = 8.5  # ems
_MIDDLE = 0.8  # of the figure, roughly, as a share of the width of the Axes on the left


def goodness(
    summaries: Sequence[Summary],
    names: Sequence[str],
    histories: Sequence[str],
    pair: int | str | None,
    ax: Any,
    width: float | None,
) -> Any:
    """The Axes of the spectrum and of its residuals, and then those of the summaries at two sites.

    `ax` may hold all of those; or one for each family, or one in all, to be divided.
    """
    if not summaries:
        raise InputError("there is no figure, since this result holds no summaries")
    if pair is not None:
        found = [each for each in _PAIRS if any(_concerns(x, each) for x in summaries)]
        if str(pair) not in found:
            raise unknown("pair", str(pair), found)
        summaries = [each for each in summaries if _concerns(each, str(pair))]
    families: dict[str, Rows] = {}
    for each in sorted(summaries, key=lambda each: each.family):
        families.setdefault(each.family, {}).setdefault(each.name, []).append(each)
    width, ruler = checked_width(width, ax), Ruler()
    labels = [[_label(row, ruler) for row in rows.values()] for rows in families.values()]
    axes = _axes(ax, width, list(map(_height, families.values(), labels)))
    reach = max(abs(x) for each in summaries for x in (each.residual, each.residual_without_flow))
    for place, (rows, (left, right)) in enumerate(zip(families.values(), axes, strict=True)):
        _values(left, rows)
        _residuals(right, rows, reach)
        _name_rows(left, right, labels[place])
        ems = (room(left)[0] + room(right)[0]) / SMALL
        title = ruler.wrap(_title(rows, *species_labels(names)), 1.2 * ems)
        left.set_title(title, x=_MIDDLE, y=1, pad=4 if place else 33, **lettered(SMALL))
    look = {"labelspacing": 0.25, "handletextpad": 0.4, "borderpad": 0, **LEGEND}
    marks, words = axes[0, 0].lines[:3], ["observed", *histories]
    key = axes[0, 0].legend(marks, words, loc="lower center", bbox_to_anchor=(_MIDDLE, 1), **look)
    key.set_in_layout(False)  # it is wider than its Axes, and the title's pad makes room for it
    return axes.ravel()


def _concerns(each: Summary, pair: str) -> bool:
    """Whether the summary bears on pairs within a species (11, 22), or between the two (12)."""
    if each.family != "spectrum":
        return ("between" if pair == "12" else pair[0]) in each.name
    counts = [re.findall(r"\d+", part) for part in each.name.split(",")]
    if pair == "12":
        return all(counts)
    own = counts[int(pair[0]) - 1]
    return bool(own) and own[0] not in ("0", own[-1])  # the allele varies within the species


def _label(row: Sequence[Summary], ruler: Ruler) -> str:
    star = " *" * any(abs(each.residual) > _STARRED for each in row)
    return ruler.wrap(literal(row[0].name, "?"), _NAME_WIDTH) + star


def _height(rows: Rows, labels: Sequence[str]) -> float:
    """Of a family's Axes, in inches."""
    lines = max(each.count("\n") + 1 for each in labels)
    return max(len(rows) * max(_LINE * lines, _STEP * len(_distances(rows))), _LEAST)


def _axes(ax: Any, width: float | None, heights: Sequence[float]) -> Any:
    """Two Axes for each family."""
    if is_new(ax):
        figure = new_figure(ax, width or COLUMN, sum(heights) + _MARGINS * len(heights) + 0.4)
        return figure.subplots(len(heights), 2, squeeze=False, height_ratios=heights)
    given = np.ravel(ax)
    if len(given) >= 2 * len(heights):
        return given[: 2 * len(heights)].reshape(-1, 2)
    if len(given) >= len(heights):
        return np.vstack([_divided(each, [1]) for each in given[: len(heights)]])
    return _divided(given[0], heights)


def _divided(ax: Any, heights: Sequence[float]) -> Any:
    """Rows of two Axes in the place of this one, which becomes the first."""
    box, figure = ax.get_position(), ax.figure
    whole = ax.get_subplotspec()
    if whole is None:
        whole = figure.add_gridspec(left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    gap = None if figure.get_layout_engine() else 0.6  # for a title, if no engine makes room
    first, *others = whole.subgridspec(len(heights), 2, height_ratios=heights, hspace=gap)
    ax.set_subplotspec(first)
    return np.array([ax, *map(figure.add_subplot, others)]).reshape(-1, 2)


def _distances(rows: Rows) -> list[tuple[int, int]]:
    return sorted({each.distance for row in rows.values() for each in row if each.distance})


def _title(rows: Rows, one: str, two: str) -> str:
    if not (distances := _distances(rows)):
        return f"The spectrum: copies of an allele\nin {one}, and in {two}"
    apart = listed(f"{near:,}–{far:,}" for near, far in distances)
    order = ", from the top of each row" * (len(distances) > 1)
    return f"Differences at two sites\nDistance{order}: {apart}\nSpecies 1 is {one}, and 2 is {two}"


def _points(rows: Rows, field: str, relative: bool = False) -> tuple[Any, Any]:
    """Each summary's value and its place down the panel. NaN breaks the line between rows.

    `relative` divides a row by what the best model expects at its longest distance.
    """
    distances, points = _distances(rows), []
    for place, row in enumerate(rows.values()):
        row = sorted(row, key=lambda each: each.distance or (0, 0))
        unit = (row[-1].expected or math.nan) if relative else 1
        for each in row:
            within = (
                (distances.index(each.distance) + 0.5) / len(distances) if each.distance else 0.5
            )
            points.append((getattr(each, field) / unit, place + 0.8 * (within - 0.5)))
        points.append((math.nan, math.nan))
    x, y = np.array(points).T
    return x, y


def _histories(ax: Any, rows: Rows, field: str, size: float, relative: bool = False) -> None:
    """The best model over the one without gene flow, whose open marks are the larger."""
    for (suffix, look), marker, scale, layer in zip(
        HISTORIES, "oD", (1, 1.15), (2.2, 2.1), strict=True
    ):
        marks = {"marker": marker, "ms": size * scale, "mew": 0.6, "lw": 0.6, "zorder": layer}
        ax.plot(*_points(rows, field + suffix, relative), **marks, **look)


def _values(ax: Any, rows: Rows) -> None:
    from matplotlib.ticker import MaxNLocator

    relative = bool(_distances(rows))
    (observed, y), (se, _) = (_points(rows, field, relative) for field in ("observed", "se"))
    ax.plot(observed, y, "|", color=INK, ms=4 if relative else 6, mew=0.8, zorder=3)
    _histories(ax, rows, "expected", 2.2 if relative else 3, relative)
    if relative:
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter("{x:g}")
    else:
        _log_axis(ax, min(observed[observed > 0], default=1e-3))
    bars = np.c_[observed - BAND * se, observed + BAND * se, np.full_like(y, np.nan)]
    ax.plot(bars.ravel(), np.repeat(y, 3), color=INK, lw=0.5, zorder=3)
    title = "Relative to the dot\nat the longest distance" if relative else "Share of sites"
    ax.set_xlabel(title, labelpad=2, **lettered(SMALL))


def _log_axis(ax: Any, least_observed: float) -> None:
    """Whole powers of ten. A value of 0, or far below any that was seen, is put at the lowest."""
    values = np.concatenate([line.get_xdata() for line in ax.lines])
    seen = [least_observed, *values[values > least_observed / 100]]
    low, high = math.floor(math.log10(0.8 * min(seen))), math.ceil(math.log10(1.25 * max(seen)))
    for line in ax.lines:
        line.set_xdata(np.maximum(line.get_xdata(), 10.0**low))
    powers = range(low, high + 1, math.ceil((high - low) / 3))
    names = ["≤" * (x == low and any(values < 10.0**low)) + ten_to(x) for x in powers]
    ax.set(xscale="log", xlim=(10.0 ** (low - 0.06 * (high - low)), 10.0**high))
    ax.set_xticks([10.0**each for each in powers], names)
    ax.minorticks_off()


def _residuals(ax: Any, rows: Rows, reach: float) -> None:
    """The axis is linear within the band and logarithmic far outside it, so that a gross misfit of
    one history does not hide a slight one of the other."""
    _histories(ax, rows, "residual", 2.4 if _distances(rows) else 3)
    ax.axvspan(-BAND, BAND, color=GREY, alpha=0.7, linewidth=0, zorder=0)
    ax.axvline(0, color=INK, linewidth=0.5, zorder=1)
    ax.set_xscale("asinh", linear_width=BAND)
    reach = max(1.4 * reach, 6)
    far = 5 if reach < 12 else 10 ** math.floor(math.log10(reach))
    ticks = [-far, -BAND, *[0] * (reach < 12), BAND, far]
    ax.set_xticks(ticks, [f"{each:,}".replace("-", "−") for each in ticks])
    ax.minorticks_off()
    ax.set_xlim(-reach, reach)
    is_missed = any(abs(each.residual) > _STARRED for row in rows.values() for each in row)
    note = f"\n* a dot beyond ±{_STARRED}" * is_missed
    ax.set_xlabel(f"Residual, in SE{note}", labelpad=2, **lettered(SMALL))


def _name_rows(left: Any, right: Any, names: Sequence[str]) -> None:
    for ax in (left, right):
        dress(ax)
        ax.set_ylim(len(names) - 0.5, -0.5)
        between = np.arange(len(names) - 1) + 0.5
        ax.hlines(between, 0, 1, "#BFBFBF", lw=0.3, transform=ax.get_yaxis_transform(), zorder=1)
    left.set_yticks(range(len(names)), names, linespacing=1, **lettered(SMALL))
    left.tick_params(axis="y", length=0)
    right.set_yticks([])
