"""Counting differences along the chain, one step at a time, for one kind of pair.

v_m[i, k] is the chance of k differences in m steps from node i, so that

    v_(m+1)[i, k] = Σ_j move[i, j] v_m[j, k] + differ[i] v_m[i, k - 1].

One more node, the last, is a tally: its row of `move` is π. So after a step it holds W_m[k], the
chance of k differences in m steps from a random start. No term is negative.

The arrays `chances` are [node, 1 + direction, k]: v, and then its derivative in each direction.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from iimjax.likelihood.terms import product

BLOCK = 16  # steps that are taken between two looks at the rows


class Step(NamedTuple):
    """The chances of what one step does. Their derivatives have the direction as a second axis."""

    move: Array  # [node, node]
    differ: Array  # [node]


def before_any_step(step: Step, directions: int, counts: int) -> Array:
    """The chances after no steps."""
    return jnp.zeros((len(step.differ), 1 + directions, counts), step.move.dtype).at[:, 0, 0].set(1)


def advance(step: Step, slopes: Step | None, chances: Array) -> Array:
    """The chances one step on. `slopes` has a first direction of 0, to match `chances`."""
    nodes, added = len(chances), _shifted(chances, 1)
    following = product(step.move, chances.reshape(nodes, -1)).reshape(chances.shape)
    following += step.differ[:, None, None] * added
    if slopes is None:
        return following
    changed = product(slopes.move.reshape(-1, nodes), chances[:, 0]).reshape(chances.shape)
    return following + changed + slopes.differ[:, :, None] * added[:, :1]


def worth_in_block(step: Step, later: Array, tallies: Array) -> tuple[Array, Array]:
    """What v is worth to ln L before a block [node, k], and after each of its steps.

    `later` is its worth to the steps after the block, and `tallies` [step, k] is that of each W_m.
    This is the transpose of `advance`, run backwards.
    """

    def back(worth: Array, tally: Array) -> tuple[Array, Array]:
        worth = worth.at[-1].set(tally)
        return product(step.move.T, worth) + step.differ[:, None] * _shifted(worth, -1), worth

    return jax.lax.scan(back, later, tallies, reverse=True)


def worth_of_step(worth: Array, chances: Array) -> Step:
    """What one step's chances are worth to ln L, given the `worth` of its result.

    Each is linear in v, so the directions of `chances` give those terms of the Hessian in which
    one derivative falls on this step and the other on an earlier one.
    """
    nodes, directions, counts = chances.shape
    move = product(chances.reshape(-1, counts), worth.T).reshape(nodes, directions, nodes)
    differ = (chances * _shifted(worth, -1)[:, None]).sum(axis=2)
    return Step(move, differ)  # `move` is [to, direction, from]


def _shifted(x: Array, by: int) -> Array:
    """x[..., k - by], and 0 beyond its ends."""
    edges = [(0, 0, 0)] * (x.ndim - 1) + [(by, -by, 0)]
    return jax.lax.pad(x, jnp.zeros((), x.dtype), edges)
