"""From many fitted scenarios to one set of estimates, with intervals that admit the others."""

from typing import NamedTuple

from iimjax.genomes import policy
from iimjax.genomes.fitting.intervals import Profiled, interval_end, value_at
from iimjax.genomes.fitting.quantities import RATES, SHARES, SIZES, TIMES
from iimjax.genomes.fitting.scenarios import Scenario
from iimjax.genomes.fitting.search import Fits
from iimjax.genomes.fitting.target import Target
from iimjax.running.jobs import Job, together
from iimjax.verdicts import Direction, Timing


class Ranged(NamedTuple):
    """An estimate and the ends of its interval, in the history's own units."""

    value: float
    low: float | None
    high: float | None


class Weighed(NamedTuple):
    """What the scenarios say together."""

    aic: dict[Scenario, float]  # less the lowest
    chosen: Scenario
    admitted: list[Scenario]
    estimates: dict[str, Ranged]
    timing: Timing | None

    @property
    def direction(self) -> Direction | None:
        """Those in which the interval of gene flow leaves out 0."""
        into1, into2 = self.estimates["crossed_into1"].low, self.estimates["crossed_into2"].low
        if into1 and into2:
            return "both"
        return "into1" if into1 else "into2" if into2 else None

    @property
    def on_ridge(self) -> bool:
        """Whether the split may be far older than the time when the species were half separated."""
        split, half = self.estimates["t0"].high, self.estimates["t_half"].high
        return half is not None and (split is None or split > policy.RIDGE * half)


def aic(fits: Fits, dispersion: float) -> dict[Scenario, float]:
    """Each scenario's, less the lowest."""
    scores = {each: point.cost / dispersion + 2 * len(each.free) for each, point in fits.items()}
    return {each: score - min(scores.values()) for each, score in scores.items()}


def choose(scores: dict[Scenario, float], flow: bool) -> tuple[Scenario, list[Scenario]]:
    """Of those with gene flow or those without: the simplest that is as good as the best, and all
    that fit about as well. Flexible scenarios test well, but their estimates wander, and most of
    all if the ancestor changes."""
    agreeing = {each: score for each, score in scores.items() if each.flows == flow}
    best = min(agreeing.values())
    as_good = [each for each, score in agreeing.items() if score <= best + policy.AS_GOOD]
    admitted = [each for each, score in agreeing.items() if score <= best + policy.ADMITTED]
    if not flow:
        # Too little gene flow to be found is still possible. And gene flow that ended long ago can
        # look just like an ancestor that grew, which the test must allow.
        rivals = [
            each for each, score in scores.items() if each.flows and score <= best + policy.RIVAL
        ]
        steady = [each._replace(timing="im") for each in admitted]
        admitted = list(dict.fromkeys(admitted + steady + rivals))
    order = {x: (x.timing == "gim", x.ancestor_changes, len(x.free), scores[x]) for x in as_good}
    return min(order, key=order.__getitem__), admitted


