"""The picture of the history that `infer` estimated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING

from iimjax.models.natural import NATURAL
from iimjax.report.figures.picture import ROUGH, Amount, Arrow, Edge, Picture, Tube
from iimjax.report.figures.symbols import (
    IN_FULL,
    PERCENT,
    Notation,
    power_of_ten,
    species_labels,
    symbol,
    time_notation,
)
from iimjax.report.inference.estimates import (
    SHARE,
    WAYS,
    epochs,
    migration_rate,
    rounded,
    separation,
)
from iimjax.verdicts import Epoch, Quantity, Verdict

if TYPE_CHECKING:
    from iimjax.results import Inference

_CHANGES = {"early": "ended", "recent": "began"}
_HALF = "t½"
_TITLES = {"supported": "Gene flow is supported", "not supported": "No evidence of gene flow"}


def picture(result: Inference, names: Sequence[str]) -> Picture:
    """The best model's stages, with the verdict's estimates and intervals."""
    verdict, species, half = result.verdict, species_labels(names), separation(result)
    stages = _cut(epochs(result, "this figure"), half)
    split = sum(len(each.sizes) == 2 for each in stages)
    edges = [Edge(0.0, [_amount(_HALF, verdict.estimates["t_half"])] if half == 0 else [])]
    edges += [Edge(each.end, _times(verdict, each.end, half)) for each in stages[1:]]
    tubes, mean_sizes = _tubes(result, stages, species)
    arrows, on_flow = _arrows(result, stages, species)

    title, key = _TITLES[verdict.gene_flow], []
    if half is not None:
        key.append(
            f"At {_HALF} the species were half separated: pairs between them coalesced at half the "
            "rate of pairs within."
        )
    if verdict.on_ridge:
        key.append("t₀ is vague: an older split with more gene flow fits as well.")
    if verdict.on_ridge and half is not None:
        style, unit = time_notation(stages[-1].end, result.scale.time), result.scale.time
        date = Amount(_HALF, half, "ok", notation=style or IN_FULL).label + f" {unit}" * (not style)
        title += f"\nHalf separated at {date}"
    in_individuals = result.scale.mutation_rate_per_site is not None
    key.append("Sizes are in individuals." if in_individuals else "Sizes are θ = 4Nμ, per site.")
    key += on_flow
    if "t1" in verdict.estimates and verdict.timing in _CHANGES:
        key.append(f"At t₁ gene flow {_CHANGES[verdict.timing]}.")
    key.append("Bars and brackets: 95% intervals.")
    amounts = [*(x.size for x in tubes), *(x.amount for x in arrows)]
    if any(x.status == ROUGH for x in (*amounts, *(x for edge in edges for x in edge.amounts))):
        key.append("Numbers with ≈ are the best model's, and have no interval.")
    key += mean_sizes
    return Picture(
        title,
        result.scale.time,
        2,
        {0: species[0], 1: species[1]},
        edges,
        tubes,
        [(split, 0.0, 1.0)] * bool(split),
        arrows,
        key,
    )


def _cut(stages: Sequence[Epoch], time: float | None) -> list[Epoch]:
    """The stages, with an edge at this time if they have none there."""
    if time is None or any(_is_near(each.end, time) for each in stages):
        return list(stages)
    place = sum(each.end < time for each in stages) - 1
    halves = replace(stages[place], start=time), replace(stages[place], end=time)
    return [*stages[:place], *halves, *stages[place + 1 :]]


def _is_near(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-3)


def _amount(letter: str, each: Quantity | None) -> Amount:
    if each is None or each.estimate is None:
        return Amount(letter, 0.0, "undetermined")
    low, high = each.interval
    interval = -math.inf if low is None else low, math.inf if high is None else high
    return _written(Amount(letter, each.estimate, "ok", interval), each.unit)


def _rough(value: float, unit: str = "") -> Amount:
    """A number of the estimated history that has no interval."""
    return _written(Amount("", value, ROUGH), unit)


def _written(amount: Amount, unit: str) -> Amount:
    """So that numbers of one kind look alike, only rates per generation have a power of ten."""
    if unit == "per generation":
        return amount._replace(notation=Notation(power_of_ten(amount.typical), strict=True))
    return amount._replace(notation=PERCENT if unit == SHARE else IN_FULL)


def _times(verdict: Verdict, time: float, half: float | None) -> list[Amount]:
    """The estimates that fall on an edge, or else the best model's own time."""
    letters = {name: symbol(None, name) for name in ("t0", "t1")}
    letters |= {} if half is None else {"t_half": _HALF}
    amounts = (_amount(letter, verdict.estimates.get(name)) for name, letter in letters.items())
    return [each for each in amounts if _is_near(each.number, time)] or [_rough(time)]


