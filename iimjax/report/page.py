"""A result as one HTML page that needs no other file, no script and no network."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from iimjax.models.built_in import BUILT_IN
from iimjax.records import Provenance
from iimjax.report import graph, markup
from iimjax.report.display import Display, Place, table, visible
from iimjax.report.displays.batch import batch_display
from iimjax.report.displays.comparison import comparison_display
from iimjax.report.displays.fit import answer_table, fit_display, meanings_table
from iimjax.report.figures import goodness, history, profile
from iimjax.report.figures.panels import COLUMN, offscreen, saved_as
from iimjax.report.methods import methods
from iimjax.report.quantities import in_order, meaning_of
from iimjax.report.selection import graph_models
from iimjax.support.errors import InputError
from iimjax.support.extras import MissingExtraError, require
from iimjax.support.files import PathLike, check_writable, write_text

if TYPE_CHECKING:
    from iimjax.results import Batch, Comparison, Fit

_MOST_DRAWN = 60  # data sets; a figure takes a tenth of a second and 30 kB
_HISTORY = "Widths are population sizes, and arrows are gene flow, forward in time."
_GOODNESS = (
    "Residuals are observed less expected, over the square root of expected. Where there is a "
    "band, chance alone would leave about one bar in twenty outside it."
)
_PROFILES = "A profile's interval ends where it meets the dashed line."


class Image(NamedTuple):
    """A figure on the page. One with a legend has a row to itself."""

    source: str
    title: str
    legend: str
    narrow: str = ""  # for a phone, if the figure is wider than a column


class Section(NamedTuple):
    """A display in two pieces of HTML, between which its figures go, and its fitted graphs."""

    title: str
    head: str
    figures: Sequence[Image]
    body: str
    graphs: Sequence[tuple[str, str]]  # a heading, and YAML
    key: str = ""  # to the figures that have no legend


def require_extras() -> Any:
    """jinja2, once matplotlib is known to be there too; or an error that says how to get them."""
    require("matplotlib.figure", "report", "An HTML report")
    return require("jinja2", "report", "An HTML report")


def write_report(result: Fit | Comparison | Batch, path: PathLike) -> None:
    """Write the verdict, figures, tables, notes, methods and provenance."""
    require_extras()
    check_writable(path)
    sets = result._datasets()
    if len(sets) == 1:
        display = fit_display(result) if result.kind == "fit" else comparison_display(sets[0])
        main, others = _section(display, sets[0], 1), []
    else:
        assert result.kind == "batch"
        display = batch_display(result, details=True)
        main = section(display._replace(parts=()), 1, [], [])
        drawn = len(sets) <= _MOST_DRAWN
        others = [
            _section(part, each, 2, drawn) for part, each in zip(display.parts, sets, strict=True)
        ]
    write_text(path, render(main, others, methods(result), [_glossary(sets)], result.provenance))


def render(
    main: Section,
    others: Sequence[Section],
    cited_methods: tuple[str, list[str]],
    appendices: Sequence[Display],
    provenance: Provenance | None,
    sequel: Section | None = None,
) -> str:
    """The whole page. A `sequel` is a later analysis of the same data."""
    paragraph, references = cited_methods
    appendices = [*appendices, *([_provenance(provenance)] if provenance else [])]
    jinja2 = require_extras()
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    return template.render(
        style=markup.STYLE,
        main=main,
        sequel=sequel,
        others=others,
        most_drawn=_MOST_DRAWN,
        methods=visible(paragraph),
        references=references,
        appendices=[markup.folded(each, 2) for each in appendices],
    )


def section(
    display: Display,
    level: int,
    figures: Sequence[Image],
    graphs: Sequence[tuple[str, str]],
    tables: Place = "open",
    key: str = "",
) -> Section:
    """The display under a heading of this level. `tables` is the place of those that have none."""
    head, body = markup.head(display, level), markup.body(display, level, tables)
    return Section(visible(display.title), head, figures, body, graphs, key)


def graph_yaml(subject: str, export: Callable[[], Any]) -> tuple[str, str]:
    """The graph's description holds its cautions. The page is worth having even with no graph."""
    try:
        text = graph.require_extras().dumps(export())
    except (InputError, MissingExtraError) as error:
        text = str(error)
    return visible(f"{subject}, as demes YAML"), "\n".join(map(visible, text.split("\n")))


