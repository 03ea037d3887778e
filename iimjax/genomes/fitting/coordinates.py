"""The coordinates in which histories are searched: z = log(parameter + shift)."""

from functools import cache
from typing import Any

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.fitting.scenarios import FLOWS, Parameters, Scenario
from iimjax.support.arrays import Floats

_CHANGES = [name for name in Parameters._fields if "_change" in name]
_RANGES = Parameters(
    split=policy.SPLIT,
    recent=policy.RECENT,
    latest=policy.LATEST,
    late=policy.LATE,
    size_variance=policy.SIZE_VARIANCE,
    repeat_hits=policy.REPEAT_HITS,
    recombination=policy.RECOMBINATION,
    recombination_spread=policy.RECOMBINATION_SPREAD,
    **dict.fromkeys(("size1", "size2", "ancestor"), policy.SIZE),
    **dict.fromkeys(_CHANGES, policy.CHANGE),
    **dict.fromkeys(FLOWS, policy.FLOW),
    **dict.fromkeys(("nearer1", "nearer2", "nearer3"), policy.NEARER),
    **dict.fromkeys(("link1", "link2"), policy.LINK),
)
_lowest, _highest, _plain, SHIFT, SPREAD = np.array(_RANGES).T
LOWEST, HIGHEST, PLAIN = (np.log(each + SHIFT) for each in (_lowest, _highest, _plain))
PLACE = Parameters(*range(len(PLAIN)))  # of each parameter in z


def to_parameters(z: Floats) -> Parameters:
    """The history at z. From several, as [history, coordinate], each field is an array."""
    return Parameters(*np.maximum(np.exp(z) - SHIFT, _lowest).T)


def moved(z: Floats, **parameters: Any) -> Floats:
    """z with some of its parameters replaced, within their limits."""
    return np.clip(np.log(to_parameters(z)._replace(**parameters) + SHIFT), LOWEST, HIGHEST)


@cache
def directions(scenario: Scenario) -> Floats:
    """[coordinate, free parameter]: 1 where a free parameter of the scenario sets a coordinate."""
    return np.array([[x in names for names in scenario.free] for x in Parameters._fields], float)


def within(scenario: Scenario, z: Floats) -> Floats:
    """The nearest history that the scenario allows."""
    along = directions(scenario)
    return np.where(along.any(1), along @ (z @ along / along.sum(0)), PLAIN)
