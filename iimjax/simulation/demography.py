"""A history as msprime's `Demography`, for haploid samples and in the history's own units."""

from itertools import permutations
from typing import Any

import numpy as np

from iimjax.history import History
from iimjax.support.arrays import Floats
from iimjax.support.extras import require

_TODAY = 1e-100  # msprime places the samples after any events at exactly 0, which so miss them


def load_msprime() -> Any:
    """The module, or an error that names its extra."""
    return require("msprime", "simulate", "Simulating recombination")


def to_demography(history: History) -> Any:
    """With ploidy 1 a pair coalesces at the rate 1 / size, so sizes and times carry over.

    The first half of the populations are the history's. The others are for `_add_mixing`.
    """
    stages, populations = history.sizes.shape
    demography = load_msprime().Demography.isolated_model([1.0] * 2 * populations)
    began, moving = _TODAY, np.zeros((populations, populations))
    for stage, duration in enumerate(history.durations):
        ended = began + max(float(duration), 0)  # rounding can leave a duration just below 0
        if ended > began:
            sizes = history.sizes[stage]
            growth = np.zeros(populations) if history.growth is None else history.growth[stage]
            for i in range(populations):
                demography.add_population_parameters_change(
                    began, population=i, initial_size=sizes[i], growth_rate=growth[i] / duration
                )
            before, moving = moving, history.migration[stage] / sizes[:, None] / 2
            for i, j in permutations(range(populations), 2):
                if moving[i, j] != before[i, j]:  # msprime's source is where a lineage leaves
                    demography.add_migration_rate_change(began, rate=moving[i, j], source=i, dest=j)
        if stage < stages - 1:
            _add_mixing(demography, ended, history.mixing[stage])
        began = ended

    # The last mixing gathers every lineage in the root, for which population 0 stands.
    for i in range(1, populations):
        demography.add_mass_migration(began, source=i, dest=0, proportion=1)
    demography.add_migration_rate_change(began, rate=0)
    demography.add_population_parameters_change(
        began, population=0, initial_size=history.root_size, growth_rate=0
    )
    return demography


def _add_mixing(demography: Any, time: float, mixing: Floats) -> None:
    """Move every lineage once, from i to j with the chance mixing[i, j].

    Mass migrations act one after another, so a lineage that one brings to j could be taken on by
    the next. The lineages of each population therefore go first to an empty one of their own.
    """
    waiting = len(mixing)
    leaving = np.flatnonzero(np.diag(mixing) < 1).tolist()
    for i in leaving:
        demography.add_mass_migration(time, source=i, dest=waiting + i, proportion=1)
    for i in leaving:
        targets = np.flatnonzero(mixing[i] > 0).tolist()
        for place, j in enumerate(targets):
            # The chance of j for a lineage that no earlier target took: exactly 1 for the last.
            share = mixing[i, j] / mixing[i, targets[place:]].sum()
            demography.add_mass_migration(time, source=waiting + i, dest=j, proportion=share)
