"""The compiled part of `log_prob`: log P at any input, with NaN where that is invalid."""

from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from iimjax.likelihood.double import Function
from iimjax.likelihood.kernels import Likelihood
from iimjax.likelihood.objective import log_probs
from iimjax.likelihood.terms import Rows
from iimjax.models.graph.template import GraphTemplate
from iimjax.models.limits import is_valid
from iimjax.models.parameters import NUDGE

_NEARLY_ZERO = 1e-30  # stands for a rate of 0, where log P(0) has a slope
_AGREEMENT = 0.02  # of log P with recombination, between two grids


class Setup(NamedTuple):
    """What a compiled `_log_prob` knows."""

    likelihood: Likelihood
    largest_k: int
    has_sites: bool
    nudged: tuple[bool, ...] = ()  # the numbers to keep from 0 in derivatives; see `NUDGE`


@cache
def program(setup: Setup) -> Function:
    """The compiled function."""
    return jax.jit(partial(_log_prob, setup))


def _log_prob(setup: Setup, *arguments: Any) -> list[Array]:
    """The arguments are the pairs' states, k, the rates and any sites, and then the numbers."""
    floats, columns = [jnp.asarray(each, jnp.float64) for each in arguments], 3 + setup.has_sites
    (state, k, rate, *sites), numbers = (
        jnp.broadcast_arrays(*floats[:columns]),
        jnp.stack(floats[columns:]),
    )
    valid = _is_history(setup.likelihood, numbers) & (state >= 0) & (rate >= 0) & jnp.isfinite(rate)
    valid &= (k >= 0) & (k <= setup.largest_k) & (k == jnp.floor(k))
    if sites:
        valid &= (k <= sites[0]) & jnp.isfinite(sites[0])
        rate = jnp.where(sites[0] == 0, 0.0, rate)
        sites = [jnp.where(valid & (sites[0] > 0), sites[0], 1.0).ravel()]
    count = jnp.where(valid & (rate > 0), k, 0.0).ravel()
    speed = jnp.where(valid, rate + _NEARLY_ZERO * (rate == 0), 1.0).ravel()
    constant = count * jnp.log(speed) - gammaln(count + 1)
    rows = Rows(state.ravel(), count, speed, constant, None, *sites)
    if setup.likelihood.recombines:
        result = _recombining(setup, numbers, rows._replace(weight=1.0 * valid.ravel()))
    else:
        result = log_probs(setup.likelihood, numbers, rows)
    result = result.reshape(k.shape)
    without_mutation = jnp.where(k == 0, result - jax.lax.stop_gradient(result), -jnp.inf)
    # A product, so that the derivatives at invalid input are NaN too, and not 0.
    return [jnp.where(rate == 0, without_mutation, result) * jnp.where(valid, 1.0, jnp.nan)]


def _recombining(setup: Setup, numbers: Array, rows: Rows) -> Array:
    """log P with three times a fit's nodes. It is NaN unless a check agrees, which has twice a
    fit's nodes, and room for fewer hidden mutations."""
    if rows.sites is not None:
        share = rows.weight * rows.sites / (rows.weight * rows.sites).sum()
        numbers = numbers.at[-2:].set(jnp.stack([share @ rows.rate, share @ rows.sites]))
    fit = setup.likelihood
    check = replace(fit, kernel=replace(fit.chain, nodes=2 * fit.nodes))
    fine = fit.with_nodes(3 * fit.nodes, setup.largest_k)
    still = jax.lax.stop_gradient((numbers, rows))
    if any(setup.nudged):  # the value is that at the numbers, and the derivatives those beside them
        beside = log_probs(
            fine, numbers + NUDGE * jnp.where(numbers == 0, np.array(setup.nudged), 0), rows
        )
        value = log_probs(fine, *still)
        frozen = jax.lax.stop_gradient(beside)
        result = value + jnp.log1p(jnp.exp(frozen - value) * jnp.expm1(beside - frozen))
    else:
        result = log_probs(fine, numbers, rows)
    agrees = jnp.abs(log_probs(check, *still) - result) < _AGREEMENT
    return result * jnp.where(agrees, 1.0, jnp.nan)


def _is_history(likelihood: Likelihood, numbers: Array) -> Array:
    """Whether the numbers, which could not be checked if they are traced, describe a history."""
    template = likelihood.template
    positive = [each.kind == "size" for each in template.declared.values()]
    positive += [False] * likelihood.recombines
    positive += [True] * (len(numbers) - len(positive))
    valid = (jnp.where(np.array(positive), numbers > 0, numbers >= 0) & jnp.isfinite(numbers)).all()
    if isinstance(template, GraphTemplate):
        valid &= is_valid(template, dict(zip(template.declared, numbers, strict=False)))
    return valid
