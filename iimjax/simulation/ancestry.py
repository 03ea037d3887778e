"""Coalescence times along recombining sequences, from msprime's exact (Hudson) coalescent."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iimjax.history import History
from iimjax.simulation.demography import load_msprime
from iimjax.simulation.times import States, coalescence_times
from iimjax.support.arrays import Floats
from iimjax.support.errors import InputError

# Of c · rate · mean coalescence time at a locus, which in one population is ρ = 4Nr.
# The work grows as its square.
MOST_RECOMBINATION = 10_000
_PILOT = 1_000  # pairs of each state, for a mean time within a few per cent


class Segments(NamedTuple):
    """Stretches of one coalescence time, in order. Each ends where the next begins."""

    strand: NDArray[np.intp]
    left: Floats  # as a share of the strand's length
    time: Floats


def typical_times(history: History, sampled: int, state: States) -> Floats:
    """Roughly the mean coalescence time of each pair, by which the work is foreseen."""
    states = np.unique(state)
    rng = np.random.default_rng(0)  # so that what is refused does not depend on the seed
    times = coalescence_times(history, sampled, np.repeat(states, _PILOT), rng)
    return times.reshape(len(states), _PILOT).mean(axis=1)[np.searchsorted(states, state)]


def check_feasible(rho: Floats) -> None:
    """Refuse loci that would hardly end, given c · rate · typical time for each."""
    if rho.max() > MOST_RECOMBINATION:
        raise InputError(
            "there is too much recombination to simulate: at one locus, the ratio of recombination "
            f"to mutation times the expected number of differences is about {rho.max():,.0f}, and "
            f"the limit is {MOST_RECOMBINATION:,}, because the work grows as its square. "
            "Use a lower ratio, or shorter loci"
        )


def recombining_segments(
    demography: Any,
    pair: tuple[int, int],
    length: Floats,
    recombination: float,
    rng: np.random.Generator,
) -> Segments:
    """Independent strands from one pair of populations, with lengths in units of rate.

    Setting msprime up costs far more than a replicate, so all are simulated at the greatest length.
    Each keeps its leading part, whose genealogy is that of a sequence of just that length.
    """
    msprime = load_msprime()
    replicates = msprime.sim_ancestry(
        [msprime.SampleSet(1, population) for population in pair],
        demography=demography,
        ploidy=1,
        model="hudson",
        sequence_length=1,
        discrete_genome=False,
        recombination_rate=recombination * length.max() / 2,
        num_replicates=len(length),
        random_seed=rng.integers(1, 2**32),
        record_provenance=False,
    )
    lefts, times = [], []
    for each in replicates:
        # With two samples, the edges above one tile the sequence, and end in the common ancestors.
        above = each.edges_child == 0
        lefts.append(each.edges_left[above])
        times.append(each.nodes_time[each.edges_parent[above]])
    strand = np.repeat(np.arange(len(length)), [len(each) for each in lefts])
    left = np.concatenate(lefts) * length.max() / length[strand]
    order = np.lexsort((left, strand))
    kept = order[left[order] < 1]
    return Segments(strand[kept], left[kept], np.concatenate(times)[kept])
