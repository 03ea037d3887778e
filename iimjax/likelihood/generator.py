"""How a pair of lineages moves among its states: by migration and coalescence, and by mixing.

The states are those of `history.pair_states`, and then one more for a pair that has coalesced.
"""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from iimjax.history import pair_states, state_table


@cache
def unit_generators(populations: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Q for a rate of 1: of coalescence in [i], and of a lineage's moving from i to j [i, j]."""
    states, table = pair_states(populations), state_table(populations)
    size = len(states) + 1
    coalescing = np.zeros((populations, size, size))
    moving = np.zeros((populations, populations, size, size))
    for state, (a, b) in enumerate(states):
        if a == b:
            coalescing[a, state, [state, -1]] = -1, 1
        for mover, other in ((a, b), (b, a)):
            for target in range(populations):
                moving[mover, target, state, table[target, other]] += 1
                moving[mover, target, state, state] -= 1
    return coalescing, moving


def generator(coalescence: Array, movement: Array) -> Array:
    """Q [..., state, state], from the rates of coalescence [..., i] and of moving [..., i, j]."""
    *batch, populations = coalescence.shape
    coalescing, moving = unit_generators(populations)
    rates = jnp.concatenate([coalescence, movement.reshape(*batch, -1)], axis=-1)
    units = np.concatenate([coalescing, moving.reshape(-1, *coalescing.shape[1:])])
    return jnp.tensordot(rates, units.astype(rates.dtype), 1, precision="highest")


def by_pair_state(coalescence: Array) -> Array:
    """Rates of coalescence [..., i] as [..., state]: the states after (i, i) have none."""
    populations = coalescence.shape[-1]
    others = len(pair_states(populations)) - populations + 1
    return jnp.pad(coalescence, [(0, 0)] * (coalescence.ndim - 1) + [(0, others)])


def pair_mixing(mixing: Array) -> Array:
    """[stage, state, state] among pairs that are still apart, when each lineage moves alone."""
    a, b = np.array(pair_states(mixing.shape[-1])).T
    straight = mixing[:, a[:, None], a] * mixing[:, b[:, None], b]
    crossed = mixing[:, a[:, None], b] * mixing[:, b[:, None], a]
    return straight + crossed * (a != b).astype(mixing.dtype)[None, None]
