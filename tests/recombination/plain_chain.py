"""The chain of coalescence times along a locus, written to be obviously right and not to be fast.

Lineages are ordered, every passage of time is a matrix exponential from SciPy, and P(k) is the
exponential of the whole generator of (time, differences). Sizes do not grow.

A node in the root also records whether its pair arrived there from one population or from two.
"""

from itertools import pairwise, product

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

WAYS = ("together", "apart")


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


def _nodes(cuts, count):
    x, w = np.polynomial.legendre.leggauss(count)
    for low, high in pairwise(cuts):
        yield from zip(low + (high - low) * (x + 1) / 2, (high - low) * w / 2, strict=True)


def chain(history, pair, count=20):
    """The times, the chance of starting at each, and the rates of jumping when the ratio is 1."""
    populations = range(history.sizes.shape[1])
    pairs = list(product(populations, repeat=2))
    states = pairs + list(product(populations, repeat=3))
    lineages = np.eye(len(states))[states.index(pair)]
    remaining = np.zeros((0, len(pairs)))  # the pair left by a meeting at each earlier node
    nodes, joint = [], {}  # (time, weight, density); and J, by (earlier node, later node)

    ends = np.cumsum(history.durations)
    for stage, (now, end) in enumerate(pairwise([0, *ends])):
        sizes = history.sizes[stage]
        q = _generator(states, sizes, history.migration[stage] / sizes[:, None] / 2)
        coalescing = np.array([(a == b) / sizes[a] for a, b in pairs])
        for time, weight in [*_nodes([now, end], count), (end, None)]:
            passage, now = expm(q * (time - now)), time
            lineages, remaining = (
                lineages @ passage,
                remaining @ passage[: len(pairs), : len(pairs)],
            )
            if weight is not None:
                joint |= {(i, len(nodes)): x for i, x in enumerate(remaining @ coalescing)}
                nodes.append((time, weight, lineages[: len(pairs)] @ coalescing))
                # The right copy meets the third lineage, which leaves that and the left copy.
                left = [lineages[states.index((a, b, b))] / sizes[b] for a, b in pairs]
                remaining = np.vstack([remaining, left])
        if stage < len(ends) - 1:
            each = history.mixing[stage]
            mixing = [[len(a) == len(b) and np.prod(each[a, b]) for b in states] for a in states]
            lineages = lineages @ np.array(mixing, float)
            remaining = remaining @ np.array(mixing, float)[: len(pairs), : len(pairs)]

    def arriving(chances, *ways):
        """Of the pairs, or the triples, whose lineages are in these ways with the last one."""
        keys = [tuple(WAYS[each != state[-1]] for each in state[:-1]) for state in states]
        return sum(chance for chance, key in zip(chances, keys, strict=False) if key == ways)

    size, root = history.root_size, {}
    # Pairs, triples, and pairs that were triples until the two copies met.
    q = np.array([[-1, size, 0], [0, -3, 1], [0, 0, -1]]) / size
    for way, (time, weight) in product(WAYS, _nodes(size * np.array([0, 4, 22]), count)):
        here, wait = len(nodes), np.exp(-time / size) / size
        joint |= {(i, here): arriving(each, way) * wait for i, each in enumerate(remaining)}
        nodes.append((ends[-1] + time, weight, arriving(lineages, way) * wait))
        root[here] = way, time, weight, expm(q * time)
    for (i, (right, t, weight, passage)), (j, (left, s, *_)) in product(root.items(), repeat=2):
        start = [arriving(lineages, left) * (left == right), arriving(lineages, left, right), 0]
        _, triples, rejoined = start @ passage
        if (t, i) < (s, j):
            joint[i, j] = triples / size * np.exp((t - s) / size) / size
            joint[i, j] += (t == s) * rejoined / size / weight  # a point mass, not a density

    time, weight, density = np.array(nodes).T
    both = np.zeros((len(nodes), len(nodes)))
    for (i, j), value in joint.items():
        both[i, j] = both[j, i] = value
    live = (density > 0) & (weight > 0)
    jumps = both[live][:, live] * weight[live] / density[live, None]
    return time[live], (weight * density)[live], jumps


def probabilities(history, pair, ratio, rate, top):
    """P(0), ..., P(top - 1) at a locus of this relative rate."""
    time, start, jumps = chain(history, pair)
    same = ratio * (jumps - np.diag(jumps.sum(axis=1))) - np.diag(time)
    generator = sparse.kron(sparse.eye(top), same)
    generator += sparse.kron(sparse.eye(top, k=1), np.diag(time))
    first = np.concatenate([start, np.zeros((top - 1) * len(start))])
    return expm_multiply(rate * generator.T.tocsr(), first).reshape(top, -1).sum(axis=1)
