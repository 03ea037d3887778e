"""The global search: explore on the coarse rows, then climb from the best ends on the fine ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from iimjax.data.weighted import WeightedLoci
from iimjax.models.model import Model, model
from iimjax.models.nesting import family
from iimjax.models.parameters import RECOMBINATION
from iimjax.optimum import calls
from iimjax.optimum.exploration import DescentEnd, distinct, explore
from iimjax.optimum.newton import Optimum, climb
from iimjax.optimum.space import ParameterSpace, carry_over, make_space
from iimjax.running.jobs import Call, Job, together
from iimjax.support.arrays import Floats


@dataclass(frozen=True)
class SearchResult:
    """The outcome of a search."""

    space: ParameterSpace
    optima: tuple[Optimum, ...]  # distinct ones, the best first
    starts: int
    starts_at_best: int
    accurate: bool = True  # whether a finer quadrature confirms ln L

    @property
    def best(self) -> Optimum:
        """The highest optimum."""
        return self.optima[0]


def search(
    sample: WeightedLoci, models: Sequence[Model], start: Mapping[str, float] | None = None
) -> Job[list[SearchResult]]:
    """The maximum of each model's likelihood. None is below that of a model nested in it."""
    members = family(tuple(models), sample.sampling)
    if all(each.symmetric or each.graph for each in models):  # a seed is not worth a new kernel
        members = tuple(each for each in members if each.symmetric or each.graph)
    spaces = {member: make_space(member, sample) for member in members}
    yield [call._replace(run=False) for call in _typical_calls(list(spaces.values()), models)]
    ends = yield from explore(spaces, models, start or {})
    finished = yield from together(finish(spaces[member], ends[member]) for member in models)
    return (yield from keep_order((yield from _not_below_plain(finished))))


def _typical_calls(spaces: Sequence[ParameterSpace], wanted: Sequence[Model]) -> list[Call]:
    """One call of each program that the search will need."""
    typical = []
    for space in {space.likelihood: space for space in spaces}.values():
        typical.append(calls.descent_call(space, space.upper))
    for space in {space.likelihood: space for space in spaces if space.model in wanted}.values():
        typical.append(calls.derivatives_calls(space, space.upper)[0])
        if space.likelihood.nodes:
            typical.append(calls.check_call(space, space.upper))
    return typical


def search_near(space: ParameterSpace, starts: Sequence[Floats]) -> Job[Optimum]:
    """The best optimum above a few starts, for data that are like those which gave them."""
    climbed = yield from together(climb(space, x, tolerance=1e-5) for x in starts)
    return max(climbed, key=_height)


def _height(optimum: Optimum) -> float:
    return optimum.loglik if np.isfinite(optimum.loglik) else -np.inf


def finish(space: ParameterSpace, ends: Sequence[DescentEnd]) -> Job[SearchResult]:
    """Climb from the best ends on the fine rows, then check the quadrature against a finer one."""
    sample, effort = space.sample, space.effort
    margin = effort.margin * max(1.0, sample.total / 30_000)
    chosen = [end for end in ends[1 : effort.finished] if end.loglik > ends[0].loglik - margin]
    chosen.insert(0, ends[0])
    points, accurate, exact = [end.x for end in chosen], True, None
    most_nodes = 8 * space.likelihood.nodes  # past that, a few wild loci are the cause
    while True:
        climbed = yield from _climb_all(space, points)
        best, nodes = max(climbed, key=_height), space.likelihood.nodes
        if not nodes:
            break
        error = yield from grid_error(space, best)
        accurate = bool(error < effort.error + 1e-11 * abs(best.loglik))
        if exact := (yield from _without_recombination(space, best, error)):
            accurate = True
        finer = space.likelihood.finer(sample.largest_k, error < 2 * effort.error)
        if accurate or nodes >= most_nodes or not finer:
            break
        space = replace(space, likelihood=finer)
        if space.model.recombines:  # climbs are slow, so only the distinct tops go on
            both = zip(climbed, chosen, strict=True)
            chosen = distinct(space, [DescentEnd(a.x, _height(a), b.starts) for a, b in both])
            points = [end.x for end in chosen]
    at_best = sum(
        end.starts
        for end, optimum in zip(chosen, climbed, strict=True)
        if optimum.loglik > best.loglik - effort.same_height
    )
    starts = sum(end.starts for end in ends)
    optima = _ranked(climbed, effort.same_height)
    if exact:  # the others keep their distance below it
        shift = exact.loglik - best.loglik
        optima = (exact, *(each._replace(loglik=each.loglik + shift) for each in optima[1:]))
    return SearchResult(space, optima, starts, max(at_best, 1), accurate)


def _plain(chosen: Model) -> Model:
    return model(chosen, fix={RECOMBINATION: 0.0})


