"""The kernel of any history and any rate model: quadrature over the coalescence time,

    P(k) = Σ mass(t) · P(k | t).

Every term is positive and no eigenvalue is taken, so repeated eigenvalues and defective
generators are ordinary points. With known rates and infinite sites the root's stage stays in
closed form.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from iimjax.history import History
from iimjax.likelihood import exponentials, jukes_cantor
from iimjax.likelihood.coalescence import DECAYS, Masses, coalescence_masses, gauss_rule
from iimjax.likelihood.exponentials import Exponentials
from iimjax.likelihood.mutation import differences_given_time
from iimjax.likelihood.terms import Rows, Terms, by_state, frozen, largest, log_size, scaled

BINOMIAL = 1  # as `hits`: Jukes-Cantor at known rates, where no hidden mutation need be counted


class Frame(NamedTuple):
    """What the basis needs of the history."""

    nodes: Masses
    root: Exponentials
    shape: Array


@dataclass(frozen=True)
class Quadrature:
    """`nodes` nodes in each stage, for pairs from the first `sampled` populations."""

    nodes: int
    rate_model: str = "known"
    sampled: int = 2
    hits: int = 0  # of Jukes-Cantor, as in `jukes_cantor.hidden_hits`; 0 for infinite sites

    @property
    def _closed_root(self) -> bool:
        return self.rate_model == "known" and not self.hits

    def expand(self, history: History, shape: Array, rows: Rows, order: int) -> tuple[Terms, Frame]:
        """The weights, and what `basis` needs of the history.

        As the parameters move, a node's mass m moves by dm, its time by dt, and the rates' shape by
        ds. With b = P(k | t), and b_ij its derivative of orders i in t and j in s,

            (m + dm) b(t + dt, s + ds) = (m + dm) Σ b_ij dtⁱ dsʲ / i! j!.

        In the terms of first order, m goes with the basis, so that all states share their weights.
        """
        nodes, reach = coalescence_masses(
            history, self.sampled, self.nodes, rows.rate.max(), keep_tiny=not order
        )
        root = Exponentials(
            height=reach.height / history.root_size,
            offset=reach.offset,
            decay=jnp.broadcast_to(1 / history.root_size, reach.height.shape),
            start=reach.time,
            stop=reach.time[:0],
        )
        if not self._closed_root:
            more = _root_nodes(reach, history.root_size, 2 * self.nodes, rows)
            nodes = jax.tree.map(lambda *parts: jnp.concatenate(parts), nodes, more)
        frame = frozen(Frame(nodes, root, shape), order)
        dm, dt = nodes.height - frame.nodes.height, (nodes.time - frame.nodes.time)[:, None]
        weights = Terms([nodes.height], [])
        for i, j in self._derivatives(order):
            step = dt**i * (shape - frame.shape) ** j / (math.factorial(i) * math.factorial(j))
            if i + j == 1:
                weights.main.append(step)
            if order == 2:
                weights.second.append(step * (dm if i + j == 1 else frame.nodes.height))
        if self._closed_root:
            weights.main.append(exponentials.weights(root, order))
        return weights, frame

    def basis(self, frame: Frame, rows: Rows, order: int) -> tuple[Terms, Array]:
        """The basis, and each row's shift."""
        nodes = frame.nodes
        offset = by_state(nodes.offset, rows)
        uncertain = self.hits and self.rate_model != "known"
        hidden = jukes_cantor.hidden_hits(rows, self.hits) if uncertain else None

        def given(shape: Array) -> tuple[list[Array], Array]:
            return differences_given_time(nodes.time[:, None], rows, self.rate_model, shape, hidden)

        shift = largest(given(frame.shape)[1] + by_state(log_size(nodes.height), rows) + offset)
        closed = []
        if self._closed_root:
            in_root, shift = exponentials.basis(frame.root, rows, order, shift)
            closed.append(in_root)

        def in_time(shape: Array) -> list[Array]:
            factors, exponent = given(shape)
            size = scaled(exponent + offset, shift)
            return [factor * size for factor in factors[: order + 1]]

        in_shape = [in_time, jax.jacfwd(in_time), jax.jacfwd(jax.jacfwd(in_time))]
        b = [each(frame.shape) for each in in_shape[: 1 + order * (self.rate_model == "gamma")]]
        basis = Terms([b[0][0]], [])
        for i, j in self._derivatives(order):
            if i + j == 1:
                basis.main.append(by_state(nodes.height, rows) * b[j][i])
            if order == 2:
                basis.second.append(b[j][i])
        return Terms(basis.main + closed, basis.second), shift

    def _derivatives(self, order: int) -> list[tuple[int, int]]:
        """The orders (i, j) in time and in shape that an expansion needs, besides (0, 0)."""
        in_shape = order if self.rate_model == "gamma" else 0
        return [(i, j) for j in range(in_shape + 1) for i in range(order - j + 1) if i or j]


def nodes_for(largest_k: float) -> int:
    """Enough nodes for any history: the integrand's peak has a relative width of 1/√k."""
    return max(256, 2 ** math.ceil(math.log2(16 * math.sqrt(largest_k + 16))))


def _root_nodes(reach: Masses, size: Array, count: int, rows: Rows) -> Masses:
    """Nodes at y · size past the root's start, out to where y^k exp(-y) has died away."""
    largest_k = rows.k.max()
    furthest = largest_k + 8 * jnp.sqrt(largest_k) + DECAYS
    fractions, widths = gauss_rule(count, (furthest * (1 + size * rows.rate.max()))[None])
    y, width, states = furthest * fractions[0], furthest * widths[0], reach.height.shape[1]
    return Masses(
        (reach.time[:, None] + size * y[None, :]).ravel(),
        (reach.height[:, None, :] * width[None, :, None]).reshape(-1, states),
        (reach.offset[:, None, :] - y[None, :, None]).reshape(-1, states),
    )
