"""Axes to draw on, and the look that every figure shares."""

import io
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from iimjax.report.figures.lettering import Ruler, lettered
from iimjax.report.figures.symbols import notation, ten_to, time_notation
from iimjax.report.wording import counted
from iimjax.support.checks import check_number
from iimjax.support.errors import InputError
from iimjax.support.extras import require

# Okabe and Ito's colours. No meaning rests on colour: shape, dash or position always carries it.
BLUE, SKY, ORANGE, INK, GREY = "#0072B2", "#A6D5F2", "#D55E00", "#1A1A1A", "#D9D9D9"
COLUMN, TWO_COLUMNS, _PAGE = 3.4, 7.0, 9.0  # of a journal, in inches
_WIDTHS = 2.0, 40.0
SMALL, LARGE = 7.0, 8.0  # points
LEGEND = {"frameon": False, "fontsize": SMALL, "handlelength": 1.6, "borderaxespad": 0.2}
OFFSCREEN = object()  # as `ax`: a new figure for a file, of which pyplot knows nothing

Item = TypeVar("Item")


def draw_each(
    items: Sequence[Item],
    draw: Callable[[Any, Item], None],
    ax: Any,
    width: float | None,
    size: tuple[float, float],
) -> Any:
    """Draw a panel for each item, on `ax` or a new figure. Returns one Axes, or an array.

    `size` is a panel's least width, and its height, in inches.
    """
    width = checked_width(width, ax)
    axes = given_axes(_new_axes(len(items), ax, width, size) if is_new(ax) else ax, len(items))
    for each, item in zip(axes, items, strict=True):
        dress(each)
        draw(each, item)
    return axes[0] if len(items) == 1 else axes


def given_axes(ax: Any, panels: int) -> Any:
    """An array of as many Axes as there are panels."""
    import numpy as np

    axes = np.ravel(ax)
    if len(axes) < panels:
        raise InputError(
            f"this figure has {counted(panels, 'panel')}, but ax holds {len(axes)}. "
            "Pass as many axes, or none"
        )
    return axes[:panels]


def is_new(ax: Any) -> bool:
    """Whether the figure is ours to make."""
    return ax is None or ax is OFFSCREEN


def checked_width(width: float | None, ax: Any) -> float | None:
    """The width of a new figure, if one was asked for."""
    require("matplotlib.figure", "plot", "A figure")
    if width is None:
        return None
    if not is_new(ax):
        raise InputError("width is that of a new figure, so it cannot go with ax")
    if not _WIDTHS[0] <= (width := check_number("width", width)) <= _WIDTHS[1]:
        raise InputError(
            f"width is {width:g}, but it is in inches, from {_WIDTHS[0]:g} to {_WIDTHS[1]:g}"
        )
    return width


def new_figure(ax: Any, width: float, height: float) -> Any:
    """One that pyplot will show, unless `ax` is `OFFSCREEN`."""
    from iimjax.report.figures.sheet import Sheet

    look: dict[str, Any] = {"figsize": (width, height), "dpi": 150, "layout": "constrained"}
    if ax is OFFSCREEN:
        return Sheet(**look)
    return require("matplotlib.pyplot", "plot", "A figure").figure(FigureClass=Sheet, **look)


def _new_axes(panels: int, ax: Any, width: float | None, size: tuple[float, float]) -> list[Any]:
    def rows_at(width: float) -> int:
        return math.ceil(panels / max(int(width / size[0]), 1))

    if width is None:
        width = COLUMN if rows_at(COLUMN) * size[1] <= _PAGE else TWO_COLUMNS
    rows = rows_at(width)
    figure = new_figure(ax, width, rows * size[1])
    columns = math.ceil(panels / rows)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]


def dress(ax: Any) -> None:
    """Light axes, with lettering for print."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_linewidth(0.6)
    ax.tick_params(which="both", labelsize=SMALL, width=0.6, pad=2)
    ax.tick_params(length=3)


def split_below(ax: Any) -> Any:
    """Give the lower part of an Axes to a new one, for residuals."""
    if spec := ax.get_subplotspec():
        upper, lower = spec.subgridspec(2, 1, height_ratios=(3, 2), hspace=0.06)
        ax.set_subplotspec(upper)
        below = ax.figure.add_subplot(lower, sharex=ax)
    else:
        lower, _, upper = ax.get_position().splity(0.38, 0.42)
        ax.set_position(upper)
        below = ax.figure.add_axes(lower.bounds, sharex=ax)
    ax.tick_params(axis="x", labelbottom=False)
    dress(below)
    return below


def room(ax: Any) -> tuple[float, float]:
    """The width and the height of the Axes, in points."""
    box = ax.get_window_extent()
    return box.width * 72 / ax.figure.dpi, box.height * 72 / ax.figure.dpi


def label(ax: Any, title: str = "", x: str = "", y: str = "", pad: float = 4) -> None:
    """Set the title and the labels of the axes that are given, each wrapped to fit."""
    ruler, (width, height) = Ruler(), room(ax)
    # A layout engine has yet to make room for the ticks, and the title cannot be wider than that.
    if title:
        ax.set_title(ruler.wrap(title, 0.95 * width / LARGE), pad=pad, **lettered(LARGE))
    if x:
        ax.set_xlabel(ruler.wrap(x, 0.95 * width / SMALL), labelpad=2, **lettered(SMALL))
    if y:
        ax.set_ylabel(ruler.wrap(y, 0.85 * height / SMALL), labelpad=2, **lettered(SMALL))


def scale_ticks(axis: Any, largest: float, unit: str = "") -> str:
    """Give a linear axis short ticks. Returns its unit in brackets, with their power of ten."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    shown = time_notation(largest, unit) or notation(largest)
    if shown.power:
        unit = (shown.unit or f"{ten_to(shown.power)} {unit}").strip()
    axis.set_major_locator(MaxNLocator(3 if axis.axis_name == "x" else 4, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(partial(_tick, axis, 10.0**shown.power)))
    return f" ({unit})" if unit else ""


def _tick(axis: Any, factor: float, value: float, _: object) -> str:
    """With as many decimals as any tick of the axis needs."""
    ticks = (f"{each / factor:.10f}".rstrip("0") for each in axis.get_majorticklocs())
    decimals = max(len(each.partition(".")[2]) for each in ticks)
    return f"{round(value / factor, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def default_style() -> Any:
    """A context with matplotlib's default style whatever the user's is, for figures in files."""
    from matplotlib import style

    from iimjax.report.figures.sheet import TRUETYPE

    # The salt gives the same bytes every time.
    return style.context(["default", {"svg.hashsalt": "iimjax", **TRUETYPE}])


def offscreen(draw: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The figure that a function of `iimjax.plot` draws, in the default style."""
    import numpy as np

    require("matplotlib.figure", "plot", "A figure")
    with default_style():
        figure = np.ravel(draw(*arguments, ax=OFFSCREEN, **options))[0].figure
        figure.settle(300 if figure.get_figwidth() <= TWO_COLUMNS else 200)
    return figure


def saved_as(figure: Any, kind: str) -> bytes:
    """A figure from `offscreen` as "svg", "pdf" or "png", without the date."""
    stream = io.BytesIO()
    with default_style():
        if kind == "png":
            figure.save_png(stream)
        else:
            date = "Date" if kind == "svg" else "CreationDate"
            figure.savefig(stream, format=kind, metadata={date: None})
    return stream.getvalue()
