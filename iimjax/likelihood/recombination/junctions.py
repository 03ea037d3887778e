"""The coalescence times on the two sides of a recombination, under any history (SMC′).

Follow a pair back in time. Either lineage splits, at rate 1/2, into a left and a right copy. The
two copies and the third lineage then migrate. If the copies meet each other first, nothing has
changed. If one meets the third at time t, its side of the locus coalesces there, and the two
lineages that remain coalesce at some later s. J(t, s) is the density of that.

A triple's state is the pair state of the copies, and the third lineage's population.
"""

from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from iimjax.history import History, pair_states, state_table
from iimjax.likelihood.generator import pair_mixing, unit_generators
from iimjax.likelihood.growth import three_pieces
from iimjax.likelihood.terms import product
from iimjax.likelihood.transitions import halvings

_STEP = 1 / 4  # the series of exp(1/4) is within 3e-13 by its ninth power


class Densities(NamedTuple):
    """At the nodes, in order of time, for a pair that is in each of some states today."""

    single: Array  # [state, node]: f(t), of the coalescence time
    joint: Array  # [state, node, node]: J(t, s), which is symmetric; 0 on the diagonal


def densities(history: History, states: list[int], fractions: Array, beyond: Array) -> Densities:
    """Nodes lie at `fractions` [stage, node] of each stage, and `beyond` the root's start by so
    many times its size."""
    populations = history.sizes.shape[1]
    pairs = len(pair_states(populations))
    through, coalescence = _between_nodes(history, fractions)
    meeting = jnp.tensordot(
        coalescence, _meetings(populations).astype(through.dtype), 1, precision="highest"
    )
    together = jnp.pad(coalescence, ((0, 0), (0, pairs - populations)))
    edges = len(through)  # the nodes of each stage, and then its old end
    start = jnp.asarray(np.eye(through.shape[-1])[states], through.dtype)

    def advance(carried: tuple[Array, Array], edge: tuple[Array, ...]) -> tuple[tuple, tuple]:
        # `remaining` [state, earlier edge, pair state]: the pairs left by a meeting at each edge.
        (lineages, remaining), (matrix, meets, rates, is_here) = carried, edge
        lineages = product(lineages, matrix)
        remaining = product(remaining, matrix[:pairs, :pairs])
        found = product(lineages[:, :pairs], rates), product(remaining, rates)
        remaining += is_here[None, :, None] * product(lineages[:, pairs:], meets)[:, None]
        return (lineages, remaining), found

    (lineages, remaining), (single, joint) = jax.lax.scan(
        advance,
        (start, jnp.zeros((len(states), edges, pairs), start.dtype)),
        (through, meeting, together, jnp.eye(edges, dtype=start.dtype)),
    )
    nodes = np.arange(edges).reshape(len(fractions), -1)[:, :-1].ravel()
    single, joint = single.T[:, nodes], joint.transpose(1, 2, 0)[:, nodes][:, :, nodes]

    # In the root, at y = time / size: pairs' = -pairs, and triples' = size · pairs - 3 triples.
    size, left = history.root_size, jnp.exp(-beyond)[None]
    apart = lineages[:, :pairs].sum(axis=1, keepdims=True)
    triples = lineages[:, pairs:].sum(axis=1, keepdims=True) * left**3
    triples -= apart * size * left * jnp.expm1(-2 * beyond)[None] / 2
    into_root = remaining.sum(axis=2)[:, nodes, None] * left[None] / size
    later = np.triu(np.ones((len(beyond), len(beyond)), bool), 1)
    waits = jnp.exp(jnp.where(later, beyond[:, None] - beyond[None], -jnp.inf))
    within_root = triples[:, :, None] * waits[None] / size**2
    joint = jnp.block([[joint, into_root], [jnp.zeros_like(into_root).mT, within_root]])
    return Densities(jnp.concatenate([single, apart * left / size], axis=1), joint + joint.mT)


