"""The picture of a fitted graph: a column for each deme, with its ancestry and gene flow."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import fmean
from typing import TYPE_CHECKING

from iimjax.models.graph.template import Deme
from iimjax.models.parameters import Source
from iimjax.report.figures.lettering import literal
from iimjax.report.figures.picture import (
    Amount,
    Arrow,
    Edge,
    Picture,
    Tube,
    estimated,
    fit_key,
    fit_title,
)
from iimjax.report.figures.symbols import symbol
from iimjax.report.fitted_graph import event_times, migration_span, shares

if TYPE_CHECKING:
    from iimjax.results import Fit


def picture(fit: Fit) -> Picture:
    """In the graph's own names and units."""
    parts = _Parts(fit)
    graph, column = parts.graph, parts.column
    arrows = [*parts.pulses(), *parts.ancestry(), *parts.migrations()]
    zeros = [" ".join(x.amount.lines) for x in arrows if x.amount.is_zero and x.amount.symbol]
    arrows = [each for each in arrows if not each.amount.is_zero]
    tubes = [tube for deme in graph.demes for tube in parts.tubes(deme)]
    splits = [
        (parts.edge(deme.start_time), column[deme.ancestors[0]], column[deme.name])
        for deme in graph.demes
        if len(deme.ancestors) == 1
    ]
    units = "Sizes are in individuals" + "; migration is per generation" * bool(graph.migrations)
    units += "; thick arrows are pulses, with their proportions" * bool(graph.pulses)
    key = fit_key(fit, f"{units}.", arrows, zeros)
    if fleeting := [parts.name(x) for x in graph.demes if not any(parts.tubes(x))]:
        key.append(f"Of no length: {', '.join(fleeting)}.")
    names = {column[x.name]: parts.name(x) for x in graph.demes if x.name in graph.living}
    time = literal(graph.time_units, "the graph's units")
    return Picture(
        fit_title(fit), time, parts.columns, names, parts.edges(), tubes, splits, arrows, key
    )


class _Parts:
    def __init__(self, fit: Fit) -> None:
        assert fit.model.graph
        self.fit, self.graph = fit, fit.model.graph
        self.times = event_times(self.graph, fit.estimates)
        self.events = self._events()
        self.distinct = sorted({self.times[each] for each in self.events})
        self.column: dict[str, float] = {}
        self.columns = 0
        self._place(self.graph.demes[0])

    def amount(self, source: Source) -> Amount:
        """A parameter or a constant of the graph."""
        if not isinstance(source, str):
            return Amount("", source)
        return estimated(symbol(self.fit.model, source), self.fit.parameters.get(source))

    def name(self, deme: Deme) -> str:
        return literal(deme.name, f"deme {self.graph.demes.index(deme) + 1}")

    def edge(self, time: Source | None) -> int:
        return sum(each < self.times[time] for each in self.distinct)

    def edges(self) -> list[Edge]:
        named = [each for each in reversed(self.events) if each]
        return [
            Edge(time, [self.amount(each) for each in named if self.times[each] == time])
            for time in self.distinct
        ]

    def tubes(self, deme: Deme) -> Iterator[Tube]:
        """The epochs that have a length. The last of a deme that has ended bears its name."""
        for start, epoch in deme.spans():
            bottom, top = self.edge(epoch.end_time), self.edge(start)
            if bottom < top:
                size, old = self.amount(epoch.end_size), self.amount(epoch.start_size)
                is_last = deme.name not in self.graph.living and bottom == self.edge(deme.end_time)
                name = self.name(deme) * is_last
                grows = epoch.start_size != epoch.end_size
                yield Tube(self.column[deme.name], bottom, top, size, old if grows else None, name)

    def pulses(self) -> Iterator[Arrow]:
        """The most recent first, so that those which coincide are stacked in order."""
        order = list(self.times)
        latest_first = self.graph.pulses[::-1]
        for pulse in sorted(latest_first, key=lambda each: order.index(each.time)):
            edge, undated = self.edge(pulse.time), not self.amount(pulse.time).known
            for source, share in zip(pulse.sources, pulse.proportions, strict=True):
                ends = self.column[source], self.column[pulse.dest]
                yield Arrow(*ends, edge, self.amount(share), "pulse", doubtful=undated)

    def ancestry(self) -> Iterator[Arrow]:
        """From each ancestor of an admixed deme. The last has what the others leave."""
        for deme in (each for each in self.graph.demes if len(each.ancestors) > 1):
            given = [self.amount(each) for each in deme.proportions]
            rest = Amount("", shares(deme.proportions, self.fit.estimates)[-1], "ok")
            if len(given) == 1:
                low, high = given[0].interval or (None, None)
                ends = None
                if low is not None and high is not None:
                    ends = max(1 - high, 0.0), min(1 - low, 1.0)
                rest = rest._replace(status=given[0].status, interval=ends)
            elif statuses := [each.status for each in given if not each.known]:
                rest = rest._replace(status=statuses[0])
            elif all(each.status == "fixed" for each in given):
                rest = rest._replace(status="fixed")
            for ancestor, share in zip(deme.ancestors, [*given, rest], strict=True):
                columns = self.column[ancestor], self.column[deme.name]
                yield Arrow(*columns, self.edge(deme.start_time), share, "ancestry")

    def migrations(self) -> Iterator[Arrow]:
        """An arrow in each stage that a migration lasts through. The first has the label."""
        flows = [
            (x.source, x.dest, x.rate, *migration_span(self.graph, x, self.times, self.times))
            for x in self.graph.migrations
        ]
        for source, dest, rate, start, end in flows:
            both_ways = (dest, source, rate, start, end) in flows
            if both_ways and source > dest:
                continue
            arrow = Arrow(self.column[source], self.column[dest], 0, self.amount(rate))
            lasting = [stage for stage, time in enumerate(self.distinct) if end <= time < start]
            for stage in lasting:
                yield arrow._replace(stage=stage, both_ways=both_ways, labelled=stage == lasting[0])

    def _events(self) -> list[Source]:
        """The times at which something that is drawn happens, from today back."""
        shown: set[Source | None] = {0.0}
        for pulse in self.graph.pulses:
            if not all(self.amount(each).is_zero for each in pulse.proportions):
                shown.add(pulse.time)
        for deme in self.graph.demes:
            shown |= {deme.start_time, *(epoch.end_time for epoch in deme.epochs)}
        for each in self.graph.migrations:
            if not self.amount(each.rate).is_zero:
                shown |= {each.start_time, each.end_time}
        return [each for each in self.times if each in shown and each is not None]

    def _place(self, deme: Deme) -> None:
        """A deme stands over those that follow it, and to the left of those that branch from it."""
        self.column[deme.name] = 0.0
        children = [each for each in self.graph.demes if deme.name in each.ancestors]
        heirs = []
        for child in children:
            follows = self.times[child.start_time] == self.times[deme.end_time]
            if follows and deme.name not in self.graph.living and child.name not in self.column:
                self._place(child)
                heirs.append(self.column[child.name])
        self.column[deme.name] = fmean(heirs) if heirs else self.columns
        self.columns += not heirs
        for child in sorted(children, key=lambda each: self.times[each.start_time]):
            if child.name not in self.column:
                self._place(child)
