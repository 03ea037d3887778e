"""Least squares within limits, by the method of Levenberg and Marquardt."""

from collections.abc import Callable

import numpy as np

from iimjax.genomes.fitting.coordinates import HIGHEST, LOWEST, directions, within
from iimjax.genomes.fitting.scenarios import Scenario
from iimjax.genomes.fitting.target import Point
from iimjax.running.jobs import Job
from iimjax.support.arrays import Floats

_STEPS = 60
_LONGEST_STEP = 1.5
_SETTLED = 0.02  # a fall in χ² that matters to no verdict


def descend(
    evaluate: Callable[[Floats], Job[Point]],
    scenario: Scenario,
    point: Point,
    settled: float = _SETTLED,
) -> Job[Point]:
    """The best history of the scenario that lies downhill from a point. The search ends
    when it cannot expect χ² to fall by `settled`."""
    along, start = directions(scenario), within(scenario, point.z)
    if not np.allclose(start, point.z, rtol=0, atol=1e-9):
        point = yield from evaluate(start)
    damping, slow = 1.0, 0
    for _ in range(_STEPS):
        if _foreseen_fall(point, _step(point, along, 0.1)) < settled or slow == 3:
            break
        step = _step(point, along, damping)
        trial = yield from evaluate(point.z + step)
        if not trial.cost < point.cost and np.isfinite(trial.cost):
            # In a curved valley a step goes far along the floor, but ends up the side. A short
            # second step comes back down, and the two together often gain.
            trial = yield from evaluate(trial.z + _step(trial, along, 10 * damping + 10))
        if trial.cost < point.cost:
            slow = slow + 1 if point.cost - trial.cost < settled else 0
            point, damping = trial, max(damping / 4, 0.01)
        elif (damping := damping * 8) > 1e8:
            break
    return point


def _step(point: Point, along: Floats, damping: float) -> Floats:
    """A parameter that would pass a limit stops there, and the others make up for it."""
    jacobian = point.jacobian @ along
    low, high = ((limit - point.z) @ along / along.sum(0) for limit in (LOWEST, HIGHEST))
    gradient = jacobian.T @ point.residuals
    free = ~(((low > -1e-9) & (gradient > 0)) | ((high < 1e-9) & (gradient < 0)))
    step = np.zeros(len(free))
    while free.any():
        part = jacobian[:, free]
        left = point.residuals + jacobian[:, ~free] @ step[~free]
        step[free] = -np.linalg.solve(part.T @ part + damping * np.eye(free.sum()), part.T @ left)
        beyond = free & ((step < low) | (step > high))
        step = np.clip(step, low, high)
        if not beyond.any():
            break
        free &= ~beyond
    return along @ step / max(1, np.abs(step).max() / _LONGEST_STEP)


def _foreseen_fall(point: Point, step: Floats) -> float:
    """Its size: a step that limits have bent may even rise, and then the search is not over."""
    return abs(point.cost - float(np.sum((point.residuals + point.jacobian @ step) ** 2)))