def _without_recombination(
    space: ParameterSpace, best: Optimum, error: float
) -> Job[Optimum | None]:
    """If the ratio of recombination is surely 0: the same optimum by the plain, exact kernel.

    It is sure if ln L is accurate, or falls by more than its error before the ratio reaches 0.1.
    """
    if space.named(best.x).get(RECOMBINATION) != 0:
        return None
    place = space.names.index(RECOMBINATION)
    if not error < max(space.effort.error, -0.1 * best.gradient[place]):
        return None
    plain = make_space(_plain(space.model), space.sample.without_recombination)
    found = yield from finish(plain, [DescentEnd(plain.vector(space.named(best.x)), 0.0, 1)])
    if not (found.best.converged and found.accurate):
        return None
    x = space.vector(space.named(best.x) | plain.named(found.best.x))
    # Only the ratio's own derivatives come from the chain.
    _, gradient, hessian = yield from calls.derivatives(space, x)
    others = [space.names.index(name) for name in plain.names]
    gradient[others], hessian[np.ix_(others, others)] = found.best.gradient, found.best.hessian
    walls = np.insert(found.best.walls, place, 0.0, axis=1)
    return Optimum(x, found.best.loglik, gradient, hessian, best.converged, walls)


def _not_below_plain(outcomes: list[SearchResult]) -> Job[list[SearchResult]]:
    """A free ratio of recombination can be 0, and the search there is quick and more thorough."""
    free = [i for i, each in enumerate(outcomes) if RECOMBINATION in each.space.names]
    if not free:
        return outcomes
    sample = outcomes[0].space.sample.without_recombination
    plain = yield from search(sample, [_plain(outcomes[i].space.model) for i in free])

    def better(found: SearchResult, small: SearchResult) -> Job[SearchResult]:
        if _height(found.best) > small.best.loglik - 1e-6:
            return found
        x = found.space.vector(small.space.named(small.best.x) | {RECOMBINATION: 0.0})
        again = yield from finish(found.space, [DescentEnd(x, small.best.loglik, 0)])
        if not _height(again.best) > _height(found.best):
            return found
        return replace(improved(found, again.best), space=again.space, accurate=again.accurate)

    results = yield from together(better(outcomes[i], x) for i, x in zip(free, plain, strict=True))
    return [dict(zip(free, results, strict=True)).get(i, each) for i, each in enumerate(outcomes)]


def grid_error(space: ParameterSpace, optimum: Optimum) -> Job[float]:
    """How far ln L there is from its value on a finer grid of times; NaN if that fails."""
    rows = space.sample.rows
    return abs((yield from calls.log_probs(space, optimum.x, rows)) @ rows.weight - optimum.loglik)


def _climb_all(space: ParameterSpace, points: Sequence[Floats]) -> Job[list[Optimum]]:
    """The optimum above each point. Only the highest needs full precision."""
    if len(points) == 1:
        return [(yield from climb(space, points[0]))]
    climbed = yield from together(
        climb(space, x, tolerance=space.effort.same_height / 10) for x in points
    )
    best = max(range(len(points)), key=lambda index: _height(climbed[index]))
    climbed[best] = yield from climb(space, climbed[best].x)
    return climbed


def _ranked(optima: Sequence[Optimum], same: float) -> tuple[Optimum, ...]:
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=_height, reverse=True):
        if not kept or (optimum.converged and optimum.loglik < kept[-1].loglik - same):
            kept.append(optimum)
    return tuple(kept)


def improved(found: SearchResult, better: Optimum) -> SearchResult:
    """The outcome with a new best optimum."""
    lower = better.loglik - found.space.effort.same_height
    others = [each for each in found.optima if each.loglik < lower]
    same = len(others) < len(found.optima)
    return replace(
        found, optima=(better, *others), starts_at_best=found.starts_at_best if same else 1
    )


def keep_order(outcomes: Sequence[SearchResult]) -> Job[list[SearchResult]]:
    """Where a model does no better than one nested in it, climb from that one's optimum instead."""
    results = list(outcomes)
    order = sorted(range(len(results)), key=lambda index: results[index].space.live.sum())
    for large in order:
        size = results[large].space.live.sum()
        for small in [
            results[i] for i in order if i != large and results[i].space.live.sum() <= size
        ]:
            found = results[large]
            if _height(found.best) > small.best.loglik + 1e-6:
                continue
            for x in carry_over(small.space, small.best.x, found.space)[:1]:
                optimum = yield from climb(found.space, x)
                optimum = (yield from _without_recombination(found.space, optimum, 0.0)) or optimum
                noise = max(1e-4, 2 * found.space.effort.error) + 1e-10 * abs(optimum.loglik)
                if 0 < small.best.loglik - optimum.loglik < noise:
                    optimum = optimum._replace(loglik=small.best.loglik)  # the same history
                if _height(optimum) > _height(found.best) - 1e-6:
                    results[large] = improved(found, optimum)
    return results
