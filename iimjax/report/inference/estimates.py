"""The estimates of an inference under plain labels, alike in its tables, figures and files."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from iimjax.report.wording import number, p_value
from iimjax.support.errors import InputError
from iimjax.verdicts import Epoch, Evidence, Quantity, Summary

if TYPE_CHECKING:
    from iimjax.results import Inference

SHARE = "share"
WAYS = ("into1", "into2")
SMALLEST_P = 0.001  # simulations cannot check the calibration of a smaller one
# When genes flow in each of the built-in models that `infer` names.
FLOW_TIMES = {
    "isolation": "none",
    "im": "steady",
    "iim": "early",
    "secondary-contact": "recent",
    "gim": "early and recent",
}
_T1 = {"early": "Time since gene flow ended", "recent": "Time since gene flow began"}


class Row(NamedTuple):
    """One estimate. A number that does not exist, such as an open end, is None."""

    name: str
    label: str
    unit: str
    estimate: float | None
    low: float | None
    high: float | None


def is_conclusive(result: Inference) -> bool:
    """Whether there is an answer. Without one, no estimate or ranking of models is shown."""
    return result.verdict.gene_flow != "inconclusive"


def epochs(result: Inference, purpose: str) -> list[Epoch]:
    """The estimated history from today back, or an error that says why there is none.

    Epochs of no length are left out, and neighbours that do not differ are joined.
    """
    if not is_conclusive(result):
        reason = result.verdict.reason or ""
        raise InputError(f"{purpose} needs a history, but this result is inconclusive. {reason}")
    lasting = (each for each in result.history if each.start is None or each.start > each.end)
    runs = (list(run) for _, run in groupby(lasting, lambda each: (each.sizes, each.migrants)))
    return [replace(run[0], start=run[-1].start) for run in runs]


def migration_rate(result: Inference, epoch: Epoch, side: int) -> float:
    """The share of a species that migrants replace in each generation of the epoch, forward in
    time. Without a mutation rate it is m/μ, as the estimates are."""
    theta = epoch.sizes[side] * (1 if result.scale.mutation_rate_per_site is None else 4)
    return float(f"{epoch.migrants[side] / theta:.12g}")  # so that equal rates compare equal


def separation(result: Inference) -> float | None:
    """The estimate of t_half, unless there is none or it is that of t0."""
    half, split = (result.verdict.estimates.get(name) for name in ("t_half", "t0"))
    if half is None or half.estimate is None:
        return None
    is_split = (
        split and split.estimate and math.isclose(half.estimate, split.estimate, rel_tol=1e-3)
    )
    return None if is_split else half.estimate


def estimate_rows(result: Inference) -> list[Row]:
    """The times, the sizes, the migration rates, and then the shares that crossed."""
    if not is_conclusive(result):
        return []
    verdict, (one, two) = result.verdict, result.species
    timing = verdict.timing or FLOW_TIMES.get(str(verdict.model), "")
    # No label begins with a species' name, which a spreadsheet might run as a formula.
    times = {"t0": "Time since the split", "t_half": "Time since half separated (t_half)"}
    labels = {
        **dict(reversed(times.items()) if verdict.on_ridge else times.items()),
        "t1": _T1.get(timing, "Time since gene flow changed"),
        "N1": f"Effective size of {one}, mean since the split",
        "N1_today": f"Effective size of {one} today",
        "N2": f"Effective size of {two}, mean since the split",
        "N2_today": f"Effective size of {two} today",
        "Na": "Effective size of their ancestor",
        "m_into1": f"Migration rate into {one}",
        "m_into2": f"Migration rate into {two}",
        "crossed": "Share of the genome that crossed",
        "crossed_into1": f"Share of the genome of {one} that came from {two}",
        "crossed_into2": f"Share of the genome of {two} that came from {one}",
    }
    return [
        Row(name, labels.get(name, name), each.unit, each.estimate, *each.interval)
        for name in dict.fromkeys([*labels, *verdict.estimates])
        if (each := verdict.estimates.get(name))
    ]


def rounded(value: float, unit: str) -> str:
    """Three digits, or a percentage. One that is nearly 100% gets more digits."""
    if unit != SHARE:
        return number(value, 3)
    digits = 2 if value < 0.0995 else 3
    while value < 1 and digits < 6 and float(number(100 * value, digits)) == 100:
        digits += 1
    return f"{number(100 * value, digits)}%"


def worst_summaries(evidence: Evidence) -> list[Summary]:
    """The three summaries with the largest residuals, from the largest."""
    return sorted(evidence.summaries, key=lambda each: -abs(each.residual))[:3]


def p_words(p: float | None) -> str:
    """Such as "p = 0.03", or "p < 0.001" for any smaller than that."""
    return f"p < {SMALLEST_P}" if p is not None and p < SMALLEST_P else f"p = {p_value(p)}"


def interval_words(each: Quantity) -> str:
    """The interval, for a sentence."""
    low, high = (None if end is None else rounded(end, each.unit) for end in each.interval)
    if low and high:
        return f"{low} to {high}"
    return f"{low} or more" if low else f"up to {high}" if high else "open at both ends"
