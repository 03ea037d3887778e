"""A history as what is to be drawn, whether it is that of a built-in model, a graph or `infer`.

The distinct times are `edges`, from today back. Stage i lies above edge i, and the last is open.
Populations stand in columns, which are numbered from the left and may be fractional.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from iimjax.records import Estimate
from iimjax.report.figures.symbols import Notation, model_words, notation
from iimjax.report.stages import ABSENT
from iimjax.report.wording import NOT_ESTIMATED, level

if TYPE_CHECKING:
    from iimjax.results import Fit

ROUGH = "rough"  # the status of a model's number for which no interval was sought
_NO_NUMBER = {ABSENT: "no data", "limit": "at a limit"}


class Amount(NamedTuple):
    """A number of a history. An open end of its interval is infinite, and one that was not
    found is NaN."""

    symbol: str
    number: float
    status: str = "fixed"
    interval: tuple[float, float] | None = None
    notation: Notation | None = None  # by default, its own power of ten

    @property
    def known(self) -> bool:
        """Whether the number was estimated or given, rather than arbitrary."""
        return self.status != ABSENT and self.status not in NOT_ESTIMATED

    @property
    def is_zero(self) -> bool:
        """Whether it was estimated or given as exactly 0."""
        return self.known and self.number == 0

    @property
    def above_zero(self) -> bool:
        """Whether it is known not to be 0."""
        if self.status == "fixed":
            return self.number > 0
        return self.known and self.interval is not None and self.interval[0] > 0

    @property
    def typical(self) -> float:
        """The number that sets its power of ten: its own, or else an end of its interval."""
        return self.number if self.known and self.number else max(self._ends, default=0.0)

    @property
    def _ends(self) -> list[float]:
        return [each for each in self.interval or () if 0 < each < math.inf]

    @property
    def lines(self) -> list[str]:
        """The symbol and the number, or why there is none; and then the interval."""
        ends = self._ends
        style, digits = self.notation or notation(self.typical), 2 if self.status == ROUGH else 3
        while len(ends) == 2 and digits < 6 and len({style.write(x, digits) for x in ends}) < 2:
            digits += 1
        number = style.write(self.number, digits)
        if not self.known:
            first = f"{self.symbol}: {_NO_NUMBER.get(self.status, self.status)}".removeprefix(": ")
        elif self.status == ROUGH:
            first = f"≈ {number}"
        else:
            fixed = " (fixed)" * (self.status == "fixed")
            first = f"{self.symbol} = {number}{fixed}".removeprefix(" = ")
        return [first, style.interval(*self.interval, digits)] if self.interval else [first]

    @property
    def label(self) -> str:
        """Its lines, one over the other."""
        return "\n".join(self.lines)


def estimated(symbol: str, each: Estimate | None) -> Amount:
    """A quantity of a fit; None if it is not in the likelihood."""
    if each is None:
        return Amount(symbol, 0.0, ABSENT)
    # A profile can bound a quantity on one side even when it has no estimate.
    is_void = each.status == "unconverged" or (each.status in NOT_ESTIMATED and not each.ends)
    if each.interval is None or is_void:
        return Amount(symbol, each.estimate, each.status)
    ends = zip(each.interval, each.ends or ("ok", "ok"), (-math.inf, math.inf), strict=True)
    low, high = (far if end == "open" else math.nan if x is None else x for x, end, far in ends)
    return Amount(symbol, each.estimate, each.status, (low, high))


class Edge(NamedTuple):
    """A time, and the quantities that fall on it. Today need have none."""

    time: float
    amounts: Sequence[Amount] = ()


class Tube(NamedTuple):
    """A population from the edge `bottom` up to the edge `top`. It may grow from `old_size`."""

    column: float
    bottom: int
    top: int
    size: Amount
    old_size: Amount | None = None
    name: str = ""


class Arrow(NamedTuple):
    """Gene flow, forward in time: migration in a stage, or a share that moved at its lower edge."""

    source: float
    dest: float
    stage: int
    amount: Amount
    kind: Literal["migration", "pulse", "ancestry"] = "migration"
    both_ways: bool = False
    doubtful: bool = False  # for some reason beyond its own interval
    labelled: bool = True

    @property
    def certain(self) -> bool:
        """Whether it is known to have happened."""
        return self.amount.above_zero and not self.doubtful


class Picture(NamedTuple):
    """All of a history. Its texts are labels in the form of `lettering`."""

    title: str
    time_unit: str
    columns: int
    names: dict[float, str]  # under the columns of today's populations
    edges: Sequence[Edge]
    tubes: Sequence[Tube]
    splits: Sequence[tuple[int, float, float]]  # an edge, and the columns that it joins
    arrows: Sequence[Arrow]
    key: Sequence[str]  # sentences, to go beneath


def fit_title(fit: Fit) -> str:
    """The model in words, with a warning if need be."""
    words = model_words(fit.model.name, fit.model)
    return f"{words[0].upper()}{words[1:]}{' (NOT converged)' * (not fit.converged)}"


def fit_key(fit: Fit, units: str, arrows: Sequence[Arrow], zeros: Sequence[str]) -> list[str]:
    """How to read the history of a fit. `zeros` is the gene flow that has no arrow."""
    key = [units, f"Bars and brackets: {level(fit.uncertainty.level)} intervals."]
    if not all(each.certain for each in arrows):
        key.append("Dashed: gene flow that is not established.")
    return key + [f"Estimated at 0: {'; '.join(dict.fromkeys(zeros))}."] * bool(zeros)
