"""What the figures of a model's fit share."""

from typing import Any

from iimjax.report.figures.panels import BLUE, GREY, INK, ORANGE

PANEL = (2.3, 2.4)  # inches
BAND = 2  # standard errors, either way
# The two histories that an inference's data are set against: their fields' suffix and look.
HISTORIES: tuple[tuple[str, dict[str, Any]], ...] = (
    ("", {"color": BLUE, "linestyle": "-"}),
    ("_without_flow", {"color": ORANGE, "linestyle": "--", "mfc": "white"}),
)


def history_names(is_conclusive: bool) -> tuple[str, str]:
    """What a legend calls the two `HISTORIES`."""
    first = "estimated history" if is_conclusive else "least bad history"
    return first, "most flexible without gene flow"


def pair_title(one: str, other: str) -> str:
    """A kind of pair, in words."""
    return f"Within {one}" if one == other else f"Between {one} and {other}"


def residual_axis(ax: Any, band: bool) -> None:
    """Centre the residuals on 0, over the band in which chance would keep 95% of them."""
    from matplotlib.ticker import MaxNLocator

    reach = max(BAND + 1.5, 1.1 * max(map(abs, ax.get_ylim())))
    if band:
        ax.axhspan(-BAND, BAND, color=GREY, alpha=0.7, linewidth=0, zorder=0)
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.set_ylim(-reach, reach)
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True))
    ax.yaxis.set_major_formatter("{x:,g}")