def image(figure: Any, title: str, legend: str = "", narrow: Any = None) -> Image:
    """A matplotlib figure for the page. A wide one comes with a `narrow` drawing of the same."""
    sources = [embedded(saved_as(x, "svg"), "svg+xml") if x else "" for x in (figure, narrow)]
    return Image(sources[0], visible(title), visible(legend), sources[1])


def embedded(content: bytes, subtype: str) -> str:
    """An image's file as an address that holds it. `subtype` ends its media type."""
    return f"data:image/{subtype};base64,{base64.b64encode(content).decode()}"


def _section(display: Display, comparison: Comparison, level: int, drawn: bool = True) -> Section:
    if comparison.best is None:
        return section(display, level, [], [])
    best = comparison.fits[comparison.best]
    alone = len(comparison.fits) == 1  # so that there is no ranking to show
    tables = [each._replace(place=None) if alone else each for each in display.tables]
    display = display._replace(tables=[*answer_table(best), *tables])
    if not drawn:
        return section(display, level, [], [], "folded")
    graphs = [_yaml(fit) for fit in comparison.fits.values() if fit.model.graph]
    key = [_GOODNESS] * bool(comparison.goodness) + [_PROFILES] * bool(profile.curves(best))
    return section(
        display, level, list(_figures(comparison, best)), graphs, "folded", " ".join(key)
    )


def _yaml(fit: Fit) -> tuple[str, str]:
    return graph_yaml(f"The fitted graph of {fit.model.name}", lambda: graph.export(fit)[0])


def _figures(comparison: Comparison, best: Fit) -> Iterator[Image]:
    drawn = offscreen(history.history, best)
    is_wide = drawn.get_figwidth() > COLUMN
    narrow = offscreen(history.history, best, width=COLUMN) if is_wide else None
    yield image(drawn, f"History under {best.model.name}", _HISTORY, narrow)
    for pair in comparison.goodness.distributions if comparison.goodness else ():
        yield image(offscreen(goodness.goodness, comparison, pair), f"The fit to the pairs {pair}")
    for name in profile.curves(best):
        if name in best.parameters:
            yield image(offscreen(profile.profile, best, name), f"The profile of {name}")


def _glossary(sets: Sequence[Comparison]) -> Display:
    fits = [fit for each in sets for fit in each.fits.values() if not fit.model.graph]
    graphs = graph_models(sets)
    histories = [(x, BUILT_IN[x].description) for x in dict.fromkeys(f.model.base for f in fits)]
    histories += [
        (name, " ".join(["A demes graph.", *model.template.description.split()]))
        for name, model in graphs.items()
    ]
    names = in_order(name for fit in fits for name in (*fit.parameters, *(fit.natural or ())))
    species = {fit.species for fit in fits}
    meanings = {x: meaning_of(x, *species) if len(species) == 1 else meaning_of(x) for x in names}
    title = "Quantities" + " of the built-in models" * bool(graphs)
    tables = [
        *table("Models", [{"model": x, "history": text} for x, text in histories], ["history"]),
        *table(title, [{"name": x, "meaning": meanings[x]} for x in names], ["meaning"]),
        *meanings_table(graphs.values()),
    ]
    return Display("What the names mean", [], tables)


def _provenance(made: Provenance) -> Display:
    facts = {"iimjax": made.version, **made.libraries, "device": made.device}
    facts["input"] = made.input or "not a file"
    if made.sha256:
        facts["SHA-256"] = made.sha256
    options = [
        {"option": name, "value": json.dumps(value, ensure_ascii=False)}
        for name, value in made.options.items()
        if value not in (None, {})
    ]
    rows = [{"what": name, "value": value} for name, value in facts.items()]
    tables = [*table("Software and input", rows, ["value"]), *table("Options", options, ["value"])]
    return Display("Provenance", [], tables)
