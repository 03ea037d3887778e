"""Coalescence times of pairs without recombination, simulated one event at a time.

This uses NumPy's generator, so a seed gives the same loci on any device, and it shares no
formula with the likelihood, so each is a check of the other.
"""

import numpy as np
from numpy.typing import NDArray

from iimjax.history import History, pair_states, state_table
from iimjax.support.arrays import Floats

States = NDArray[np.integer]


def coalescence_times(
    history: History, sampled: int, state: States, rng: np.random.Generator
) -> Floats:
    """A coalescence time for each pair, given its state among the first `sampled` populations."""
    populations = history.sizes.shape[1]
    table = state_table(populations)
    state = np.array([table[pair] for pair in pair_states(sampled)])[state]
    times = np.empty(len(state))
    apart = np.ones(len(state), bool)
    began = 0.0
    for stage, duration in enumerate(history.durations):
        active = np.flatnonzero(apart)
        state[active], when = _through_stage(history, stage, state[active], rng)
        done = np.isfinite(when)
        times[active[done]], apart[active[done]] = began + when[done], False
        state[apart] = _mixed(history.mixing[stage], state[apart], rng)
        began += duration
    times[apart] = began + rng.exponential(history.root_size, apart.sum())
    return times


def _through_stage(
    history: History, stage: int, state: States, rng: np.random.Generator
) -> tuple[States, Floats]:
    """Each pair's state at the stage's old end, and when in it the pair coalesced, if it did."""
    duration, sizes = history.durations[stage], history.sizes[stage]
    states, table = pair_states(len(sizes)), state_table(len(sizes))
    rates = np.zeros((len(states), 1 + len(states)))  # of coalescing, and of entering each state
    for here, (a, b) in enumerate(states):
        for mover, other in ((a, b), (b, a)):
            rates[here, 1 + table[other]] += history.migration[stage, mover] / sizes[mover] / 2
    coalescence = np.pad(1 / sizes, (0, len(states) - len(sizes)))
    growing = history.growth is not None and duration > 0
    if growing:  # the rate of coalescence then changes, and has a clock of its own
        growth = np.pad(history.growth[stage] / duration, (0, len(states) - len(sizes)))
    else:
        rates[:, 0] = coalescence
    cumulative = np.cumsum(rates, axis=1)

    when = np.full(len(state), np.inf)
    active, clock = np.arange(len(state)), np.zeros(len(state))
    while len(active):
        now = state[active]
        with np.errstate(divide="ignore"):
            wait = rng.standard_exponential(len(active)) / cumulative[now, -1]
        merges = np.zeros(len(active), bool)
        if growing:
            own = _wait(coalescence[now] * np.exp(growth[now] * clock), growth[now], rng)
            merges, wait = own < wait, np.minimum(own, wait)
        inside = clock + wait < duration
        active, clock, now = active[inside], (clock + wait)[inside], now[inside]
        drawn = rng.random(len(active)) * cumulative[now, -1]
        event = sum(drawn >= column[now] for column in cumulative.T[:-1])
        done = merges[inside] | (event == 0)
        when[active[done]] = clock[done]
        state[active] = np.where(done, now, event - 1)
        active, clock = active[~done], clock[~done]
    return state, when


def _wait(rate: Floats, growth: Floats, rng: np.random.Generator) -> Floats:
    """The wait w for an event at the rate `rate` · exp(growth · w), which may never come.

    Its total hazard, rate · (exp(growth · w) - 1) / growth, is a standard exponential variable.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        steady = rng.standard_exponential(len(rate)) / rate
        wait = np.where(growth == 0, steady, np.log1p(growth * steady) / growth)
    return np.where(np.isnan(wait), np.inf, wait)


def _mixed(mixing: Floats, state: States, rng: np.random.Generator) -> States:
    """The states after each lineage has moved by the mixing matrix."""
    lineages, table = np.array(pair_states(len(mixing))), state_table(len(mixing))
    if np.isin(mixing, (0, 1)).all():  # nothing is left to chance
        return table[*mixing.argmax(axis=1)[lineages].T][state]
    # A lineage's new population is the number of cumulative chances that its draw has passed.
    drawn, now = rng.random((len(state), 2)), lineages[state]
    return table[*sum(drawn >= column[now] for column in mixing.cumsum(axis=1).T[:-1]).T]  # type: ignore[union-attr]
