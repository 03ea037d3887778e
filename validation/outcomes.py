"""How the results of `infer` compare with the truth, and Markdown tables of that."""

import math
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

from validation.cases import FIRST_HALF, Case
from validation.checkouts import Run
from validation.truth import ESTIMATES, timing, truth

_ROUNDING = 1e-9


class Estimate(NamedTuple):
    """An estimate and its interval, beside the true value. None is an open end."""

    true: float
    value: float | None
    low: float | None
    high: float | None
    is_given: bool  # False if the result is inconclusive, failed, or lacks this estimate

    @property
    def covers(self) -> bool:
        """Whether an interval was given and holds the true value. An open end holds any."""
        high = math.inf if self.high is None else self.high
        return self.is_given and (self.low or 0) * (1 - _ROUNDING) <= self.true <= high

    @property
    def is_open(self) -> bool:
        """Whether an interval was given that lacks an end."""
        return self.is_given and None in (self.low, self.high)

    @property
    def width(self) -> float:
        """The upper end over the lower; infinite if an end is open or 0, or there is none."""
        return self.high / self.low if self.low and self.high else math.inf

    @property
    def error(self) -> float:
        """The error relative to a true value above 0; infinite if there is no estimate."""
        return math.inf if self.value is None else abs(self.value / self.true - 1)


class Outcome(NamedTuple):
    """One genome's result, beside the truth."""

    case: Case
    answer: str  # the verdict on gene flow, or "failed"
    p: float | None
    estimates: dict[str, Estimate]  # those whose true value is defined
    left_out: list[tuple[str, int, int]]  # the contig, start and end of what the screen left out
    timing: str | None
    direction: str | None
    reason: str | None  # why it is inconclusive

    @property
    def finds_flow(self) -> bool:
        """Whether the verdict is that genes flowed."""
        return self.answer == "supported"

    @property
    def is_undecided(self) -> bool:
        """Whether there is no verdict, because the result is inconclusive or the run failed."""
        return self.answer in ("inconclusive", "failed")

    @property
    def has_true_direction(self) -> bool:
        """Whether genes flowed in every direction that the verdict states."""
        stated = {None: (), "into1": (0,), "into2": (1,), "both": (0, 1)}[self.direction]
        return all(self.case.story.flow[into] for into in stated)


def outcome(run: Run) -> Outcome:
    """Set a run beside the truth.

    `infer` gives `t1` only where it can tell when genes flowed, so a conclusive result is not
    faulted for lacking it. Any other estimate that is lacking counts as not covering.
    """
    result = run.result or {"verdict": {"gene_flow": "failed"}, "genome": {}}
    verdict, estimates = result["verdict"], {}
    is_decided = verdict["gene_flow"] in ("supported", "not supported")
    for name, true in truth(run.case.story).items():
        given = verdict["estimates"].get(name) if is_decided else None
        if true is not None and given:
            estimates[name] = Estimate(true, given["estimate"], *given["interval"], True)
        elif true is not None and not (name == "t1" and is_decided):
            estimates[name] = Estimate(true, None, None, None, False)
    windows = result["genome"].get("left_out_windows", ())
    left_out = [(each["chrom"], each["start"], each["end"]) for each in windows]
    remarks = map(verdict.get, ("timing", "direction", "reason"))
    return Outcome(run.case, verdict["gene_flow"], verdict.get("p"), estimates, left_out, *remarks)


def row(*cells: object) -> str:
    """One line of a Markdown table."""
    return "| " + " | ".join(map(str, cells)) + " |"


def heading(title: str, *columns: str) -> str:
    """The title of a Markdown table, and its first two lines."""
    return f"\n### {title}\n\n{row(*columns)}\n{row(*['---'] * len(columns))}"


def share(flags: Iterable[bool]) -> str:
    """Such as "9/10 (90%)"."""
    flags = list(flags)
    return f"{sum(flags)}/{len(flags)} ({sum(flags) / len(flags):.0%})" if flags else "-"


def _median(values: Iterable[float], form: str) -> str:
    values = list(values)
    if not values:
        return "-"
    return "unbounded" if math.isinf(median(values)) else format(median(values), form)


def t0_error(outcomes: Sequence[Outcome]) -> float:
    """The median relative error of the time of the split. A missing estimate's is infinite."""
    return median(each.estimates["t0"].error for each in outcomes)


