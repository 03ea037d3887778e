"""Sites that can mutate again, each time to any of the other three bases (Jukes and Cantor 1969).

After x mutations on average a site differs with chance p = ¾ (1 - exp(-4x/3)). So on n sites, k
is Binomial(n, p(rt/n)) where it would be Poisson(rt).
"""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from numpy.typing import NDArray

from iimjax.likelihood.rising import log_rising
from iimjax.likelihood.terms import Rows


def log_seen(x: Array) -> Array:
    """log(p / x): of the differences at a site for each of its x expected mutations."""
    z = 4 * x / 3
    large = jnp.maximum(z, 0.02)  # below this, derivatives of the formula lose digits
    series = z * (z * (1 / 24 - z * z * (1 / 2880 - z * z / 181440)) - 1 / 2)
    return jnp.where(z < 0.02, series, jnp.log(-jnp.expm1(-large) / large))


def log_binomial_rest(expected: Array, k: Array, sites: Array) -> Array:
    """log Binomial(k), less log(expected^k / k!). With infinite sites it would be -expected."""
    x = expected / sites
    same = jnp.log1p(0.75 * jnp.expm1(-4 * x / 3))
    return _log_distinct(k, sites) + k * log_seen(x) + (sites - k) * same


def _log_distinct(k: Array, sites: Array) -> Array:
    """log(n! / (n - k)! n^k): the chance that k mutations fall on k different sites."""
    return log_rising(sites - k + 1, k) + k * jnp.log1p((1 - k) / sites)


def hidden_hits(rows: Rows, count: int) -> Array:
    """[j, row]: the chance H_j of the row's k differences after k + j mutations, for j < count.

    With it, any distribution of the number of mutations gives one of k. Since a Poisson number
    gives the binomial, Σ_j H_j y^(k+j) / (k+j)! = e^y Binomial(k; n, p(y/n)). Put x = y/n:

        H_j = (k+j)! C(n, k) n^-(k+j) · [the coefficient of x^j in f^k g^(n-k)],

    where f = e^x p / x and g = e^x (1 - p). The series of that product is the exponential of a
    known one, Σ l_i x^i, so its coefficients follow from j c_j = Σ i l_i c_(j-i).
    """
    k, sites = rows.k[None], rows.sites[None]
    j = np.arange(count, dtype=k.dtype)[:, None]
    log_f, log_g = (each.astype(k.dtype)[:, None] for each in _log_series(count))
    unit = jnp.minimum((k + count / 2) / sites, 2.0)  # of x, in which no c_j overflows
    terms = j * (k * log_f + (sites - k) * log_g) * unit**j

    def following(recent: Array, order: Array) -> tuple[Array, Array]:
        c = (terms[1:] * recent[:-1]).sum(axis=0, keepdims=True) / order  # recent[i] is c_(j-1-i)
        return jnp.concatenate([c, recent[:-1]]), c

    first = jnp.zeros_like(terms).at[0].set(1.0)
    series = jax.lax.scan(following, first, jnp.asarray(j[1:]))[0][::-1]
    scale = (
        _log_distinct(k, sites) + gammaln(k + j + 1) - gammaln(k + 1) - j * jnp.log(unit * sites)
    )
    chance = jnp.exp(scale + jnp.log(jnp.maximum(series, 0.0)))
    # After six mutations a site the series has lost its digits, and the sites their memory.
    choices = _log_distinct(k, sites) + k * jnp.log(sites) - gammaln(k + 1)
    random = jnp.exp(choices + k * float(np.log(3)) - sites * float(np.log(4)))
    return jnp.where(j > 6 * sites + 6, random, chance)


@cache
def _log_series(count: int) -> tuple[NDArray[np.float64], ...]:
    """The series of log f and log g: f = ¾ (e^x - e^(-x/3)) / x, and g = ¼ e^x + ¾ e^(-x/3)."""
    order = np.arange(count + 1)
    growing = np.cumprod(1 / np.maximum(order, 1))
    fading = growing * (-1 / 3) ** order
    logs = []
    for c in (0.75 * (growing - fading)[1:], 0.25 * growing + 0.75 * fading):
        log = np.zeros(count)
        for j in range(1, count):  # the same recurrence, solved for l_j
            log[j] = c[j] - (order[1:j] * log[1:j]) @ c[j - 1 : 0 : -1] / j
        logs.append(log)
    return tuple(logs)
