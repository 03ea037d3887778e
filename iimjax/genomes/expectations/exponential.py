"""A matrix exponential times a vector, and the equilibrium of a linear system.

Both take a generator as Q = Σ rates[j] · events[j], where `events` is constant. Neither calls
LAPACK, whose threads fight with JAX's, and neither slows down when rates are high.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from iimjax.support.arrays import Floats

# w = (c + z) / (c - z) maps every z ≤ 0 into [-1, 1], where exp(z) is close to a polynomial in w:
# the error falls 2.4-fold with each degree, to about 1e-8 at this one. So exp(Q) v costs one
# inverse and 20 products with a vector, and each derivative only more such products. Scaling and
# squaring would multiply whole matrices for every derivative.
_DEGREE = 20
_POLE = _DEGREE / np.sqrt(2)  # c


def _coefficients() -> Floats:
    """Of that polynomial, from the highest power down. It is exact at z = 0."""
    series = Chebyshev.interpolate(lambda w: np.exp(_POLE * (w - 1) / (w + 1)), _DEGREE)
    return np.array(series.convert(kind=Polynomial).coef[::-1], float) / float(series(1))


def exponential_times(events: Floats, amounts: jax.Array, vector: jax.Array) -> jax.Array:
    """exp(Q) @ vector, where Q = Σ amounts[j] · events[j] holds rates times a duration."""
    inverse = _inverse(_POLE * np.eye(len(vector)), events, amounts)

    def horner(total: jax.Array, coefficient: jax.Array) -> tuple[jax.Array, None]:
        times_w = 2 * _POLE * _solve(events, inverse, amounts, total) - total
        return times_w + coefficient * vector, None

    highest, *others = _coefficients()
    return jax.lax.scan(horner, highest * vector, jnp.array(others))[0]


def equilibrium(events: Floats, rates: jax.Array) -> jax.Array:
    """The vector v with Q v = 0, whose first entry is 1. The first row of Q must be 0."""
    first = np.eye(events.shape[1])[0]
    return _solve(events, _inverse(np.diag(first), events, rates), rates, jnp.asarray(first))


def _inverse(diagonal: Floats, events: Floats, rates: jax.Array) -> jax.Array:
    """Of diagonal - Q, by Gauss-Jordan elimination. That is an M-matrix, so it needs no pivoting.
    The result has no derivative: `_solve` supplies it."""
    matrix = diagonal - jnp.tensordot(jax.lax.stop_gradient(rates), events, 1)

    def eliminate(k: int, matrix: jax.Array) -> jax.Array:
        unit = jnp.arange(len(matrix)) == k
        row = jnp.where(unit, 1, matrix[k]) / matrix[k, k]
        others = jnp.where(unit, 0, matrix) - matrix[:, k, None] * row
        return jnp.where(unit[:, None], row, others)

    return jax.lax.fori_loop(0, len(matrix), eliminate, matrix)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _solve(events: Floats, inverse: jax.Array, rates: jax.Array, vector: jax.Array) -> jax.Array:
    """The y with (diagonal - Q) y = vector, given the `_inverse` at those rates."""
    return inverse @ vector


@_solve.defjvp
def _solve_derivative(
    events: Floats, values: tuple[jax.Array, ...], changes: tuple[jax.Array, ...]
) -> tuple[jax.Array, jax.Array]:
    """(diagonal - Q) dy = d(vector) + dQ y."""
    (inverse, rates, vector), (_, rate_changes, vector_change) = values, changes
    solution = _solve(events, inverse, rates, vector)
    pushed = vector_change + rate_changes @ (events @ solution)
    return solution, _solve(events, inverse, rates, pushed)
