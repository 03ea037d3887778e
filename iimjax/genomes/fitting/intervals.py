"""Profile intervals that admit several scenarios: the furthest that any of them reaches."""

from typing import NamedTuple

import numpy as np

from iimjax.genomes.fitting.coordinates import PLAIN, directions, to_parameters
from iimjax.genomes.fitting.descent import descend
from iimjax.genomes.fitting.quantities import Quantity
from iimjax.genomes.fitting.scenarios import Scenario
from iimjax.genomes.fitting.search import Fits
from iimjax.genomes.fitting.target import Point, Target
from iimjax.running.jobs import Job
from iimjax.support.arrays import Floats

_TRIES, _MOST_TRIES = 10, 40  # the second is for a search that is still advancing along a plateau
_NUDGE = 1e-4
_NUDGES = _NUDGE * np.eye(len(PLAIN) + 1, len(PLAIN))  # of each coordinate in turn, and of none
_SETTLED = 0.08  # in χ², which moves an end by 1% of its distance
_BEYOND_QUADRATIC = (
    3  # a scenario is skipped if so many times its quadratic reach would add nothing
)
_LONGEST_STRIDE = 1.2  # in h; after a longer one the descent may settle in a poorer valley
_CLOSE = 0.06  # a share of the cutoff's root, within which an end is interpolated


class Profiled(NamedTuple):
    """A quantity of a history. It is followed on the scale h = log(value + shift)."""

    value: Quantity
    lowest: float  # an interval that gets as far as this is open
    highest: float
    shift: float = 0.0

    def h(self, z: Floats) -> float:
        """At a history."""
        return float(np.log(value_at(self.value, z) + self.shift))

    def with_gradient(self, z: Floats) -> tuple[float, Floats]:
        """h and its gradient. That only steers the search, so differences will do."""
        h = np.log(self.value(to_parameters(z + _NUDGES)) + self.shift)
        return h[-1], (h[:-1] - h[-1]) / _NUDGE


def value_at(quantity: Quantity, z: Floats) -> float:
    """The quantity in one history."""
    return float(quantity(to_parameters(z[None]))[0])


def interval_end(
    target: Target, fits: Fits, quantity: Profiled, side: int, cutoff: float
) -> Job[float | None]:
    """The lower (side -1) or upper (+1) end, where χ² has risen by `cutoff`; None if it is open."""
    limit = side * np.log((quantity.highest if side > 0 else quantity.lowest) + quantity.shift)
    reached = -np.inf
    for scenario, best in fits.items():
        reached = yield from _reach(target, scenario, best, quantity, side, cutoff, reached, limit)
        if reached >= limit:
            return None
    return float(np.exp(side * reached) - quantity.shift)


def _reach(
    target: Target,
    scenario: Scenario,
    best: Point,
    quantity: Profiled,
    side: int,
    cutoff: float,
    reached: float,
    limit: float,
) -> Job[float]:
    """How far side · h gets in one scenario, or `reached` if that is further.

    The root of the rise in χ², scaled to be 1 at the end, is nearly linear in h.
    """
    origin = side * quantity.h(best.z)
    inside, inside_root, start = origin, 0.0, best
    outside = outside_root = np.inf
    quadratic = _quadratic_reach(scenario, best, quantity, cutoff)
    if origin + _BEYOND_QUADRATIC * quadratic < reached:
        return reached
    aim, end = max(reached, origin + np.clip(quadratic, 0.01, 0.3)), limit
    is_stuck = False
    for tries in range(1, _MOST_TRIES + 1):
        if inside >= limit:
            return limit
        aim = min(aim, limit + 0.02, np.inf if is_stuck else inside + _LONGEST_STRIDE)
        point = yield from _held(target, scenario, start, quantity, side * aim, aim - inside)
        at, root = side * quantity.h(point.z), np.sqrt(max(point.cost - best.cost, 0) / cutoff)
        asked = aim - inside
        is_stuck = root < 1 and at < inside + asked / 10
        if root < 1:
            inside, inside_root, start = max(at, inside), root, point
        elif at <= reached + 1e-3:
            return reached
        else:
            outside, outside_root = at, root
        if outside < np.inf:
            width = outside - inside
            end = inside + width * (1 - inside_root) / (outside_root - inside_root)
            if abs(root - 1) < _CLOSE or width < 0.005:
                break
            # Well within the bracket, or a bent profile would stall.
            aim = np.clip(end, inside + width / 4, outside - width / 10)
        elif is_stuck:  # at a steep rise, or at a limit of the search: pull harder to tell which
            aim = inside + 4 * asked
        else:
            aim = max(reached, origin + (inside - origin) / max(inside_root, 0.3))
            if root > 1 - _CLOSE:
                return max(reached, origin + (inside - origin) / inside_root)
        if tries >= _TRIES and (is_stuck or outside < np.inf):
            break
    return max(end, reached)


def _quadratic_reach(scenario: Scenario, best: Point, quantity: Profiled, cutoff: float) -> float:
    """How far h would get if χ² were quadratic."""
    along = directions(scenario)
    jacobian, gradient = best.jacobian @ along, quantity.with_gradient(best.z)[1] @ along
    variance = gradient @ np.linalg.solve(jacobian.T @ jacobian + np.eye(len(gradient)), gradient)
    return float(np.sqrt(cutoff * variance))


def _held(
    target: Target,
    scenario: Scenario,
    start: Point,
    quantity: Profiled,
    aim: float,
    distance: float,
) -> Job[Point]:
    """The best fit with h near `aim`. One more residual pulls it there like a spring, and wherever
    it comes to rest is exactly a point of the profile."""
    stiffness = 15 / np.clip(distance, 0.01, 0.5)

    def pulled(point: Point) -> Point:
        h, gradient = quantity.with_gradient(point.z)
        return point._replace(
            residuals=np.append(point.residuals, stiffness * (h - aim)),
            jacobian=np.vstack([point.jacobian, stiffness * gradient]),
        )

    def evaluate(z: Floats) -> Job[Point]:
        return pulled((yield from target.at(z)))

    point = yield from descend(evaluate, scenario, pulled(start), _SETTLED)
    return point._replace(residuals=point.residuals[:-1], jacobian=point.jacobian[:-1])
