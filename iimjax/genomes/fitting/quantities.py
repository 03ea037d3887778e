"""The quantities that are reported of a history. Each function takes many histories at once: every
field of its `Parameters` is an array with one entry for each."""

from collections.abc import Callable

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.fitting.scenarios import Parameters, stages
from iimjax.support.arrays import Floats

Quantity = Callable[[Parameters], Floats]
NO_FLOW = 10 * policy.FLOW.lowest  # the search's 0
_HALVINGS = 6  # `half_merged` looks at 2^6 times in each stage, and interpolates between them
_SQUARINGS = 24


def crossed(x: Parameters) -> Floats:
    """[species]: the share of its genome today that has come from the other since the split."""
    durations, _, leaving = stages(x)
    return -np.expm1(-(durations[:, None] * leaving).sum(0))


def migration_rates(x: Parameters) -> Floats:
    """[species]: the rate at which its lineages leave, while genes flowed. Each stage counts by the
    gene flow in it, so one without any does not."""
    durations, _, leaving = stages(x)
    weights = (durations * leaving.sum(1))[:, None]
    return (weights * leaving).sum(0) / weights.sum(0)


def effective_size(durations: Floats, sizes: Floats) -> Floats:
    """The harmonic mean of a size over stages, in which each time counts by the chance that a pair
    has not yet coalesced. Times that no pair reaches leave no trace in genomes, and do not count."""
    apart = np.exp(-np.cumsum(durations / sizes, 0))  # at each stage's old end
    coalescing = -np.diff(apart, axis=0, prepend=1)
    return (coalescing * sizes).sum(0) / coalescing.sum(0)


def species_size(x: Parameters, species: int) -> Floats:
    """Its `effective_size` since the split."""
    durations, sizes, _ = stages(x)
    return effective_size(durations, sizes[:, species])


def ancestor_size(x: Parameters) -> Floats:
    """Its `effective_size`."""
    sizes = np.array([x.ancestor, x.ancestor * x.ancestor_change])
    return effective_size(np.array([x.ancestor * x.late, x.ancestor * np.inf]), sizes)


def half_merged(x: Parameters) -> Floats:
    """The latest time at which pairs between the species coalesce at half the mean rate of pairs
    within them (Schiffels and Durbin 2014). That is the split, unless gene flow brings it sooner."""
    durations, sizes, leaving = stages(x)
    leaving = np.where(leaving * x.split > NO_FLOW, leaving, 0)
    steps, histories = 2**_HALVINGS, np.arange(len(x.split))
    found, is_found = x.split.copy(), np.zeros(len(histories), bool)
    # [history, kind of pair, state]: where a pair that has not coalesced is. Both are 11, 22, 12.
    states, elapsed = np.tile(np.eye(3), (len(histories), 1, 1)), np.zeros(len(histories))
    for duration, size, leaves in zip(durations, sizes, leaving, strict=True):
        coalescence = np.column_stack([*1 / size, np.zeros(len(histories))])
        along = states[None]
        step = _exponential(_pair_generator(coalescence, leaves) * duration[:, None, None] / steps)
        for _ in range(_HALVINGS + 1):  # each round doubles the times that are known
            along = np.concatenate([along, _normalised(along[: steps + 1 - len(along)] @ step, -1)])
            step = _normalised(step @ step, (-2, -1))
        rates = (along * coalescence[:, None]).sum(-1)
        excess = rates[..., 2] - (rates[..., 0] + rates[..., 1]) / 4  # [time, history]
        after = (excess > 0).argmax(0)
        below, above = excess[after - 1, histories], excess[after, histories]
        crossing = np.where(after > 0, after - above / np.maximum(above - below, 1e-300), 0)
        is_new = (above > 0) & ~is_found
        found[is_new] = (elapsed + crossing * duration / steps)[is_new]
        states, elapsed, is_found = along[-1], elapsed + duration, is_found | is_new
    return found


def _pair_generator(coalescence: Floats, leaving: Floats) -> Floats:
    """[history, state, state]."""
    one, two = leaving
    none = np.zeros_like(one)
    moves = np.array([[none, none, 2 * one], [none, none, 2 * two], [two, one, none]])
    moves = moves.transpose(2, 0, 1)
    return moves - (moves.sum(-1) + coalescence)[..., None] * np.eye(3)


def _exponential(generators: Floats) -> Floats:
    """As (1 + Q / n)^n, for many small matrices at once."""
    return np.linalg.matrix_power(np.eye(3) + generators / 2**_SQUARINGS, 2**_SQUARINGS)


def _normalised(chances: Floats, axis: int | tuple[int, int]) -> Floats:
    """Scaled to a sum of 1. Only proportions matter, and a long stage would leave nothing."""
    chances = chances + 1e-150 * np.eye(3)
    return chances / chances.sum(axis, keepdims=True)


TIMES: dict[str, Quantity] = {
    "t0": lambda x: x.split,
    "t_half": half_merged,
    "t1": lambda x: x.split * x.recent,
}
SIZES: dict[str, Quantity] = {
    "Na": ancestor_size,
    "N1": lambda x: species_size(x, 0),
    "N2": lambda x: species_size(x, 1),
    "N1_today": lambda x: x.size1,
    "N2_today": lambda x: x.size2,
}
RATES: dict[str, Quantity] = {
    "m_into1": lambda x: migration_rates(x)[0],
    "m_into2": lambda x: migration_rates(x)[1],
}
SHARES: dict[str, Quantity] = {
    "crossed": lambda x: crossed(x).mean(0),
    "crossed_into1": lambda x: crossed(x)[0],
    "crossed_into2": lambda x: crossed(x)[1],
}