def _between_nodes(history: History, fractions: Array) -> tuple[Array, Array]:
    """For each edge in order of time: the matrix that takes pairs and triples there from the edge
    before, and the rates of coalescence [edge, i] there. A stage's last matrix has its mixing."""
    durations, populations = history.durations, history.sizes.shape[1]
    edges = jnp.pad(fractions, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1))).T
    if history.growth is None:
        lengths = jnp.diff(edges, axis=0)[None]  # [piece, step, stage], as shares of the stage
        rates = jnp.broadcast_to(1 / history.sizes, (*edges.shape, populations))
        amounts = lengths[..., None] * rates[None, 1:]
    else:
        rates, amounts, lengths = three_pieces(1 / history.sizes, history.growth, edges)
    time = lengths[..., None] * durations[None, None, :, None]
    movement = (history.migration / history.sizes[:, :, None] / 2).reshape(1, 1, len(durations), -1)
    events = [amounts * durations[None, None, :, None], time * movement, time]
    first, *others = _exponentials(jnp.concatenate(events, axis=-1), populations)
    for piece in others:
        first = product(first, piece)
    through = first.at[-1].set(product(first[-1], _mixing(history.mixing.astype(first.dtype))))
    return tuple(x.swapaxes(0, 1).reshape(-1, *x.shape[2:]) for x in (through, rates[1:]))  # type: ignore[return-value]


def _exponentials(events: Array, populations: int) -> Array:
    """exp(Q) for Q = Σ events · `_generators`, as a series without a negative term, squared up."""
    q = jnp.tensordot(events, _generators(populations).astype(events.dtype), 1, precision="highest")
    leave = -jax.lax.stop_gradient(jnp.diagonal(q, axis1=-2, axis2=-1)).min(axis=-1)
    squarings = halvings(leave, _STEP)
    steps = jnp.exp2(squarings.astype(q.dtype)).round()
    identity = jnp.broadcast_to(np.eye(q.shape[-1], dtype=q.dtype), q.shape)
    lift = leave[..., None, None] / steps
    a = q / steps + identity * lift
    a2 = product(a, a)
    a3 = product(a2, a)
    series = identity / 720 + a / 5040 + a2 / 40320 + a3 / 362880
    series = identity / 6 + a / 24 + a2 / 120 + product(a3, series)
    series = identity + a + a2 / 2 + product(a3, series)
    return jax.lax.fori_loop(
        jnp.int32(0), squarings, lambda _, x: product(x, x), series * jnp.exp(-lift)
    )


def _mixing(mixing: Array) -> Array:
    """[stage, state, state] for pairs and triples, when each lineage moves alone."""
    pairs = pair_mixing(mixing)
    stages, count, _ = pairs.shape
    triples = pairs[:, :, None, :, None] * mixing[:, None, :, None, :]
    triples = triples.reshape(stages, count * mixing.shape[1], -1)
    none = jnp.zeros((stages, count, triples.shape[1]), mixing.dtype)
    return jnp.block([[pairs, none], [none.mT, triples]])


@cache
def _generators(populations: int) -> NDArray[np.float64]:
    """Q among pairs and then triples, for a rate of 1 of each kind of event: of coalescence in
    each i, of moving from each i to each j, and last of splitting."""
    coalescing, moving = (each[..., :-1, :-1] for each in unit_generators(populations))
    states, table = pair_states(populations), state_table(populations)
    count = len(states)
    same, unit = np.eye(count), np.eye(populations)
    q = np.zeros((populations * (1 + populations) + 1, *[count * (1 + populations)] * 2))
    for i in range(populations):
        with_third = np.kron([state.count(i) for state in states], unit[i])
        q[i, :count, :count] = coalescing[i]
        q[i, count:, count:] = np.kron(coalescing[i], unit) - np.diag(with_third)
    for event, (i, j) in enumerate(np.ndindex(populations, populations), populations):
        third_moves = np.outer(unit[i], unit[j] - unit[i])
        q[event, :count, :count] = moving[i, j]
        q[event, count:, count:] = np.kron(moving[i, j], unit) + np.kron(same, third_moves)
    for state, (a, b) in enumerate(states):
        for splits, third in ((a, b), (b, a)):
            q[-1, state, count + table[splits, splits] * populations + third] += 1 / 2
    return q


@cache
def _meetings(populations: int) -> NDArray[np.float64]:
    """[i, triple, pair]: the pair that remains when the right copy meets the third lineage in i.

    Either of the two copies is the right one with chance 1/2.
    """
    states, table = pair_states(populations), state_table(populations)
    meetings = np.zeros((populations, len(states), populations, len(states)))
    for state, (a, b) in enumerate(states):
        for right, left in ((a, b), (b, a)):
            meetings[right, state, right, table[left, right]] += 1 / 2
    return meetings.reshape(populations, -1, len(states))
