"""Where the parts of a history go, so that no two labels meet.

Every label is measured. Those of a stage are stacked where they would overlap, and the stage is
made as tall as they need. Lengths are in ems, from the left of the figure and up from today.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np

from iimjax.report.figures.lettering import Ruler
from iimjax.report.figures.picture import Amount, Arrow, Picture, Tube
from iimjax.report.figures.symbols import Notation, time_notation

PAD, TICK, BAR = 0.35, 0.7, 0.9  # between labels; for a tick; for an arrow
LANE, LANES = 0.55, 3  # beside the axis, for the error bars of times
_LOWEST = 16.0  # the height from today to the oldest edge
_STRETCH = 1.9  # how much taller a history may get, in order to be to scale
_REACH = 0.45  # of a column, to either side: the room that the label of a size keeps to itself
_TIMES_SHARE = 0.36  # of the width, at most

Anchor = Literal["bottom", "middle", "top"]


class Slot(NamedTuple):
    """A label, over an arrow or on a tube. `y` is its foot."""

    part: Tube | Arrow
    amount: Amount
    text: str
    stage: int
    anchor: Anchor  # of the stage
    x: float
    left: float
    right: float
    height: float
    y: float = 0.0


class Layout:
    """The picture in a figure `width` ems wide."""

    def __init__(self, picture: Picture, width: float, ruler: Ruler) -> None:
        self.picture, self.width, self.ruler = picture, width, ruler
        self.times = [edge.time for edge in picture.edges]
        known = [x.number for edge in picture.edges for x in edge.amounts if x.known]
        style = time_notation(max(known, default=0.0), picture.time_unit)
        self.time_labels = [ruler.wrap(x, _TIMES_SHARE * width) for x in self._time_labels(style)]
        self.lanes = min(sum(any(x.interval for x in e.amounts) for e in picture.edges), LANES)
        self.axis_label = ruler.wrap(
            "Time ago" + f", in {picture.time_unit}" * (not style), _LOWEST + 3
        )
        self.axis = ruler.size(self.axis_label)[1] + PAD + TICK
        self.axis += max(ruler.size(each)[0] for each in self.time_labels)
        self.left = self.axis + LANE * (self.lanes + 1)
        self.pitch = (width - self.left) / picture.columns

        stacks = [_stacked(self._slots(stage)) for stage in range(len(self.times))]
        needs = [max((x.y + x.height for x in each), default=0.0) + 2 * PAD for each in stacks]
        self.heights, self.to_scale = self._heights(needs)  # of the edges, and then of the top
        self.slots = [self._settled(x, needs[x.stage]) for each in stacks for x in each]

        self.names = {x: ruler.wrap(name, self.pitch - PAD) for x, name in picture.names.items()}
        hatched = any(not (x.size.known and (x.old_size or x.size).known) for x in picture.tubes)
        key = [*picture.key, *["Hatched: size not estimated."] * hatched]
        self.key = ruler.wrap(
            " ".join(key + ["Time is not to scale."] * (not self.to_scale)), width
        )
        under = (ruler.size(each)[1] + TICK for each in self.names.values())
        self.key_top = -max(*under, ruler.size(self.time_labels[0])[1] / 2) - 2 * PAD
        self.bottom = self.key_top - ruler.size(self.key)[1]
        self.height = self.heights[-1] - self.bottom

    def x(self, column: float) -> float:
        """The middle of a column."""
        return self.left + (column + 0.5) * self.pitch

    def y(self, time: float) -> float:
        """The height of any time. Above the oldest edge it runs on as it did below."""
        if time <= self.times[-1]:
            return float(np.interp(time, self.times, self.heights[:-1]))
        return self.heights[-2] * time / self.times[-1] if self.times[-1] else np.inf

    def _time_labels(self, style: Notation | None) -> list[str]:
        edges = self.picture.edges
        labels = [
            [x._replace(notation=style or x.notation).label for x in e.amounts] for e in edges
        ]
        labels[0].append("today")
        return ["\n".join(each) for each in labels]

    def _slots(self, stage: int) -> list[list[Slot]]:
        """In groups, from the bottom up."""
        arrows = [each for each in self.picture.arrows if each.stage == stage]
        starting = [each for each in self.picture.tubes if each.bottom == stage]
        ending = [each for each in self.picture.tubes if each.top == stage + 1]
        return [
            *([self._slot(x, x.amount, stage, "bottom")] for x in arrows if x.kind != "migration"),
            [self._slot(x, x.size, stage, "bottom") for x in starting if x.old_size],
            [self._slot(x, x.size, stage, "middle") for x in starting if not x.old_size],
            [self._slot(x, x.amount, stage, "middle") for x in arrows if x.kind == "migration"],
            [self._slot(x, x.old_size, stage, "top") for x in ending if x.old_size],
        ]

    def _slot(self, part: Tube | Arrow, amount: Amount, stage: int, anchor: Anchor) -> Slot:
        if isinstance(part, Tube):
            text = f"{part.name}\n{amount.label}" if part.name and anchor != "top" else amount.label
            start = end = self.x(part.column)
            reach, bar = _REACH * self.pitch, 0.0
        else:
            text, reach, bar = amount.label * part.labelled, -PAD, BAR
            start, end = sorted((self.x(part.source), self.x(part.dest)))
        text = self.ruler.wrap(text, self.width - self.left)
        width, height = self.ruler.size(text)
        x = min(max((start + end) / 2, self.left + width / 2), self.width - width / 2)
        left, right = min(start - reach, x - width / 2), max(end + reach, x + width / 2)
        return Slot(part, amount, text, stage, anchor, x, left, right, height + bar + PAD)

    def _heights(self, needs: Sequence[float]) -> tuple[list[float], bool]:
        """Stages are in proportion to time, unless one would be far too short or is unknown."""
        halves = [self.ruler.size(each)[1] / 2 + PAD for each in self.time_labels]
        *least, top = np.maximum(needs, np.add(halves, [*halves[1:], 0.0]))
        lengths = np.diff(self.times)
        to_scale = all(x.known for edge in self.picture.edges for x in edge.amounts)
        total = max(sum(least), _LOWEST)
        drawn = np.maximum(least, total / max(len(least), 1) * (len(least) < 3))
        if to_scale and len(least):
            shares = lengths / lengths.sum()
            exact = max(np.max(least / shares), total)
            to_scale = exact <= _STRETCH * total
            drawn = exact * shares if to_scale else np.maximum(total * shares, least)
        top = max(top, 3.0, _LOWEST + 3 - sum(drawn))
        for each in self.picture.edges[-1].amounts:  # room for the oldest time's error bar
            if each.interval and 0 < each.number < each.interval[1] < 1.5 * each.number:
                top = max(top, sum(drawn) * (each.interval[1] / each.number - 1) + PAD)
        return [0.0, *accumulate([*drawn, top])], bool(to_scale)

    def _settled(self, slot: Slot, need: float) -> Slot:
        floor, ceiling = self.heights[slot.stage : slot.stage + 2]
        if isinstance(slot.part, Arrow) and slot.anchor == "bottom":
            return slot._replace(y=floor + slot.y - BAR / 2)  # so that the lowest is on its edge
        rise = {"bottom": 0.0, "middle": 0.5, "top": 1.0}[slot.anchor] * (ceiling - floor - need)
        return slot._replace(y=floor + slot.y + 1.5 * PAD + rise)


def _stacked(groups: Sequence[Sequence[Slot]]) -> list[Slot]:
    """Each slot as low as it can go: over the earlier groups, and clear of its own."""
    placed: list[Slot] = []
    for group in groups:
        earlier = len(placed)
        for slot in group:
            y = max((x.y + x.height for x in placed[:earlier] if _beside(x, slot)), default=0.0)
            for other in sorted(placed[earlier:], key=lambda each: each.y):
                if _beside(other, slot) and other.y < y + slot.height:
                    y = max(y, other.y + other.height)
            placed.append(slot._replace(y=y))
    return placed


def _beside(one: Slot, other: Slot) -> bool:
    return one.left < other.right + PAD and other.left < one.right + PAD
