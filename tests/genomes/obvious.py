"""Slow, obvious versions of the expectations, which share no code with the fast ones."""

from itertools import combinations, product
from math import comb, prod

import numpy as np
from scipy.linalg import expm

_GROWTH_STEPS = 300


def pieces(history, stage):
    """The durations, sizes and rates of leaving of a stage's constant pieces, from today."""
    sizes = history.sizes[stage]
    leaving = history.migration[stage] / (2 * sizes[:, None])
    if history.growth is None or not history.growth[stage].any():
        return [(history.durations[stage], sizes, leaving)]
    ages = (np.arange(_GROWTH_STEPS) + 0.5) / _GROWTH_STEPS
    step = history.durations[stage] / _GROWTH_STEPS
    return [(step, sizes * np.exp(-age * history.growth[stage]), leaving) for age in ages]


def _values(history, states, changes, mixed):
    """`changes` gives (state, rate) for the equation of each state, and `mixed` gives (state,
    chance) at a stage's end. The state () has the value 1."""
    place = {state: i for i, state in enumerate(states)}

    def matrix(entries, *given):
        made = np.zeros((len(states), len(states)))
        for state in states:
            for other, number in entries(state, *given):
                made[place[state], place[other]] += number
        return made

    n, one = history.sizes.shape[1], np.eye(len(states))[place[()]]
    root = matrix(changes, np.full(n, history.root_size), np.zeros((n, n)))
    values = np.linalg.solve(np.diag(one) - root, one)
    for stage in reversed(range(len(history.durations))):
        values = matrix(mixed, history.mixing[stage]) @ values
        for duration, sizes, leaving in reversed(pieces(history, stage)):
            values = expm(duration * matrix(changes, sizes, leaving)) @ values
    return dict(zip(states, values, strict=True))


def spectrum(history, sample):
    """The unfolded chance of each count of one base, from the moments of its frequencies. A state
    lists the populations of the sequences that must all have the base."""
    populations = range(len(sample))
    states = sorted(
        {tuple(sorted(x)) for k in range(sum(sample) + 1) for x in product(populations, repeat=k)}
    )

    def changes(state, sizes, leaving):
        for i, home in enumerate(state):
            rest = state[:i] + state[i + 1 :]
            drift = rest.count(home) / 2 / sizes[home]
            yield rest, drift + 1 / 6
            yield state, -drift - 2 / 3 - leaving[home].sum()
            yield from ((tuple(sorted((*rest, to))), leaving[home, to]) for to in populations)

    def mixed(state, mixing):
        for homes in product(populations, repeat=len(state)):
            yield (
                tuple(sorted(homes)),
                prod(mixing[pair] for pair in zip(state, homes, strict=True)),
            )

    moments = _values(history, states, changes, mixed)
    chances = np.zeros([n + 1 for n in sample])
    for copies in np.ndindex(chances.shape):
        for more in product(*(range(n - i + 1) for n, i in zip(sample, copies, strict=True))):
            state = sum(((p,) * (copies[p] + more[p]) for p in populations), ())
            ways = (
                comb(n, i) * comb(n - i, j) for n, i, j in zip(sample, copies, more, strict=True)
            )
            chances[copies] += (-1) ** sum(more) * prod(ways) * moments[state]
    return chances


def both_differ(history, recombination, lineages):
    """From g = E exp(-4/3 (Tx + Ty)) for two pairs, whose lineages are (population, sites)."""
    populations = range(history.sizes.shape[1])
    shapes = [(), ("x", "x"), ("y", "y"), ("xy", "xy"), ("xy", "x", "y"), ("x", "x", "y", "y")]
    states = sorted(
        {
            tuple(sorted(zip(homes, shape, strict=True)))
            for shape in shapes
            for homes in product(populations, repeat=len(shape))
        }
    )

    def events(state, sizes, leaving):
        for i, j in combinations(range(len(state)), 2):
            (home, one), (there, other) = state[i], state[j]
            if home == there:
                done = set(one) & set(other)
                merged = [x for k, x in enumerate(state) if k not in (i, j)] + [(home, one + other)]
                left = [(p, "".join(sorted(set(sites) - done))) for p, sites in merged]
                yield [each for each in left if each[1]], 1 / sizes[home]
        for i, (home, sites) in enumerate(state):
            rest = state[:i] + state[i + 1 :]
            yield from (([*rest, (to, sites)], leaving[home, to]) for to in populations)
            if sites == "xy":
                yield [*rest, (home, "x"), (home, "y")], recombination / 2

    def changes(state, sizes, leaving):
        yield state, -4 / 3 * len({site for _, sites in state for site in sites})
        for outcome, rate in events(state, sizes, leaving):
            yield from ((tuple(sorted(outcome)), rate), (state, -rate))

    def mixed(state, mixing):
        for homes in product(populations, repeat=len(state)):
            moves = list(zip(state, homes, strict=True))
            chance = prod(mixing[home, to] for (home, _), to in moves)
            yield tuple(sorted((to, sites) for (_, sites), to in moves)), chance

    g = _values(history, states, changes, mixed)
    gx, gy = (
        g[tuple(sorted((p, site) for p, sites in lineages if site in sites))] for site in "xy"
    )
    return 9 / 16 * (1 - gx - gy + g[tuple(sorted(lineages))])


def half_separated(history, steps=2000):
    """Follow two labelled lineages, in the states 11, 12, 21 and 22, in small steps."""
    chances, time = np.eye(4), 0.0
    for stage in range(len(history.durations)):
        [(duration, sizes, leaving)] = pieces(history, stage)
        moves = leaving - np.diag(leaving.sum(1))
        coalescence = np.array([1 / sizes[0], 0, 0, 1 / sizes[1]])
        generator = np.kron(moves, np.eye(2)) + np.kron(np.eye(2), moves) - np.diag(coalescence)
        step = expm(generator * duration / steps)
        for _ in range(steps):
            one, between, _, two = chances @ coalescence / chances.sum(1)
            if between > (one + two) / 4:
                return time
            chances, time = chances @ step, time + duration / steps
    return time