def _tubes(
    result: Inference, stages: Sequence[Epoch], species: Sequence[str]
) -> tuple[list[Tube], list[str]]:
    """A tube for each size that a population had; and the key's sentences on the mean sizes
    that no tube shows."""
    estimates, split = result.verdict.estimates, sum(len(each.sizes) == 2 for each in stages)
    tubes, means = [], {}
    for column, name, side, places in (
        (0.0, "N1", 0, range(split)),
        (1.0, "N2", 1, range(split)),
        (0.5, "Na", 0, range(split, len(stages))),
    ):
        letter = name if result.scale.mutation_rate_per_site else NATURAL[name].parameter
        mean, today = _amount(symbol(None, letter), estimates.get(name)), f"{name}_today"
        sizes = {place: stages[place].sizes[side] for place in places}
        runs = [list(run) for _, run in groupby(places, sizes.__getitem__)]
        for run in runs:
            size = _rough(sizes[run[0]])
            is_mean = len(runs) == 1 and (not mean.known or _is_near(size.number, mean.number))
            if is_mean:
                size = mean
            elif run[0] == 0 and today in estimates:
                size = _amount("", estimates[today])  # at the foot, so it needs no symbol
            tubes.append(Tube(column, run[0], run[-1] + 1, size))
        if runs and not is_mean:
            means[name] = " ".join(mean.lines)
    own = [f"{x}, {means[n]}" for x, n in zip(species, ("N1", "N2"), strict=True) if n in means]
    key = [f"Mean size since the split: {'; '.join(own)}."] * bool(own)
    return tubes, key + [f"The ancestor's mean size: {means.get('Na')}."] * ("Na" in means)


def _arrows(
    result: Inference, stages: Sequence[Epoch], species: Sequence[str]
) -> tuple[list[Arrow], list[str]]:
    """An arrow in each stage in which genes flowed, and the key's sentences on gene flow.

    An arrow has the estimated migration rate, or the stage's own if the estimate is a mean of
    several. In a stored result that has no rates it has the share that crossed.
    """
    verdict = result.verdict
    if verdict.gene_flow != "supported":
        limit = _amount("", verdict.estimates.get("crossed")).interval
        if limit is None or limit[1] >= 1:
            return [], ["The data set no upper limit on gene flow."]
        return [], [f"If genes flowed steadily, at most {rounded(limit[1], SHARE)} crossed."]
    stem, letter = "crossed", ""
    key = ["Arrows: the share of a species' genome that came from the other."]
    if first := verdict.estimates.get("m_into1"):
        stem, letter = "m", "m/μ" if first.unit == "m/μ" else "m"
        over = ", over the mutation rate" * (letter != "m")
        key = [f"Arrows: the share of a species replaced by migrants in each generation{over}."]
    arrows = []
    for dest, way in enumerate(WAYS):
        estimate = _amount(letter, verdict.estimates.get(f"{stem}_{way}"))
        rates = [migration_rate(result, each, dest) for each in stages if each.migrants]
        doubtful = verdict.timing is None or verdict.direction not in (way, "both")
        own: list[Arrow] = []
        for stage, rate in enumerate(rates):
            is_estimate = stem != "m" or _is_near(rate, estimate.number)
            amount = estimate if is_estimate else _rough(rate, first.unit if first else "")
            if rate > 0:
                labelled = not own or own[-1].amount != amount
                own.append(
                    Arrow(1 - dest, dest, stage, amount, doubtful=doubtful, labelled=labelled)
                )
        if all(each.amount != estimate for each in own):
            lead = "Mean into" if own else "Into"
            key.append(f"{lead} {species[dest]}: {' '.join(estimate.lines)}.")
        arrows += own
    if not all(each.certain for each in arrows):
        key.append("Dashed: its time or direction is not established.")
    return arrows, key
