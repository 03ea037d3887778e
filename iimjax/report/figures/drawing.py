"""A laid-out history, on Axes whose units are ems. All of its text lies within the Axes."""

import math
from typing import Any

import numpy as np

from iimjax.report.figures.layout import BAR, LANE, LANES, TICK, Layout, Slot
from iimjax.report.figures.lettering import lettered
from iimjax.report.figures.panels import BLUE, INK, ORANGE
from iimjax.report.figures.picture import Arrow, Tube

_WIDEST, _THINNEST, _UNKNOWN_WIDTH = 0.64, 0.015, 0.3  # of a column
_LIVING, _ANCESTRAL, _FAINT = "#BFE0F5", "#DEDEDE", "#8C8C8C"
_ARROWS = {"migration": (BLUE, 1.2), "pulse": (ORANGE, 2.0), "ancestry": (INK, 1.0)}
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}


class Drawing:
    """`font` is the size of an em, in points."""

    def __init__(self, ax: Any, layout: Layout, font: float) -> None:
        self.ax, self.layout, self.picture, self.font = ax, layout, layout.picture, font
        self.letters = {"color": INK, **lettered(font)}
        sizes = [x for tube in self.picture.tubes for x in (tube.size, tube.old_size) if x]
        self.largest = max((each.number for each in sizes if each.known), default=1.0)

    def draw(self) -> None:
        """Everything but the title."""
        layout = self.layout
        for tube in self.picture.tubes:
            self._tube(tube)
        for edge, *columns in self.picture.splits:
            y = layout.heights[edge]
            reaches = [(layout.x(x), self._half_width_at(x, y)) for x in columns]
            span = min(x - half for x, half in reaches), max(x + half for x, half in reaches)
            self.ax.plot(span, [y, y], color=INK, lw=0.8, solid_capstyle="butt")
        for slot in layout.slots:
            self._slot(slot)
        self._time_bars()
        self._axes()

    def _half(self, size: Any) -> Any:
        return self.layout.pitch * np.maximum(_WIDEST * size / self.largest, _THINNEST) / 2

    def _half_width(self, tube: Tube, y: Any) -> Any:
        """At heights within the tube. Growth is exponential in time, however that is stretched."""
        layout, old = self.layout, tube.old_size or tube.size
        if not (old.known and tube.size.known):
            return np.full(np.shape(y), layout.pitch * _UNKNOWN_WIDTH / 2)
        if tube.old_size is None:
            return np.full(np.shape(y), self._half(tube.size.number))
        end, start = layout.times[tube.bottom], layout.times[tube.top]
        share = (np.interp(y, layout.heights[:-1], layout.times) - end) / (start - end)
        return self._half(tube.size.number * (old.number / tube.size.number) ** share)

    def _half_width_at(self, column: float, y: float) -> float:
        heights = self.layout.heights
        here = [x for x in self.picture.tubes if x.column == column]
        here = [x for x in here if heights[x.bottom] <= y <= heights[x.top]]
        return max((float(self._half_width(each, y)) for each in here), default=0.0)

    def _tube(self, tube: Tube) -> None:
        layout, x = self.layout, self.layout.x(tube.column)
        y = np.linspace(layout.heights[tube.bottom], layout.heights[tube.top], 60)
        y = y if tube.old_size else y[[0, -1]]
        half = self._half_width(tube, y)
        fill = _ANCESTRAL if tube.top == len(layout.times) else _LIVING
        look: dict[str, Any] = {"facecolor": fill, "edgecolor": fill}
        if not (tube.size.known and (tube.old_size or tube.size).known):
            look = {"facecolor": "white", "edgecolor": _FAINT, "hatch": "////"}
        self.ax.fill(np.r_[x - half, x + half[::-1]], np.r_[y, y[::-1]], lw=0.4, **look)

    def _slot(self, slot: Slot) -> None:
        """A size has no error bar, which would look like an arrow of gene flow."""
        foot = slot.y
        if isinstance(slot.part, Arrow):
            self._arrow(slot.part, slot.y + BAR / 2)
            foot += BAR
        if slot.text:
            look = {"ha": "center", "va": "bottom", "bbox": None if slot.amount.known else _BACKING}
            self.ax.text(slot.x, foot, slot.text, zorder=4, **look, **self.letters)

    def _bar(self, xs: Any, ys: Any, marks: list[str]) -> None:
        """An error bar. An end that runs off is an arrowhead."""
        self.ax.plot(
            xs, ys, color=INK, lw=0.7, solid_capstyle="butt", clip_on=False, gid="interval"
        )
        for x, y, mark in zip(xs, ys, marks, strict=True):
            self.ax.plot(x, y, marker=mark, color=INK, ms=0.42 * self.font, mew=0.6, clip_on=False)

    def _arrow(self, arrow: Arrow, y: float) -> None:
        start, end = self.layout.x(arrow.source), self.layout.x(arrow.dest)
        halves = [self._half_width_at(each, y) for each in (arrow.source, arrow.dest)]
        if abs(end - start) > sum(halves) + 1.5:  # if not, the tubes leave no gap to cross
            way = math.copysign(1, end - start)
            start, end = start + way * halves[0], end - way * halves[1]
        color, thickness = _ARROWS[arrow.kind]
        look = {"color": color, "lw": thickness, "linestyle": "-", "arrowstyle": "-|>"}
        if not arrow.certain:
            look |= {"color": _FAINT, "lw": 0.6 * thickness, "linestyle": (0, (3, 2))}
        if arrow.both_ways:
            look["arrowstyle"] = "<|-|>"
        look |= {"shrinkA": 0, "shrinkB": 0, "mutation_scale": self.font}
        self.ax.annotate("", (end, y), (start, y), arrowprops=look, annotation_clip=False)

    def _time_bars(self) -> None:
        """Beside the axis. Neighbours have different lanes, since their intervals may overlap."""
        layout, top, count = self.layout, self.layout.heights[-1], 0
        for edge, y in zip(self.picture.edges, layout.heights, strict=False):
            if y:
                line = {"color": _FAINT, "lw": 0.4, "linestyle": ":", "zorder": 1.5}
                self.ax.plot([layout.axis, layout.width], [y, y], **line)
            own = [x.interval for x in edge.amounts if x.known and x.number == edge.time]
            for interval in [each for each in own if each][:1]:
                x, count = layout.axis + LANE * (1 + count % LANES), count + 1
                ends = [math.nan if math.isnan(each) else layout.y(each) for each in interval]
                marks = ["^" if each > top else "_" for each in ends]
                if interval[0] == -math.inf:
                    marks[0] = "v"
                self._bar([x, x], np.minimum(ends, top), marks)
                self.ax.plot(x, y, "o", color=INK, ms=0.3 * self.font, mew=0, clip_on=False)

    def _axes(self) -> None:
        ax, layout, top = self.ax, self.layout, self.layout.heights[-1]
        ax.spines["left"].set(position=("data", layout.axis), bounds=(0, top))
        ax.spines["bottom"].set(position=("data", 0), bounds=(layout.axis, layout.width))
        ax.tick_params(axis="y", length=0.4 * TICK * self.font, pad=0.4 * TICK * self.font)
        ax.tick_params(axis="x", length=0, pad=0.7 * TICK * self.font)
        ax.set_yticks(layout.heights[:-1], layout.time_labels, va="center", **self.letters)
        ax.set_xticks([layout.x(x) for x in layout.names], layout.names.values(), **self.letters)
        ax.set(xlim=(0, layout.width), ylim=(layout.bottom, top))
        ax.set_ylabel(layout.axis_label, va="top", **self.letters)
        ax.yaxis.set_label_coords(0, top / 2, ax.transData)
        ax.set_xlabel(layout.key, ha="left", **self.letters | {"color": "#4D4D4D"})
        ax.xaxis.set_label_coords(0, layout.key_top, ax.transData)
