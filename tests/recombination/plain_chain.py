"""The chain of coalescence times along a locus, written to be obviously right and not to be fast.

Lineages are ordered, every passage of time is a matrix exponential from SciPy, the grid is even,
and P(k) is the exponential of the whole generator of (time, differences). Sizes do not grow.
"""

from itertools import pairwise, product

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply


def _stages(history):
    """(start, end, sizes, rates of moving, mixing at the end); the root is the last."""
    ends = np.cumsum(history.durations)
    moving = history.migration / history.sizes[:, :, None] / 2
    stages = zip(ends - history.durations, ends, history.sizes, moving, history.mixing, strict=True)
    root = np.full(len(moving[0]), history.root_size)
    return [*stages, (ends[-1], np.inf, root, 0 * moving[0], None)]


def _generator(states, sizes, moving):
    """Of pairs (a, b) and triples (left, right, third). Any coalescence leaves these states."""
    q = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        for place, here in enumerate(state):
            for there, rate in enumerate(moving[here]):
                q[row, states.index((*state[:place], there, *state[place + 1 :]))] += rate
                q[row, row] -= rate
            q[row, row] -= state[:place].count(here) / sizes[here]
        if len(state) == 2:
            a, b = state
            q[row, states.index((a, a, b))] += 1 / 2
            q[row, states.index((b, b, a))] += 1 / 2
    return q


def _mixing(states, mixing):
    return np.array(
        [[np.prod(mixing[a, b]) if len(a) == len(b) else 0 for b in states] for a in states]
    )


def chain(history, pair, nodes=30):
    """The times, the chance of starting at each, and the rates of jumping when the ratio is 1."""
    populations = range(history.sizes.shape[1])
    pairs = list(product(populations, repeat=2))
    states = pairs + list(product(populations, repeat=3))
    x, w = np.polynomial.legendre.leggauss(nodes)

    # Each node, with its weight, its sizes, and the passage to it from the node before.
    grid, passage = [], np.eye(len(states))
    for start, end, sizes, moving, mixing in _stages(history):
        q, now = _generator(states, sizes, moving), start
        cuts = [start, end] if end < np.inf else start + history.root_size * np.array([0, 4, 22])
        for low, high in pairwise(cuts):
            for time, weight in zip(
                low + (high - low) * (x + 1) / 2, (high - low) * w / 2, strict=True
            ):
                grid.append((time, weight, sizes, passage @ expm(q * (time - now))))
                passage, now = np.eye(len(states)), time
        if end < np.inf:
            passage = expm(q * (end - now)) @ _mixing(states, mixing)

    def coalescing(lineages, sizes):
        return sum(lineages[pairs.index((i, i))] / sizes[i] for i in populations)

    density, joint = np.zeros(len(grid)), np.zeros((len(grid), len(grid)))
    lineages, remaining = np.eye(len(states))[states.index(pair)], []
    for later, (_, _, sizes, passage) in enumerate(grid):
        lineages = lineages @ passage
        remaining = [each @ passage[: len(pairs), : len(pairs)] for each in remaining]
        density[later] = coalescing(lineages, sizes)
        joint[:later, later] = [coalescing(each, sizes) for each in remaining]
        # The right copy meets the third lineage, which leaves that and the left copy.
        remaining.append(np.array([lineages[states.index((a, b, b))] / sizes[b] for a, b in pairs]))

    time, weight = (np.array([node[i] for node in grid]) for i in (0, 1))
    live = (density > 0) & (weight > 0)
    jumps = (joint + joint.T)[live][:, live] * weight[live] / density[live, None]
    return time[live], (weight * density)[live], jumps


def probabilities(history, pair, ratio, rate, top):
    """P(0), ..., P(top - 1) at a locus of this relative rate."""
    time, start, jumps = chain(history, pair)
    same = ratio * (jumps - np.diag(jumps.sum(axis=1))) - np.diag(time)
    generator = sparse.kron(sparse.eye(top), same) + sparse.kron(
        sparse.eye(top, k=1), np.diag(time)
    )
    first = np.concatenate([start, np.zeros((top - 1) * len(start))])
    return expm_multiply(rate * generator.T.tocsr(), first).reshape(top, -1).sum(axis=1)
