"""The HTML report of an inference, and the figures that it shares with the folder."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from iimjax.report import page
from iimjax.report.display import visible
from iimjax.report.figures import goodness, history
from iimjax.report.figures.panels import offscreen, saved_as
from iimjax.report.inference.display import inference_display
from iimjax.report.inference.estimates import is_conclusive
from iimjax.report.inference.graph import to_demes
from iimjax.report.inference.methods import methods
from iimjax.support.files import PathLike, check_writable, write_text

if TYPE_CHECKING:
    from iimjax.results import Inference

_SUMMARIES = (
    "On the left, each summary with two standard errors either way, and what two histories expect "
    "of it. On the right, observed less expected, in standard errors, given all the other "
    "summaries. Chance would leave about one in twenty outside the band, and a star marks a "
    "summary that the history in blue misses by more than three."
)
_IDENTITIES = (
    "Above, the chance that a pair is identical at some sites, picked at random from a locus. "
    "Below, observed less expected, in standard errors; the band spans two either way. The "
    "points share their data, so neighbours err together."
)


class Drawn(NamedTuple):
    """A matplotlib figure, with the stem of its files' names, its PNG and its caption."""

    name: str
    figure: Any
    png: bytes  # which the page shows too, so that the figure is not drawn again
    title: str
    legend: str


def write_report(result: Inference, path: PathLike) -> None:
    """Write the answer, figures, tables, notes, methods and provenance."""
    page.require_extras()
    check_writable(path)
    write_text(path, report_html(result, figures(result)))


def report_html(
    result: Inference,
    drawn: Sequence[Drawn],
    scan: page.Section | None = None,
    scan_methods: str = "",
) -> str:
    """The page, with these figures, and with a scan if there is one."""
    images = [page.Image(page.embedded(x.png, "png"), x.title, visible(x.legend)) for x in drawn]
    graphs = []
    if is_conclusive(result):
        graphs.append(page.graph_yaml("The history", partial(to_demes, result)))
    display = inference_display(result, details=True)
    main = page.section(display, 1, images, graphs, "folded")
    return page.render(main, [], methods(result, scan_methods), [], result.provenance, scan)


def figures(result: Inference) -> list[Drawn]:
    """The history and the fit, where the result has them."""

    def draw(name: str, function: Callable[..., Any], title: str, legend: str) -> Drawn:
        figure = offscreen(function, result)
        return Drawn(name, figure, saved_as(figure, "png"), title, legend)

    drawn = []
    if is_conclusive(result):
        legend = (
            f"{result.species[0]} is on the left, and {result.species[1]} on the right. Widths are "
            "population sizes, and arrows are gene flow, forward in time."
        )
        drawn.append(draw("history", history.history, "The estimated history", legend))
    if (evidence := result.evidence) and (evidence.summaries or evidence.identities):
        legend = _SUMMARIES if evidence.summaries else _IDENTITIES
        drawn.append(draw("fit", goodness.goodness, "The fit to the data", legend))
    return drawn
