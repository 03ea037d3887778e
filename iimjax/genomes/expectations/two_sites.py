"""The chance that one pair of sequences differs at a site x, and one pair differs at a site y.

That chance is the value of a state with two lineages for each site. A lineage may carry both sites,
until recombination parts them. The states with only x have the chance of one difference.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product

import numpy as np

from iimjax.genomes.expectations.lineages import (
    CONSTANT,
    Changes,
    Lineage,
    State,
    System,
    make_system,
)
from iimjax.support.arrays import Floats

Pair = tuple[int, int]  # the populations of two sequences
_SHAPES = ("x", "x"), ("xy", "xy"), ("xy", "x", "y"), ("x", "x", "y", "y")
_SWAPPED = {"x": "y", "y": "x", "xy": "xy"}


@cache
def two_site_system(populations: int) -> System:
    """It has 19 states for two populations, since x and y are interchangeable."""
    states = (
        tuple(map(Lineage, homes, shape))
        for shape in _SHAPES
        for homes in product(range(populations), repeat=len(shape))
    )
    return make_system(populations, states, _standard, _merged, _mutation)


def starting_states(system: System, at_x: Pair, at_y: Pair) -> Floats:
    """[first, second, state], with a 1 for the state in which two pairs start. `first` is 1 if the
    first sequence at x is also the first at y, and 0 if they are two; `second` likewise. Sequences
    of different populations are always two."""

    def lineages(x: int, y: int, is_one: int) -> Iterator[Lineage]:
        if is_one and x == y:
            yield Lineage(x, "xy")
        else:
            yield from (Lineage(x, "x"), Lineage(y, "y"))

    starts = np.zeros((2, 2, len(system.states)))
    for first, second in np.ndindex(2, 2):
        state = *lineages(at_x[0], at_y[0], first), *lineages(at_x[1], at_y[1], second)
        starts[first, second, system.place(state)] = 1
    return starts


def _standard(lineages: Iterable[Lineage]) -> State:
    state = tuple(sorted(lineages))
    return min(state, tuple(sorted(Lineage(home, _SWAPPED[sites]) for home, sites in state)))


def _merged(others: State, one: Lineage, other: Lineage) -> State | None:
    """A pair that has coalesced cannot differ."""
    if {one.sites, other.sites} != {"x", "y"}:
        return None
    return (*others, Lineage(one.population, "xy"))


def _mutation(state: State) -> Changes:
    """At rate 4/3 one of a site's two lineages draws its base afresh. That pair then differs with
    the chance 3/4, and only the other site is left in question."""
    for site, other in ("xy", "yx"):
        if any(site in lineage.sites for lineage in state):
            rest = tuple(Lineage(home, "x") for home, sites in state if other in sites)
            yield state, -4 / 3
            yield rest or CONSTANT, 1.0
