"""Derivatives by way of a function's whole Jacobian, which is found in forward mode."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

Function = Callable[[Array, Any], Any]


def through_jacobian(function: Function) -> Function:
    """f(x, constants), whose derivative of any order is found as the product J · dx.

    J is carried forward through f, so f may hold a loop whose length depends on values, and still
    be differentiated in reverse. And the work in f grows only with the length of x, however many
    parameters x depends on. Axes of x before its last are separate cases; they lead each result.
    """

    def with_jacobian(x: Array, constants: Any) -> tuple[Any, Any]:
        def along(direction: Array) -> tuple[Any, Any]:
            tangent = jnp.broadcast_to(direction, x.shape)
            return jax.jvp(lambda y: function(y, constants), (x,), (tangent,))

        directions = jnp.eye(x.shape[-1], dtype=x.dtype)
        return jax.vmap(along, out_axes=(None, x.ndim - 1))(directions)

    def rule(primals: tuple[Array, Any], tangents: tuple[Array, Any]) -> tuple[Any, Any]:
        value, jacobian = through_jacobian(with_jacobian)(*primals)
        cases = tuple(range(primals[0].ndim - 1))
        axes = ((len(cases),), (len(cases),)), (cases, cases)
        return value, jax.tree.map(
            lambda slopes: jax.lax.dot_general(tangents[0], slopes, axes, "highest"), jacobian
        )

    wrapped = jax.custom_jvp(function)
    wrapped.defjvp(rule)
    return wrapped


def through_row_jacobian(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for f(x, own, constants), with one x. The last axis of each result is the row, and
    a row depends on no entry of `own` but its own. So one more direction serves them all."""

    def with_jacobian(x: Array, own: Array, constants: Any) -> tuple[Any, Any]:
        def along(direction: Array) -> tuple[Any, Any]:
            tangents = direction[:-1], jnp.broadcast_to(direction[-1], own.shape)
            return jax.jvp(lambda *moved: function(*moved, constants), (x, own), tangents)

        return jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(x) + 1, dtype=x.dtype))

    def rule(primals: tuple[Array, Array, Any], tangents: tuple[Array, Array, Any]) -> Any:
        def change(slopes: Array) -> Array:
            in_own = slopes[-1] * jnp.broadcast_to(tangents[1], slopes.shape[1:])
            return jnp.tensordot(tangents[0], slopes[:-1], 1, precision="highest") + in_own

        value, jacobian = through_row_jacobian(with_jacobian)(*primals)
        return value, jax.tree.map(change, jacobian)

    wrapped = jax.custom_jvp(function)
    wrapped.defjvp(rule)
    return wrapped
