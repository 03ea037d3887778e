"""The distribution of a pair's coalescence time under any history, at quadrature nodes."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from iimjax.history import History, pair_states, state_table
from iimjax.likelihood.generator import pair_mixing
from iimjax.likelihood.growth import growing_passage
from iimjax.likelihood.terms import LOG_ZERO, cap
from iimjax.likelihood.transitions import constant_passage, fastest, multiply, safe_log

_PANEL = 64  # a longer rule is made of panels with at most this many nodes
DECAYS = 40.0  # nodes are evenly spread over this many of the fastest decay times, then thin out


class Masses(NamedTuple):
    """Probabilities height · exp(offset), as [entry, sampled state], each at a time [entry]."""

    time: Array
    height: Array
    offset: Array


def coalescence_masses(
    history: History, sampled: int, nodes: int, mutation: Array, keep_tiny: bool
) -> tuple[Masses, Masses]:
    """The chance of coalescing at each node, and that of reaching the root without coalescing.

    Pairs come from the first `sampled` populations. Each stage has `nodes` nodes, enough of them
    early on for the fastest `mutation` rate. `keep_tiny` keeps chances below e⁻²⁰⁰ as logarithms.
    """
    durations = history.durations
    coalescence = durations[:, None] / history.sizes  # rates per length of the stage
    movement = coalescence[:, :, None] * history.migration / 2
    decays = fastest(coalescence, movement) + durations * mutation
    fractions, widths = gauss_rule(nodes, decays)
    ends = jnp.cumsum(durations)
    time = (ends - durations)[:, None] + durations[:, None] * fractions

    def follow(log: bool) -> tuple[Array, Array]:
        """The density [node, state] in each stage, and the chance [1, state] of passing all."""
        if history.growth is None:
            passage = constant_passage(coalescence, movement, fractions, log)
        else:
            passage = growing_passage(coalescence, history.growth, movement, fractions, log)
        populations = history.sizes.shape[1]
        first = [state_table(populations)[pair] for pair in pair_states(sampled)]
        start = jnp.asarray(np.eye(len(pair_states(populations)))[first], time.dtype)
        # The last mixing is left out: wherever the lineages are, it brings them to the root.
        mixing = pair_mixing(history.mixing[:-1].astype(time.dtype))
        if log:
            start, mixing = safe_log(start), safe_log(mixing)

        def cross(entering: Array, stage: tuple[Array, Array]) -> tuple[Array, Array]:
            through, mix = stage
            return multiply(multiply(entering, through, log), mix, log), entering

        last, earlier = jax.lax.scan(cross, start, (passage.through[:-1], mixing))
        density = multiply(jnp.concatenate([earlier, last[None]]), passage.density, log)
        left = multiply(last, passage.through[-1], log)
        survival = jax.nn.logsumexp(left, axis=1) if log else left.sum(axis=1)
        return density.mT.reshape(-1, len(first)), survival[None]

    density, survival = follow(log=False)
    inner = Masses(time.ravel(), density * widths.reshape(-1, 1), jnp.zeros_like(density))
    root = Masses(ends[-1:], survival, jnp.zeros_like(survival))
    if not keep_tiny:
        return inner, root
    log_density, log_survival = follow(log=True)
    log_masses = log_density + jnp.log(widths).reshape(-1, 1)
    return _with_tiny_values(inner, log_masses), _with_tiny_values(root, log_survival)


def gauss_rule(count: int, decays: Array) -> tuple[Array, Array]:
    """A rule that resolves an integrand which falls as exp(-decays · f), for each stage."""
    return bent_rule(count, jnp.log1p(jax.lax.stop_gradient(decays) / DECAYS + 1e-3))


def bent_rule(count: int, bend: Array) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1) for each b in `bend`, closer together near 0.

    Gauss-Legendre nodes x are bent to (exp(bx) - 1) / (exp(b) - 1).
    """
    panels = math.ceil(count / _PANEL)
    x, w = np.polynomial.legendre.leggauss(count // panels)
    even = ((np.arange(panels)[:, None] + (x + 1) / 2) / panels).reshape(1, -1)
    width = np.tile(w / 2 / panels, (1, panels))
    even, width, bend = even.astype(bend.dtype), width.astype(bend.dtype), bend[:, None]
    slope = bend * jnp.exp(bend * even) / jnp.expm1(bend)
    return jnp.expm1(bend * even) / jnp.expm1(bend), slope * width


def _with_tiny_values(plain: Masses, logs: Array) -> Masses:
    """Two entries for each: the value as it is, or else by its logarithm if it is tiny.

    A logarithm knows nothing of paths through a migration rate of 0, so the plain entry stays, at
    value 0, to carry the derivatives that the other lacks.
    """
    tiny = (plain.height < math.exp(-0.7 * cap(logs))) & (logs > LOG_ZERO / 2)
    rest = plain.height - jnp.exp(logs)
    kept = jnp.where(tiny, rest - jax.lax.stop_gradient(rest), plain.height)
    return Masses(
        jnp.tile(plain.time, 2),
        jnp.concatenate([kept, tiny.astype(kept.dtype)]),
        jnp.concatenate([plain.offset, jnp.where(tiny, logs, 0.0)]),
    )
