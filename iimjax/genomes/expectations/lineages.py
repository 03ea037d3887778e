"""Following a sample's lineages through a history, to the chance that its sequences differ.

A *state* says where each lineage is and which sites it carries. Its *value* is a chance, such as
that the sample varies at a site. The values of all states obey linear differential equations, in
which lineages coalesce, migrate, mutate and recombine. So they start at equilibrium in the root,
and each stage of the history, from the oldest, multiplies them by a matrix exponential.

Times are 2μt and sizes θ = 4Nμ, per site: a pair coalesces at rate 1/θ, and a lineage mutates at
rate 1/2. `spectrum.py` and `two_sites.py` each define the states for one family of summaries.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import combinations, permutations, product
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from iimjax.genomes.expectations.exponential import equilibrium, exponential_times
from iimjax.history import History
from iimjax.support.arrays import Floats

_GROWTH_STEPS = 16  # in each stage; the error falls as the fourth power of their number


class Lineage(NamedTuple):
    """An ancestor of one sampled sequence, or of two at different sites."""

    population: int
    sites: str  # those that it carries: "x", "y" or "xy"


State = tuple[Lineage, ...]
CONSTANT: State = ()  # the first state of every system, whose value is always 1
Changes = Iterable[tuple[State, float]]  # the rate at which each state's value adds to another's


class System(NamedTuple):
    """The equations for one family of summaries, in some number of populations."""

    populations: int
    states: tuple[State, ...]
    place: Callable[[Iterable[Lineage]], int]  # of a state among them, in any order of lineages
    # [event, state, state]: what happens at a rate of 1. The events are coalescence in each
    # population, migration between each ordered pair, mutation, and last recombination.
    events: Floats


def make_system(
    populations: int,
    states: Iterable[State],
    standard: Callable[[Iterable[Lineage]], State],
    merged: Callable[[State, Lineage, Lineage], State | None],
    mutation: Callable[[State], Changes],
) -> System:
    """`standard` writes equivalent states in one way. `merged` gives the state after two lineages
    have joined the others as one, or None if its value is 0."""
    states = (CONSTANT, *dict.fromkeys(map(standard, states)))
    places = {state: place for place, state in enumerate(states)}
    routes = list(permutations(range(populations), 2))
    events = np.zeros((populations + len(routes) + 2, len(states), len(states)))

    def place(lineages: Iterable[Lineage]) -> int:
        return places[standard(lineages)]

    def move(event: int, row: int, outcome: State | None, rate: float = 1.0) -> None:
        events[event, row, row] -= rate
        if outcome is not None:
            events[event, row, place(outcome)] += rate

    for row, state in enumerate(states):
        for i, j in combinations(range(len(state)), 2):
            if state[i].population == state[j].population:
                others = state[:i] + state[i + 1 : j] + state[j + 1 :]
                move(state[i].population, row, merged(others, state[i], state[j]))
        for i, (home, sites) in enumerate(state):
            others = state[:i] + state[i + 1 :]
            for event, (source, target) in enumerate(routes, populations):
                if source == home:
                    move(event, row, (*others, Lineage(target, sites)))
            if sites == "xy":
                move(-1, row, (*others, Lineage(home, "x"), Lineage(home, "y")), 1 / 2)
        for outcome, rate in mutation(state) if state else ():
            events[-2, row, place(outcome)] += rate
    return System(populations, states, place, events)


def values_today(system: System, history: History, recombination: Any = 0.0) -> jax.Array:
    """The value of each state. `recombination` is its ratio to mutation, times the distance."""
    sources, targets = np.nonzero(1 - np.eye(system.populations))
    same_everywhere = jnp.array([1.0, recombination])  # the rates of mutation and recombination

    def through_stage(values: jax.Array, stage: tuple[Any, ...]) -> tuple[jax.Array, None]:
        duration, sizes, migration, mixing, growth = stage
        leaving = migration[sources, targets] / (2 * sizes[sources])

        def through_step(values: jax.Array, coalescence: jax.Array) -> tuple[jax.Array, None]:
            amounts = duration / len(steps) * jnp.hstack([coalescence, leaving, same_everywhere])
            return exponential_times(system.events, amounts, values), None

        steps = (1 / sizes)[None] if growth is None else _growing_rates(growth) / sizes
        return jax.lax.scan(through_step, mixing @ values, steps)[0], None

    coalescence = jnp.full(system.populations, 1 / history.root_size)
    in_root = jnp.hstack([coalescence, np.zeros(len(sources)), same_everywhere])
    mixing = _mixing(system, history.mixing)
    stages = history.durations, history.sizes, history.migration, mixing, history.growth
    return jax.lax.scan(through_stage, equilibrium(system.events, in_root), stages, reverse=True)[0]


def _growing_rates(growth: jax.Array) -> jax.Array:
    """[step, population], from the oldest: constant rates of coalescence that stand for growth, as
    multiples of the stage's latest rate. Each two steps weigh the rates at the two Gauss points of
    their span, which is the commutator-free Magnus method of fourth order."""
    offset = np.sqrt(3) / 6
    middles = np.arange(_GROWTH_STEPS)[::-1] + 0.5
    ages = (middles[:, None] + [offset, -offset]) / _GROWTH_STEPS
    weights = 1 / 2 + 2 * offset * np.array([[1, -1], [-1, 1]])
    return (weights @ jnp.exp(ages[:, :, None] * growth)).reshape(-1, len(growth))


def _mixing(system: System, mixing: Any) -> Any:
    """[stage, state, state], from the chances [stage, i, j] that a lineage moves from i to j."""
    each = range(system.populations)
    ways: Counter[tuple[int, int, tuple[int, ...]]] = Counter()
    for row, state in enumerate(system.states):
        for homes in product(each, repeat=len(state)):
            moves = Counter(zip((lineage.population for lineage in state), homes, strict=True))
            outcome = (Lineage(home, one.sites) for home, one in zip(homes, state, strict=True))
            ways[row, system.place(outcome), tuple(moves[ij] for ij in product(each, each))] += 1
    rows, columns, powers = map(np.array, zip(*ways, strict=True))
    # Constant matrices stay in NumPy, and out of the compiled program. Whole powers are written as
    # products, whose derivatives are right at 0 too.
    xp = np if isinstance(mixing, np.ndarray) else jnp
    chances = mixing.reshape(len(mixing), 1, -1, 1)
    chance = xp.where(np.arange(powers.max()) < powers[..., None], chances, 1).prod((2, 3))
    unit = np.eye(len(system.states))
    return (unit[rows].T * (chance * np.array(list(ways.values())))[:, None]) @ unit[columns]
