"""The expected frequency spectrum, under Jukes-Cantor mutation.

The value V of a state is the chance that its sequences are not all alike at a site. 1 - V is the
sum over the four bases of a moment of that base's frequencies, such as E[p1^a p2^b]. The moments up
to any order depend only on each other, so no approximation is needed to close them.
"""

from collections.abc import Iterable
from functools import cache
from itertools import combinations_with_replacement, product
from math import comb, prod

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

Copies = tuple[int, ...]  # a number of sequences in each population


@cache
def spectrum_system(populations: int, most: int) -> System:
    """For samples of up to `most` sequences in all."""
    lineages = [Lineage(population, "x") for population in range(populations)]
    states = (
        state
        for size in range(2, most + 1)
        for state in combinations_with_replacement(lineages, size)
    )
    return make_system(populations, states, _standard, _merged, _mutation)


def sample_sizes(system: System) -> list[Copies]:
    """The sequences of each population in each state."""
    homes = ([lineage.population for lineage in state] for state in system.states)
    return [tuple(map(each.count, range(system.populations))) for each in homes]


def cell_weights(system: System, sample: Copies, copies: Copies) -> Floats:
    """The weight of each state's value in one cell of the folded spectrum: the share of sites at
    which an allele has so many `copies` in a `sample`, or is lacking in so many.

    The chance of i copies among n is C(n, i) p^i (1 - p)^(n - i). Expanding the last factor gives
    moments of p. A site with three alleles counts a half in the cell of each.
    """
    weights, sizes = np.zeros(len(system.states)), sample_sizes(system)
    mirrored = tuple(n - i for n, i in zip(sample, copies, strict=True))
    for cell in {copies, mirrored}:
        for powers in product(*(range(i, n + 1) for n, i in zip(sample, cell, strict=True))):
            if sum(powers) > 1:  # one sequence never varies
                weights[sizes.index(powers)] -= prod(map(_term, sample, cell, powers)) / 2
    return weights


def folded_cells(sample: Copies) -> list[Copies]:
    """One of each two cells that mirror each other, without that of the invariant sites."""
    cells = list(product(*(range(n + 1) for n in sample)))
    return cells[1 : (len(cells) + 1) // 2]


def _term(n: int, i: int, power: int) -> int:
    return (-1) ** (power - i) * comb(n, i) * comb(n - i, power - i)


def _standard(lineages: Iterable[Lineage]) -> State:
    return tuple(sorted(lineages))


def _merged(others: State, one: Lineage, _other: Lineage) -> State | None:
    return (*others, one) if others else None


def _mutation(state: State) -> Changes:
    """At rate 2/3 a lineage draws one of the four bases afresh. The sample then varies with the
    chance 3/4, and otherwise if the other lineages vary."""
    for i in range(len(state)):
        yield state, -2 / 3
        yield CONSTANT, 1 / 2
        if len(state) > 2:
            yield state[:i] + state[i + 1 :], 1 / 6
