"""Fitting scenarios. Each starts from the simpler ones inside it, so it never fits worse."""

from collections.abc import Iterable

from iimjax.genomes.fitting.coordinates import PLAIN, moved, to_parameters, within
from iimjax.genomes.fitting.descent import descend
from iimjax.genomes.fitting.scenarios import (
    ALTERNATIVE,
    NUISANCES,
    NULL,
    SIMPLEST,
    TIMINGS,
    Scenario,
    scenarios,
)
from iimjax.genomes.fitting.target import Point, Target
from iimjax.running.jobs import Job, together
from iimjax.support.arrays import Floats

Fits = dict[Scenario, Point]
Start = Floats | Point  # a history, which may have been tried already


def first_guess(diversities: Floats) -> Floats:
    """A clean split, from the species' diversities as multiples of their divergence."""
    size1, size2 = diversities
    ancestor = min((size1 + size2) / 2, 0.95)
    return moved(PLAIN, split=1 - ancestor, size1=size1, size2=size2, ancestor=ancestor)


def fit_scenarios(target: Target) -> Job[Fits]:
    """The best history of every scenario."""
    simplest = yield from _fit(target, SIMPLEST, first_guess(target.diversities))
    # Every search starts with the nuisances near their best, but a history that is still plain.
    fitted = to_parameters(simplest.z)
    nuisances = {name: getattr(fitted, name) for name in NUISANCES if name != "size_variance"}
    guess = moved(first_guess(target.diversities), **nuisances)
    without_flow = yield from _fit_without_flow(target, guess, {SIMPLEST: simplest})
    return (yield from _fit_with_flow(target, guess, without_flow))


def _fit_without_flow(target: Target, guess: Floats, fits: Fits) -> Job[Fits]:
    """A scenario that fits badly runs to extremes, so the others start from the guess as well."""
    x = to_parameters(guess)
    # A large late ancestor can stand for part of the time apart.
    younger = moved(
        guess, split=x.split / 2, ancestor=4 * x.ancestor, late=0.2, ancestor_change=0.25
    )
    starts = []
    for each in scenarios("isolation"):
        starts += [(each, guess)]
        starts += [(each, moved(guess, recent=0.08))] * (each.species_changes > 0)
        starts += [(each, younger)] * each.ancestor_changes
    fits = yield from _improved(target, fits, starts)
    return (yield from _crossed_over(target, fits))


def _fit_with_flow(target: Target, guess: Floats, without_flow: Fits) -> Job[Fits]:
    """Every scenario, given those of a clean split."""
    starts: list[tuple[Scenario, Start]] = []
    for timing in list(TIMINGS)[1:-1]:
        for each in scenarios(timing):
            clean = without_flow[each._replace(timing="isolation")]
            starts.append((each, clean))
            if not each.ancestor_changes:
                starts.append(
                    (each, _with_flow(clean.z if each.species_changes else guess, timing))
                )
    fits = yield from _improved(target, without_flow, starts)
    general = [(each, _best_inside(fits, each)) for each in scenarios("gim")]
    fits = yield from _improved(target, fits, general)
    fits = yield from _crossed_over(target, fits)
    # A null that is not at its best would pass for gene flow, so it gets one more chance.
    fits = yield from _improved(target, fits, [(NULL, fits[ALTERNATIVE].z)])
    return (yield from _crossed_over(target, fits))


def _with_flow(z: Floats, timing: str) -> Floats:
    """Gene flow makes a split look younger than it is."""
    amount = 3.0 if timing == "iim" else 0.7
    flows = {name: amount for names in TIMINGS[timing] for name in names}
    return moved(z, split=1.6 * to_parameters(z).split, recent=0.25, **flows)


def _fit(target: Target, scenario: Scenario, start: Start) -> Job[Point]:
    if not isinstance(start, Point):
        start = yield from target.at(within(scenario, start))
    return (yield from descend(target.at, scenario, start))


def _improved(target: Target, fits: Fits, starts: Iterable[tuple[Scenario, Start]]) -> Job[Fits]:
    wanted, fits = list(starts), dict(fits)
    points = yield from together(_fit(target, each, start) for each, start in wanted)
    for (each, _), point in zip(wanted, points, strict=True):
        if each not in fits or point.cost < fits[each].cost:
            fits[each] = point
    return fits


def _crossed_over(target: Target, fits: Fits) -> Job[Fits]:
    """Restart each scenario that fits worse than one inside it."""
    inner = {each: _best_inside(fits, each) for each in fits}
    starts = [(each, best) for each, best in inner.items() if best.cost < fits[each].cost - 0.05]
    return (yield from _improved(target, fits, starts))


def _best_inside(fits: Fits, outer: Scenario) -> Point:
    return min((fits[each] for each in fits if outer.holds(each)), key=lambda point: point.cost)