def weigh(target: Target, fits: Fits, flow: bool, dispersion: float) -> Job[Weighed]:
    """The estimates, given the verdict on gene flow."""
    scores, cutoff = aic(fits, dispersion), policy.CUTOFF * dispersion
    chosen, admitted = choose(scores, flow)
    timing = (yield from _timing(target, fits, chosen, admitted, cutoff)) if flow else None
    z = fits[chosen].z
    split = value_at(TIMES["t0"], z)

    def ends(quantity: Profiled, among: list[Scenario], *sides: int) -> Job[list[float | None]]:
        # Flexible scenarios usually reach furthest, and then the others are soon dismissed.
        points = {each: fits[each] for each in sorted(among, key=lambda each: -len(each.free))}
        return together(interval_end(target, points, quantity, side, cutoff) for side in sides)

    def amount(name: str) -> Job[Ranged]:
        quantity = (TIMES | SIZES)[name]
        value, among = value_at(quantity, z), admitted
        limits = value / policy.FAR, value * policy.FAR
        if name == "t1":
            among = [each for each in admitted if each.timing == chosen.timing]
            limits = policy.DATABLE[0] * split, policy.DATABLE[1] * split
        low, high = yield from ends(Profiled(quantity, *limits), among, -1, 1)
        return Ranged(value, low, high)

    def clean_split() -> Job[Ranged]:
        """Gene flow that was not found may make the split older, but not older than the mean
        ancestor of a pair between the species. Any exchange before that is part of the ancestor."""
        clean = Profiled(TIMES["t0"], split / policy.FAR, split * policy.FAR)
        with_flow = clean._replace(highest=split + value_at(SIZES["Na"], z))
        [low], [high], [higher] = yield from together(
            [
                ends(clean, admitted, -1),
                ends(clean, [each for each in admitted if not each.flows], 1),
                ends(with_flow, [each for each in admitted if each.flows], 1),
            ]
        )
        return Ranged(split, low, high and max(high, higher or with_flow.highest))

    def gene_flow(name: str) -> Job[Ranged]:
        """Without support for it, there is only an upper limit, which is for steady gene flow."""
        if name in SHARES:
            quantity, most = (
                Profiled(SHARES[name], policy.NONE_CROSSED, policy.ALL_CROSSED, shift=0.01),
                1.0,
            )
        else:  # a rate at which the whole genome crosses many times over is as good as any higher
            limits = policy.NONE_CROSSED / split, policy.FLOW.highest / 2 / split
            quantity, most = Profiled(RATES[name], *limits, shift=0.01 / split), None
        if not flow:
            [high] = yield from ends(quantity, [x for x in admitted if x.timing == "im"], 1)
            return Ranged(0.0, 0.0, high or most)
        value = value_at(quantity.value, z)
        quantity = quantity._replace(highest=max(quantity.highest, value))
        # With a rate for each stage, a brief burst at any rate could be added to any history.
        among = [x for x in admitted if name in SHARES or x.timing != "gim" or x == chosen]
        low, high = yield from ends(quantity, among, -1, 1)
        return Ranged(value if value > quantity.lowest else 0.0, low or 0.0, high or most)

    is_dated = timing in ("early", "recent") and chosen.timing != "gim"
    times = ["t0", "t_half", *["t1"] * is_dated]
    jobs = {name: amount(name) for name in times} if flow else {"t0": clean_split()}
    jobs |= {name: amount(name) for name in SIZES} | {
        name: gene_flow(name) for name in RATES | SHARES
    }
    found = dict(zip(jobs, (yield from together(jobs.values())), strict=True))
    estimates = dict.fromkeys(times, found["t0"]) | found  # without gene flow, t_half is t0
    for rate in RATES:  # it may be 0 in any history that lets nothing cross
        if not estimates[rate.replace("m_", "crossed_")].low:
            estimates[rate] = estimates[rate]._replace(low=0.0)
    return Weighed(scores, chosen, admitted, estimates, timing)


def _timing(
    target: Target, fits: Fits, chosen: Scenario, admitted: list[Scenario], cutoff: float
) -> Job[Timing | None]:
    """Early or recent if no other timing is admitted. Steady flow is a limit of both, so it is
    stated only if gene flow can neither have ended long ago nor have begun lately."""
    timings = {each.timing for each in admitted} - {"gim"}
    if timings == {"iim"}:
        return "early"
    if timings == {"secondary-contact"}:
        return "recent"
    if chosen.timing != "im":
        return None
    ended, began = (chosen._replace(timing=each) for each in ("iim", "secondary-contact"))
    recent = Profiled(lambda x: x.recent, lowest=policy.BEGAN_LATELY, highest=policy.ENDED_LONG_AGO)
    ends = yield from together(
        interval_end(target, {each: fits[each]}, recent, side, cutoff)
        for each, side in ((ended, 1), (began, -1))
    )
    return None if None in ends else "steady"
