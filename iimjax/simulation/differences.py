"""The number of differences between each pair of sequences."""

import numpy as np
from numpy.typing import NDArray

from iimjax.history import History
from iimjax.simulation.times import States, coalescence_times
from iimjax.support.arrays import Floats


def differences(
    history: History, sampled: int, state: States, rate: Floats, rng: np.random.Generator
) -> NDArray[np.int64]:
    """The number of differences of each pair, at its relative mutation rate."""
    return rng.poisson(np.minimum(rate * coalescence_times(history, sampled, state, rng), 1e15))
