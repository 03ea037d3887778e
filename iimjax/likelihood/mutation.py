"""P(k | coalescence time).

The number of mutations is Poisson at a known rate, and negative binomial at an uncertain one.
With infinite sites that number is k. With few, `jukes_cantor.py` says how many of them show.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from iimjax.likelihood.jukes_cantor import log_binomial_rest
from iimjax.likelihood.rising import log_rising
from iimjax.likelihood.terms import Rows, cap, time_power


def differences_given_time(
    time: Array, rows: Rows, rate_model: str, shape: Array, hidden: Array | None = None
) -> tuple[list[Array], Array]:
    """P(k | time) and two derivatives in time, as factors of one exponential, and its exponent.

    Rows with a number of sites and an uncertain rate need `hidden`, from `hidden_hits`.
    """
    k, rate = rows.k[None, :], rows.rate[None, :]
    shape = shape if rows.firmness is None else shape * rows.firmness[None, :]
    power, power_slope, log_power = time_power(time, k)

    def rest_at(time: Array) -> Array:
        if rows.sites is not None and rate_model == "known":
            return log_binomial_rest(rate * time, k, rows.sites[None, :])
        rest = log_count_rest(time, k, rate, rate_model, shape)
        if hidden is None:
            return rest
        return rest + _log_with_hidden(time, k, *gamma_of_rate(rate, rate_model, shape), hidden)

    def with_slope(time: Array) -> tuple[Array, Array]:
        return jax.jvp(rest_at, (time,), (jnp.ones_like(time),))

    # P = t^k e^rest, where (e^rest)' = rise e^rest and (e^rest)'' = (rise' + rise²) e^rest.
    (rest, rise), (_, bend) = jax.jvp(with_slope, (time,), (jnp.ones_like(time),))
    slope = power_slope + rise * power
    curvature = k * (k - 1) + 2 * rise * power_slope + (bend + rise * rise) * power
    return [power, slope, curvature], rows.constant[None, :] + log_power + rest


def gamma_of_rate(rate: Array, rate_model: str, shape: Array) -> tuple[Array, Array]:
    """The shape and the scale of an uncertain rate, which is gamma-distributed about `rate`.

    Under "gamma" its shape is `shape`. Under "outgroup" it is `shape` times the rate: α + d, where
    the rate is (α + d) / (α + d̄).
    """
    return (shape * rate, 1 / shape) if rate_model == "outgroup" else (shape, rate / shape)


def log_count_rest(time: Array, count: Array, rate: Array, rate_model: str, shape: Array) -> Array:
    """log P(`count` events in this time), less log((rate · time)^count / count!)."""
    if rate_model == "known":
        return -rate * time
    own_shape, scale = gamma_of_rate(rate, rate_model, shape)
    return log_rising(own_shape, count) - (own_shape + count) * jnp.log1p(scale * time)


def _log_with_hidden(time: Array, k: Array, shape: Array, scale: Array, hidden: Array) -> Array:
    """log Σ_j hidden[j] P(k + j mutations) / P(k mutations), by Horner's rule.

    Each ratio of neighbouring negative binomial terms is x (a + k + j) / (k + j + 1), with a the
    shape and x = scale · t / (1 + scale · t). Its two factors are scaled to be near 1.
    """
    count = len(hidden)
    unit = (shape + k + count) / (k + count)
    j = np.arange(count, dtype=k.dtype)[:, None]
    ratios = (shape + k + j) / (k + j + 1) / unit
    x = unit * scale * time / (1 + scale * time)
    x = jnp.minimum(x, np.exp(cap(x) / count).item() + 1)  # past this, P is 0 to all purposes

    def inward(total: Array, each: tuple[Array, Array]) -> tuple[Array, None]:
        chance, ratio = each
        return chance[None] + total * ratio[None] * x, None

    start = jnp.zeros_like(x)
    return jnp.log(jax.lax.scan(inward, start, (hidden, ratios), reverse=True, unroll=2)[0])
