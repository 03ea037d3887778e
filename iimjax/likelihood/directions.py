"""First and second derivatives of a function of the numbers, in forward mode.

The function returns its values, and something more that is not differentiated.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

_PAIRS_AT_ONCE = 91  # of directions, for second derivatives: all those of a built-in model

Function = Callable[[Array], tuple[Any, Any]]


def to_first_order(function: Function, numbers: Array, size: int) -> tuple[Any, Any, Any]:
    """The values, their derivative in each of the first `size` numbers, and the rest."""

    def along(u: Any) -> tuple[Any, Any, Any]:
        return jax.jvp(function, (numbers,), (u,), has_aux=True)

    directions = np.eye(size, len(numbers), dtype=numbers.dtype)
    return jax.vmap(along, out_axes=(None, 0, None))(directions)


def to_second_order(function: Function, numbers: Array, size: int) -> tuple[Any, Any, Any, Any]:
    """The values, their first derivatives, their second ones for each pair, and the rest.

    Forward mode twice, over a batch of pairs, compiles in half the time of `jax.hessian`.
    """

    def along(u: Any, v: Any) -> tuple[Any, Any, Any, Any]:
        def once(x: Array) -> tuple[Any, Any]:
            values, slope, rest = jax.jvp(function, (x,), (u,), has_aux=True)
            return slope, (values, rest)

        slope, curvature, (values, rest) = jax.jvp(once, (numbers,), (v,), has_aux=True)
        return values, slope, curvature, rest

    directions = np.eye(size, len(numbers), dtype=numbers.dtype)
    i, j = _pairs(size)
    batch = jax.vmap(along, out_axes=(None, 0, 0, None))
    if len(i) <= _PAIRS_AT_ONCE:
        values, slopes, curvatures, rest = batch(directions[i], directions[j])
        return values, jax.tree.map(lambda x: x[:size], slopes), curvatures, rest
    # One batch after another, so that memory does not grow as the square of the parameters.
    shape = (-(-len(i) // size), size)
    us, vs = (directions[np.resize(each, shape)] for each in (i, j))
    values, slopes, curvatures, rest = jax.lax.map(lambda both: batch(*both), (us, vs))
    values, slopes, rest = jax.tree.map(lambda x: x[0], (values, slopes, rest))
    curvatures = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[: len(i)], curvatures)
    return values, slopes, curvatures, rest


def as_matrix(by_pair: Array, size: int) -> Array:
    """A number for each pair of `to_second_order`, as a symmetric matrix."""
    i, j = _pairs(size)
    place = np.empty((size, size), np.intp)
    place[i, j] = place[j, i] = np.arange(len(i))
    return by_pair[place]


def _pairs(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The pairs i <= j, those with i = j first."""
    i, j = (np.concatenate([np.arange(size), each]) for each in np.triu_indices(size, 1))
    return i, j
