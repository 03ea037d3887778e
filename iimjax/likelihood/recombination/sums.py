"""The probability of each row of one kind of pair, as a sum over the number of steps:

    P(k) = Σ_m P(m steps at the row's rate) · Σ_j H_j W_m[k + j].

The first factor is Poisson, or negative binomial if the rate is uncertain. H is that of
`jukes_cantor.hidden_hits`; with infinite sites there is only H_0 = 1. One W serves every row.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from iimjax.likelihood.mutation import log_count_rest
from iimjax.likelihood.recombination import steps
from iimjax.likelihood.recombination.kernel import Recombining
from iimjax.likelihood.recombination.steps import BLOCK, Step
from iimjax.likelihood.terms import Rows


class Reading(NamedTuple):
    """How the rows read the tallies W. Arrays are (tiles, width), as the rows are."""

    rows: Rows
    own: Array  # whether a row is of this kind of pair
    hidden: Array | None  # [tile, row, j]
    pace: Array  # Λ
    shape: Array


class Sums(NamedTuple):
    """What a run along the chain gives."""

    values: Array  # [tile, row, order in the shape, 1 + direction]; 0 for other kinds of pair
    blocks: Array  # that were needed
    complete: Array  # whether there was room for them
    worth: Step | None  # as `steps.worth_of_step`, over all steps


def add_up(kernel: Recombining, step: Step, slopes: Step | None, reading: Reading) -> Sums:
    """P, with its first derivatives if there are `slopes`."""
    return _run(kernel, step, slopes, reading, 0 if slopes is None else 1, None)


def add_up_with_worth(kernel: Recombining, step: Step, slopes: Step, reading: Reading) -> Sums:
    """The same, with what the Hessian of ln L needs besides.

    A first run finds P, and so each W's worth. A second, backwards, notes the worth of v at the
    end of every block. The third has derivatives, and so is the only costly one.
    """
    plain = add_up(kernel, step, None, reading)
    share = jnp.where(reading.own, reading.rows.weight / plain.values[..., 0, 0], 0.0)

    def in_block(block: Array, later: Array) -> tuple[Array, Array]:
        return steps.worth_in_block(step, later, _worth_of_tallies(kernel, reading, share, block))

    def back(done: Array, carried: tuple[Array, Array]) -> tuple[Array, Array]:
        block, (later, noted) = plain.blocks - 1 - done, carried
        return in_block(block, later)[0], noted.at[block].set(later)

    noted = jnp.zeros((kernel.most_blocks, len(step.differ), kernel.counts), share.dtype)
    _, noted = jax.lax.fori_loop(jnp.int32(0), plain.blocks, back, (noted[0], noted))
    return _run(kernel, step, slopes, reading, 2, lambda block: in_block(block, noted[block])[1])


def _run(
    kernel: Recombining,
    step: Step,
    slopes: Step | None,
    reading: Reading,
    order: int,
    worth_in: Any,
) -> Sums:
    directions = 0 if slopes is None else slopes.differ.shape[1] - 1
    in_shape = order if kernel.rate_model == "gamma" else 0
    least = jax.lax.stop_gradient(reading.pace * jnp.where(reading.own, reading.rows.rate, 0).max())

    def one_step(carried: tuple[Array, Any], worth: Array | None) -> tuple[tuple, Array]:
        chances, total = carried
        if worth is not None:
            total = jax.tree.map(jnp.add, total, steps.worth_of_step(worth, chances))
        chances = steps.advance(step, slopes, chances)
        return (chances, total), chances[-1]

    def one_block(carried: tuple[Array, Sums]) -> tuple[Array, Sums]:
        chances, sums = carried
        worth = worth_in(sums.blocks) if worth_in else None
        (chances, total), tallies = jax.lax.scan(one_step, (chances, sums.worth), worth, BLOCK)
        tallies = tallies.transpose(2, 0, 1)  # [k, step, 1 + direction]

        def add_tile(tile: Array, both: tuple[Array, Array]) -> tuple[Array, Array]:
            values, settled = both
            at_k = _at_own_k(reading, tile, tallies)
            chance = _chance_of_steps(kernel, reading, tile, sums.blocks, in_shape)
            now = values[tile] + (chance[:, :, :, None] * at_k[:, None]).sum(axis=2)
            latest = chance[:, 0, -1] * at_k[:, -1, 0]
            small = (latest <= kernel.tolerance * now[:, 0, 0]) & (now[:, 0, 0] > 0)
            return values.at[tile].set(now), settled & (small | ~reading.own[tile]).all()

        past_peak = BLOCK * (sums.blocks + 1).astype(least.dtype) > least
        values, settled = _over_tiles(reading, add_tile, (sums.values, past_peak))
        return chances, Sums(values, sums.blocks + 1, settled, total)

    chances = steps.before_any_step(step, directions, kernel.counts)
    values = jnp.zeros((*reading.own.shape, 1 + in_shape, 1 + directions), chances.dtype)
    worth = jax.tree.map(jnp.zeros_like, slopes) if worth_in else None
    return jax.lax.while_loop(
        lambda carried: ~carried[1].complete & (carried[1].blocks < kernel.most_blocks),
        one_block,
        (chances, Sums(values, jnp.int32(0), ~reading.own.any(), worth)),
    )[1]


def _over_tiles(reading: Reading, body: Any, start: Any) -> Any:
    """A loop from the first tile that has rows of this kind of pair to the last."""
    has = reading.own.any(axis=1)
    first, after = jnp.argmax(has), len(has) - jnp.argmax(has[::-1])
    return jax.lax.fori_loop(first.astype(jnp.int32), after.astype(jnp.int32), body, start)


def _chance_of_steps(
    kernel: Recombining, reading: Reading, tile: Array, block: Array, in_shape: int
) -> Array:
    """[row, order in the shape, step]: P(m steps), for each m in the block."""
    rate = reading.rows.rate[tile][:, None]
    m = (BLOCK * block + np.arange(BLOCK, dtype=np.int32)).astype(rate.dtype)[None]
    plain = m * jnp.log(rate * reading.pace) - gammaln(m + 1)

    def chance(shape: Array) -> Array:
        if reading.rows.firmness is not None:
            shape = shape * reading.rows.firmness[tile][:, None]
        rest = log_count_rest(reading.pace, m, rate, kernel.rate_model, shape)
        return jnp.where(reading.own[tile][:, None], jnp.exp(plain + rest), 0.0)

    orders = [chance, jax.jacfwd(chance), jax.jacfwd(jax.jacfwd(chance))][: 1 + in_shape]
    return jnp.stack([each(reading.shape) for each in orders], axis=1)


def _at_own_k(reading: Reading, tile: Array, table: Array) -> Array:
    """Σ_j H_j table[k + j], for each row of a tile."""
    k = reading.rows.k[tile].astype(jnp.int32)
    if reading.hidden is None:
        return table.at[k].get(mode="fill", fill_value=0)  # a k without room gets no chance
    spread = _spread(reading.hidden[tile], k, len(table))
    return jnp.tensordot(spread, table, 1, precision="highest")


def _spread(hidden: Array, k: Array, counts: int) -> Array:
    """[row, count]: H at each number of mutations."""
    j = np.arange(counts, dtype=np.int32)[None] - k[:, None]
    inside = (j >= 0) & (j < hidden.shape[1])
    return jnp.where(inside, jnp.take_along_axis(hidden, j, axis=1, mode="clip"), 0.0)


def _worth_of_tallies(kernel: Recombining, reading: Reading, share: Array, block: Array) -> Array:
    """[step, k]: the derivative of ln L in each W of a block. `share` is weight / P."""

    def add_tile(tile: Array, total: Array) -> Array:
        chance = _chance_of_steps(kernel, reading, tile, block, 0)[:, 0]
        pull = jax.linear_transpose(lambda table: _at_own_k(reading, tile, table), total)
        return total + pull(share[tile][:, None] * chance)[0]

    return _over_tiles(reading, add_tile, jnp.zeros((kernel.counts, BLOCK), share.dtype)).T
