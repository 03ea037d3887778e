"""`likelihood/objective.py` for loci that recombine. Each kind of pair has a chain of its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from iimjax.likelihood.directions import as_matrix, to_first_order, to_second_order
from iimjax.likelihood.jacobian import through_row_jacobian
from iimjax.likelihood.jukes_cantor import hidden_hits
from iimjax.likelihood.kernels import Likelihood
from iimjax.likelihood.recombination import sums
from iimjax.likelihood.recombination.kernel import Pace
from iimjax.likelihood.recombination.steps import Step
from iimjax.likelihood.terms import TILE, Derivatives, Rows, product

_SLOWED = 1e-6  # of the chain, at most, in a value that is to be relied on


def log_probs(likelihood: Likelihood, numbers: Array, rows: Rows) -> Array:
    """log P(k) for each row; NaN if the chain needs more steps than there is room for."""

    def of_rates(numbers: Array, rate: Array, rows: Rows) -> Array:
        tiles = _as_tiles(rows._replace(rate=rate))
        step, pace = likelihood.step(numbers, tiles)
        values, found = _each_state(sums.add_up, likelihood, numbers, tiles, step, None, pace)
        sound = found.complete.all() & (pace.slowed < _SLOWED).all()
        return jnp.log(values.ravel()[: len(rate)]) * jnp.where(sound, 1.0, jnp.nan)

    return through_row_jacobian(of_rates)(numbers, rows.rate, rows)


def scores(likelihood: Likelihood, numbers: Array, rows: Rows) -> Array:
    """The gradient of each row's log-probability, as (rows, varying numbers)."""
    tiles = _as_tiles(rows)
    step, slopes, pace = to_first_order(
        partial(likelihood.step, rows=tiles), numbers, likelihood.varying
    )
    values, _ = _each_state(sums.add_up, likelihood, numbers, tiles, step, slopes, pace)
    return _scores(likelihood, _relative(values, tiles))[: len(rows.k)]


def loglik(likelihood: Likelihood, numbers: Array, tiles: Rows, order: int) -> Derivatives:
    """Σ weight · log P(k), its gradient, and its Hessian, or at order 1 a stand-in for that."""
    size, weight = likelihood.varying, tiles.weight.ravel()
    make_step = partial(likelihood.step, rows=tiles)
    if order == 1:
        step, slopes, pace = to_first_order(make_step, numbers, size)
    else:
        step, slopes, curvatures, pace = to_second_order(make_step, numbers, size)
    run = sums.add_up if order == 1 else sums.add_up_with_worth
    values, found = _each_state(run, likelihood, numbers, tiles, step, slopes, pace)
    relative = _relative(values, tiles)
    score = _scores(likelihood, relative)
    value = product(weight, jnp.log(jnp.where(weight == 0, 1.0, values[..., 0, 0].ravel())))
    hessian = -product(score.T * weight[None], score)
    if order == 2:  # (log P)'' = P''/P - (P'/P)²
        hessian += _second_in_steps(found.worth, slopes, curvatures)
        if likelihood.gamma:
            hessian += _second_in_shape(jnp.tensordot(weight, relative, 1, precision="highest"))
    return Derivatives(value, product(weight, score), hessian)


def _as_tiles(rows: Rows) -> Rows:
    """Rows as (tiles, TILE). A weight of 0 marks those that only fill up."""
    spare = -len(rows.k) % TILE
    weight = jnp.ones_like(rows.k) if rows.weight is None else rows.weight
    padded = jax.tree.map(lambda x: jnp.pad(x, (0, spare), mode="edge"), rows)
    padded = padded._replace(weight=jnp.pad(weight, (0, spare)))
    return jax.tree.map(lambda x: x.reshape(-1, TILE), padded)


def _each_state(
    run: Callable[..., sums.Sums],
    likelihood: Likelihood,
    numbers: Array,
    tiles: Rows,
    step: Step,
    slopes: Step | None,
    pace: Pace,
) -> tuple[Array, sums.Sums]:
    """`run` for one state after another: the values of all rows, and the rest by state."""
    kernel, hidden = likelihood.chain, None
    if kernel.hits:
        flat = jax.tree.map(jnp.ravel, tiles)
        hidden = hidden_hits(flat, kernel.hits).T.reshape(*tiles.k.shape, -1)
    if (
        slopes is not None
    ):  # from [direction, state, node, ...] to [state, node, 1 + direction, ...]
        slopes = jax.tree.map(
            lambda x: jnp.moveaxis(jnp.concatenate([jnp.zeros_like(x[:1]), x]), 0, 2), slopes
        )

    def one(each: tuple[Any, ...]) -> sums.Sums:
        state, step, slopes, rate = each
        own = (tiles.state == state) & (tiles.weight != 0)
        reading = sums.Reading(tiles, own, hidden, rate, likelihood.shape(numbers))
        return run(kernel, step, slopes, reading)

    found = jax.lax.map(one, (np.array(kernel.states, numbers.dtype), step, slopes, pace.rate))
    return found.values.sum(axis=0), found


def _relative(values: Array, tiles: Rows) -> Array:
    """[row, order in the shape, 1 + direction]: each sum as a share of the row's P."""
    values = values.reshape(-1, *values.shape[2:])
    return values / jnp.where(tiles.weight.reshape(-1, 1, 1) == 0, 1.0, values[:, :1, :1])


def _scores(likelihood: Likelihood, relative: Array) -> Array:
    """The shape, which is the last number that varies, also acts on the number of steps."""
    score = relative[:, 0, 1:]
    return score.at[:, -1].add(relative[:, 1, 0]) if likelihood.gamma else score


def _second_in_steps(worth: Any, slopes: Step, curvatures: Step) -> Array:
    """Σ weight · P''/P, as far as both derivatives fall on steps: on the same one, or on two."""
    exact: Any = {"precision": "highest"}
    same = jnp.einsum("sji,psij->p", worth.move[:, :, 0], curvatures.move, **exact)
    same += jnp.einsum("si,psi->p", worth.differ[:, :, 0], curvatures.differ, **exact)
    two = jnp.einsum("sjai,bsij->ab", worth.move[:, :, 1:], slopes.move, **exact)
    two += jnp.einsum("sia,bsi->ab", worth.differ[:, :, 1:], slopes.differ, **exact)
    return as_matrix(same, len(two)) + two + two.T


def _second_in_shape(totals: Array) -> Array:
    """The rest of it, in which one derivative or both fall on the number of steps."""
    one = jnp.zeros((totals.shape[1] - 1,) * 2, totals.dtype).at[-1].set(totals[1, 1:])
    return (one + one.T).at[-1, -1].add(totals[2, 0])
