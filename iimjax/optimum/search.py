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
    return (yield from keep_order(finished))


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
    points, accurate = [end.x for end in chosen], True
    most_nodes = 8 * space.likelihood.nodes  # past that, a few wild loci are the cause
    while True:
        climbed = yield from _climb_all(space, points)
        best, nodes = max(climbed, key=_height), space.likelihood.nodes
        if not nodes:
            break
        error = yield from grid_error(space, best)
        accurate = bool(error < effort.error + 1e-11 * abs(best.loglik))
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
    if accurate and space.named(best.x).get(RECOMBINATION) == 0:
        exact = yield from _without_recombination(space, best)
        optima = (exact, *(each for each in optima[1:] if each.loglik < exact.loglik))
    return SearchResult(space, optima, starts, max(at_best, 1), accurate)


def _without_recombination(space: ParameterSpace, best: Optimum) -> Job[Optimum]:
    """An optimum at a ratio of 0, freed of the error of the chain's grid by the plain kernel."""
    plain = make_space(model(space.model, fix={RECOMBINATION: 0.0}), space.sample)
    found = yield from finish(plain, [DescentEnd(plain.vector(space.named(best.x)), 0.0, 1)])
    if not (found.best.converged and found.accurate):
        return best
    x = space.vector(space.named(best.x) | plain.named(found.best.x))
    _, gradient, hessian = yield from calls.derivatives(space, x)
    walls = np.insert(found.best.walls, space.names.index(RECOMBINATION), 0.0, axis=1)
    return Optimum(x, found.best.loglik, gradient, hessian, best.converged, walls)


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
                noise = max(1e-4, 2 * found.space.effort.error) + 1e-10 * abs(optimum.loglik)
                if 0 < small.best.loglik - optimum.loglik < noise:
                    optimum = optimum._replace(loglik=small.best.loglik)  # the same history
                if _height(optimum) > _height(found.best) - 1e-6:
                    results[large] = improved(found, optimum)
    return results
