"""The quantities that are reported of a history. Each function takes many histories at once: every
field of its `Parameters` is an array with one entry for each."""

from collections.abc import Callable

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.fitting.scenarios import Parameters, stages
from iimjax.support.arrays import Floats

Quantity = Callable[[Parameters], Floats]
NO_FLOW = 10 * policy.FLOW.lowest  # the search's 0
_STEPS = 31  # in each stage, between whose ends `half_separated` interpolates
_SQUARINGS = 16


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
    has not yet coalesced. Times that no pair reaches leave no trace in genomes, and count for
    nothing."""
    apart = np.exp(-np.cumsum(durations / sizes, 0))  # at each stage's old end
    coalescing = -np.diff(apart, axis=0, prepend=1)
    return (coalescing * sizes).sum(0) / coalescing.sum(0)


def species_size(x: Parameters, species: int) -> Floats:
    """The `effective_size` of one species, over the time since the split."""
    durations, sizes, _ = stages(x)
    return effective_size(durations, sizes[:, species])


def ancestor_size(x: Parameters) -> Floats:
    """The `effective_size` of the ancestor, over all the time before the split."""
    sizes = np.array([x.ancestor, x.ancestor * x.ancestor_change])
    return effective_size(np.array([x.ancestor * x.late, x.ancestor * np.inf]), sizes)


def half_separated(x: Parameters) -> Floats:
    """The latest time at which pairs between the species coalesce at half the mean rate of pairs
    within them (Schiffels and Durbin 2014). Without gene flow, that is the split."""
    durations, sizes, leaving = stages(x)
    leaving = np.where(leaving * x.split > NO_FLOW, leaving, 0)
    found = np.full(len(x.split), np.nan)
    # [history, kind of pair, state]: where a pair that has not coalesced is. Both are 11, 22, 12.
    states, elapsed = np.tile(np.eye(3), (len(found), 1, 1)), np.zeros(len(found))
    for duration, size, leaves in zip(durations, sizes, leaving, strict=True):
        coalescence = np.column_stack([*1 / size, np.zeros(len(found))])
        along = _through_stage(states, _pair_generator(coalescence, leaves), duration)
        rates = np.einsum("htks,hs->htk", along, coalescence) / np.einsum("htks->htk", along)
        crossing = _first_crossing(rates[..., 2] - (rates[..., 0] + rates[..., 1]) / 4)
        found = np.where(np.isnan(found), elapsed + crossing * duration, found)
        if not np.isnan(found).any():
            break
        states, elapsed = along[:, -1] / along[:, -1].sum(-1, keepdims=True), elapsed + duration
    return np.where(np.isnan(found), x.split, found)


def _pair_generator(coalescence: Floats, leaving: Floats) -> Floats:
    """[history, state, state]."""
    one, two = leaving
    none = np.zeros_like(one)
    moves = np.array([[none, none, 2 * one], [none, none, 2 * two], [two, one, none]])
    moves = moves.transpose(2, 0, 1)
    return moves - (moves.sum(-1) + coalescence)[..., None] * np.eye(3)


def _through_stage(states: Floats, generator: Floats, duration: Floats) -> Floats:
    """[history, time, kind of pair, state], at even times from a stage's recent end to its old one.
    One step's exp(Q) is taken as (1 + Q / n)^n, and each round doubles the times that are known."""
    n = 2**_SQUARINGS
    step = np.linalg.matrix_power(np.eye(3) + generator * duration[:, None, None] / (_STEPS * n), n)
    along = states
    while along.shape[1] <= 3 * _STEPS:
        # Only proportions matter. Scaling, and a trace of staying put, keep them from vanishing.
        step = step / step.max((1, 2), keepdims=True) + 1e-40 * np.eye(3)
        along, step = np.hstack([along, along @ step]), step @ step
    return along.reshape(len(states), -1, 3, 3)[:, : _STEPS + 1]


def _first_crossing(excess: Floats) -> Floats:
    """The share of the way along each row at which it first passes 0; NaN if it never does."""
    rows, after = np.arange(len(excess)), (excess > 0).argmax(1)
    below, above = excess[rows, after - 1], excess[rows, after]
    back = np.divide(above, above - below, out=np.zeros(len(rows)), where=after > 0)
    return np.where(above > 0, (after - back) / _STEPS, np.nan)


TIMES: dict[str, Quantity] = {
    "t0": lambda x: x.split,
    "t_half": half_separated,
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
