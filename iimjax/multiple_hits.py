"""What counts of differences mean when a site can mutate again (Jukes and Cantor 1969)."""

import math
from typing import Any

import numpy as np

from iimjax.support.arrays import Floats

MOST_HIDDEN = 512  # mutations at one locus that a likelihood can allow for
NEARLY_RANDOM = 0.6  # share of sites that differ; unrelated sequences have 0.75


def differing(mutations: Any, sites: Any) -> Floats:
    """The chance that a site differs, when the locus has had so many mutations on average."""
    return -0.75 * np.expm1(-4 * mutations / (3 * sites))


def corrected(differences: Any, sites: Any, most: Any = NEARLY_RANDOM) -> tuple[Floats, Floats]:
    """The mutations that the differences point to, and the variance of that estimate.

    A share of differing sites above `most` is taken as `most`, which keeps both finite.
    """
    share = np.minimum(differences / sites, most)
    left = 1 - 4 * share / 3
    return -0.75 * sites * np.log(left), sites * share * (1 - share) / left**2


def hidden_to_allow(k: Any, sites: Any) -> Floats:
    """A number of hidden mutations that a locus with k differences will hardly reach."""
    mutations, variance = corrected(k, sites)
    spread = np.sqrt(np.maximum(variance - mutations, 0.0))  # less the Poisson part
    return np.maximum(mutations - k, 0.0) + 5 * spread + 4


def hits_for(k: Any, sites: Any) -> int:
    """One such number for all these loci, as a power of 2; and 0 for infinite sites."""
    if sites is None:
        return 0
    return min(2 ** math.ceil(math.log2(max(hidden_to_allow(k, sites).max(), 16))), MOST_HIDDEN)