def by_class(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """The outcomes of each class; those without gene flow come first."""
    classes: dict[str, list[Outcome]] = {}
    for each in sorted(outcomes, key=lambda each: each.case.has_flow):
        classes.setdefault(each.case.group, []).append(each)
    return classes


GENOME_COLUMNS = "genome", "verdict", "p", "t0/truth", "not covered", "left out", "s", "remark"


def genome_row(each: Outcome, seconds: float | None) -> str:
    """One genome's line, under `GENOME_COLUMNS`. A wrong verdict is in bold."""
    t0, is_wrong = each.estimates["t0"], each.finds_flow != each.case.has_flow
    ratios = ("?" if x is None else f"{x / t0.true:.2f}" for x in (t0.value, t0.low, t0.high))
    return row(
        each.case.label,
        f"**{each.answer}**" if is_wrong or each.is_undecided else each.answer,
        "" if each.p is None else f"{each.p:.2g}",
        "{} ({}-{})".format(*ratios) if t0.is_given else "",
        " ".join(name for name, x in each.estimates.items() if x.is_given and not x.covers),
        len(each.left_out) or "",
        "" if seconds is None else f"{seconds:.0f}",
        "; ".join(filter(None, (each.timing, each.direction, each.reason))),
    )


def _verdict_cells(outcomes: Sequence[Outcome]) -> list[str]:
    return [
        share(each.finds_flow for each in outcomes if each.case.has_flow),
        share(each.finds_flow for each in outcomes if not each.case.has_flow),
        share(each.is_undecided for each in outcomes),
        _median((each.estimates["t0"].error for each in outcomes), ".1%"),
    ]


_VERDICT_COLUMNS = "found", "false", "inconclusive", "median error of t0"


def headline(outcomes: Sequence[Outcome]) -> str:
    """The chief counts. Power is among all genomes with gene flow, however hard or inconclusive."""
    flowing = [x for x in outcomes if x.case.has_flow]
    counts = {
        "gene flow found, in all genomes with it": (x.finds_flow for x in flowing),
        "of which, those with it for the first half": (
            x.finds_flow for x in flowing if x.case.story.flowing == FIRST_HALF
        ),
        "false verdicts": (x.finds_flow for x in outcomes if not x.case.has_flow),
        "inconclusive or failed": (x.is_undecided for x in outcomes),
        "stated timings that are true": (
            x.timing == timing(x.case.story) for x in outcomes if x.timing
        ),
        "stated directions that are true": (x.has_true_direction for x in outcomes if x.direction),
    }
    rows = (row(name, share(flags)) for name, flags in counts.items())
    return "\n".join([heading(f"In all {len(outcomes)} genomes", "what", "genomes"), *rows])


def verdict_table(outcomes: Sequence[Outcome]) -> str:
    """Power and false verdicts, by class and in all."""
    lines = [heading("Verdicts", "class", *_VERDICT_COLUMNS, "t0 covered")]
    for name, some in (by_class(outcomes) | {"**all**": outcomes}).items():
        covered = share(each.estimates["t0"].covers for each in some)
        lines.append(row(name, *_verdict_cells(some), covered))
    return "\n".join(lines)


def estimates_of(name: str, outcomes: Iterable[Outcome]) -> list[Estimate]:
    """One quantity's estimates, from the genomes in which it is judged."""
    return [each.estimates[name] for each in outcomes if name in each.estimates]


def estimate_table(outcomes: Sequence[Outcome]) -> str:
    """The coverage of each estimate. Widths and errors are of those given for a truth above 0.

    Every genome is counted once for each estimate: it has no true value, or it is a
    conclusive result that states no `t1`, or it is judged.
    """
    columns = "estimate", "no true value", "not stated", "covered", "without flow", "with flow"
    columns += "not given", "covered if given", "open", "median high/low", "median error"
    lines = [heading("Intervals", *columns)]
    for name in ESTIMATES:
        judged = estimates_of(name, outcomes)
        given = [x for x in judged if x.is_given]
        split = (
            estimates_of(name, (x for x in outcomes if x.case.has_flow == has_flow))
            for has_flow in (False, True)
        )
        undefined = sum(truth(x.case.story)[name] is None for x in outcomes)
        cells = [undefined, len(outcomes) - undefined - len(judged)]
        cells += [share(x.covers for x in some) for some in (judged, *split)]
        cells += [len(judged) - len(given), share(x.covers for x in given)]
        cells += [sum(x.is_open for x in given), _median((x.width for x in given if x.true), ".2f")]
        lines.append(row(name, *cells, _median((x.error for x in given if x.true), ".1%")))
    return "\n".join(lines)


def are_narrow(name: str, factor: float, outcomes: Iterable[Outcome]) -> list[bool]:
    """For each genome of 20 Mb with four diploids, whether an interval spans under the factor."""
    standard = (x for x in outcomes if x.case.megabases == 20 and x.case.story.diploids == 4)
    return [each.width < factor for each in estimates_of(name, standard)]


def width_table(outcomes: Sequence[Outcome], factors: dict[str, float]) -> str:
    """How often intervals span less than these factors, at 20 Mb with four diploids."""
    columns = "estimate", "high/low under", "all", "without flow", "with flow"
    lines = [heading("Narrow intervals at 20 Mb with four diploids", *columns)]
    split = [[x for x in outcomes if x.case.has_flow == has_flow] for has_flow in (False, True)]
    for name, factor in factors.items():
        shares = (share(are_narrow(name, factor, some)) for some in (outcomes, *split))
        lines.append(row(name, factor, *shares))
    return "\n".join(lines)


def comparison_table(ours: Sequence[Outcome], theirs: Sequence[Outcome]) -> str:
    """Two checkouts on the same genomes, by class."""
    columns = (f"{name}: {whose}" for name in _VERDICT_COLUMNS for whose in ("this", "other"))
    lines = [heading("Beside the other checkout", "class", *columns)]
    others = by_class(theirs) | {"**all**": theirs}
    for name, some in (by_class(ours) | {"**all**": ours}).items():
        pairs = zip(_verdict_cells(some), _verdict_cells(others[name]), strict=True)
        lines.append(row(name, *(cell for pair in pairs for cell in pair)))
    return "\n".join(lines)
