"""Placing the uncalled sites between variants, when only their number is known.

Gaps are taken to interrupt the called sites at random, at the one rate that leaves as many
intervals between variants unbroken as were seen. That keeps the called sites about as clumped as
the lost mask had them. Spread evenly, or packed against the variants, they would make variants seem
more clustered, or less, than they are.
"""

import numpy as np

from iimjax.sequences.intervals import expanded
from iimjax.sequences.sites import Array

_RATES = 1e-9, 0.1  # the least and the most gaps for each called site
_HALVINGS = 12  # of that range's logarithm, which leave the rate within 1%
_MOST_GAPS = 1000  # between two variants


def draw_gaps(position: Array, called: Array, rng: np.random.Generator) -> Array:
    """The uncalled intervals up to the last variant, as (gaps, 2), counted from 0.

    Each variant has a position, from 1, and the number of called sites since the one before, itself
    included. Those of the first lie right before it.
    """
    lead = [[0, position[0] - called[0]]]
    previous, called = position[:-1], called[1:]
    uncalled = np.diff(position) - called
    rate, broken = _gap_rate(called, uncalled == 0), uncalled > 0
    previous, called, uncalled = previous[broken], called[broken], uncalled[broken]

    # A Poisson number, given that there is one: the first, and those in the sites after it.
    first = -np.log1p(rng.random(len(called)) * np.expm1(-rate * called)) / rate
    counts = np.minimum(1 + rng.poisson(rate * np.maximum(called - first, 0)), _MOST_GAPS)
    interval, rank = expanded(counts)

    def ordered(values: Array) -> Array:
        return values[np.lexsort((values, interval))]

    # Before a gap lie so many called sites of its interval; and so many uncalled, up to its end.
    kept = ordered(rng.integers(called[interval]))
    lost = ordered(np.where(rank, rng.integers(uncalled[interval] + 1), uncalled[interval]))
    ends = np.column_stack([np.where(rank, np.roll(lost, 1), 0), lost])
    gaps = np.vstack([lead, (previous[interval] + kept)[:, None] + ends])
    return gaps[gaps[:, 0] < gaps[:, 1]]


def _gap_rate(called: Array, is_unbroken: Array) -> float:
    """The rate at which the expected number of unbroken intervals is the one seen. Half of one is
    added to each kind, for a chromosome that has few."""
    seen = len(called) * (is_unbroken.sum() + 0.5) / (len(called) + 1)
    low, high = _RATES
    for _ in range(_HALVINGS):
        rate = (low * high) ** 0.5
        low, high = (rate, high) if np.exp(-rate * called).sum() > seen else (low, rate)
    return rate
