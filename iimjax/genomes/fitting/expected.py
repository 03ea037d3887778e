"""What a flexible history expects of the summaries, in a genome whose parts differ.

One compiled program serves every data set: it gives every summary that any could have.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.expectations.lineages import values_today
from iimjax.genomes.expectations.two_sites import Pair, starting_states, two_site_system
from iimjax.genomes.fitting.coordinates import PLACE
from iimjax.genomes.fitting.scenarios import Parameters, flexible_history
from iimjax.genomes.summaries.observed import Observed
from iimjax.genomes.summaries.spectrum import SYSTEM
from iimjax.history import History
from iimjax.running.jobs import Call, Job, Program
from iimjax.support.arrays import Floats

_TWO_SITES = two_site_system(2)
_BELOW_AND_ABOVE = np.array([-1.0, 1.0])


class Design(NamedTuple):
    """How the data were sampled."""

    divergence: Floats  # per site: the unit of the parameters' times and sizes
    distances: Floats  # [distance]: the middle of each class, from the farthest
    overlap: Floats  # [distance, species]
    link: Floats  # [species]
    ploidy: Floats  # [species]; at least 2
    is_lone: Floats  # [species]: 1 or 0


def design_of(observed: Observed, divergence: float) -> Design:
    """Classes of distance that the data lack are filled in, and their values never used."""
    species, edges = observed.plan.species, np.array(observed.plan.edges[::-1], float)
    distances, overlap = np.ones(policy.DISTANCES), np.ones((policy.DISTANCES, 2))
    distances[: len(edges[1:])] = (edges[1:] + edges[:-1] - 1) / 2
    overlap[: len(edges[1:])] = observed.overlap.T[::-1]
    return Design(
        np.array(divergence),
        distances,
        overlap,
        link=np.array([each.link for each in species]),
        ploidy=np.array([max(2.0, each.ploidy) for each in species]),
        is_lone=np.array([float(each.is_lone) for each in species]),
    )


def expected_spectrum(x: Parameters, design: Design) -> jax.Array:
    """[state]: the chance that each sample of `SYSTEM` varies at a site."""
    values = jax.vmap(lambda size: values_today(SYSTEM, _per_site(x, size, design)))(_sizes(x))
    return values.mean(0) / x.repeat_hits


def expected_products(x: Parameters, design: Design) -> jax.Array:
    """[kind, distance], for `KINDS`: each over the product of the divergences at its two sites."""
    ratios = x.recombination * jnp.cumprod(jnp.array([1, x.nearer1, x.nearer2, x.nearer3]))
    along_genome = jnp.exp(x.recombination_spread * _BELOW_AND_ABOVE)
    rates = jnp.outer(ratios * design.distances, along_genome / along_genome.mean()) / x.repeat_hits

    def in_size_class(size: jax.Array) -> jax.Array:
        history = _per_site(x, size, design)
        return jax.vmap(lambda rate: values_today(_TWO_SITES, history, rate))(rates.ravel())

    values = jax.vmap(in_size_class)(_sizes(x)).reshape(2, *rates.shape, -1).mean((0, 2))
    link = jnp.array([x.link1, x.link2]) * design.link
    at_each_distance = jax.vmap(_products, (0, 0, None, None), out_axes=1)
    return at_each_distance(values, jnp.asarray(design.overlap), link, design)


def _products(values: jax.Array, overlap: jax.Array, link: jax.Array, design: Design) -> jax.Array:
    """At one distance. Unknown phase only changes the state in which the two pairs start."""

    def product(at_x: Pair, at_y: Pair, chances: jax.Array) -> jax.Array:
        """`chances` [first, second] are those of `starting_states`."""
        return jnp.sum(chances * (starting_states(_TWO_SITES, at_x, at_y) @ values))

    def linked(first: jax.Array | float, second: jax.Array | float) -> jax.Array:
        return jnp.outer(jnp.array([1 - first, first]), jnp.array([1 - second, second]))

    def in_one_individual(k: jax.Array) -> jax.Array:
        """Two of its k sequences are drawn at x, and two at y: none, one or both are the same."""
        return jnp.array([[(k - 2) * (k - 3), 2 * (k - 2)], [2 * (k - 2), 2]]) / (k * (k - 1))

    # Either of a lone individual's two alleles at x may be the one that is drawn at y.
    shared = jnp.where(design.is_lone > 0, 2 / design.ploidy, link)
    products = [
        *(product((i, i), (i, i), linked(link[i], link[i])) for i in (0, 1)),
        product((0, 1), (0, 1), linked(*link)),
        *(product((i, i), (i, 1 - i), linked(shared[i], 0.0)) for i in (0, 1)),
        product((0, 0), (1, 1), linked(0.0, 0.0)),
        *(product((i, i), (i, i), in_one_individual(design.ploidy[i])) for i in (0, 1)),
    ]
    return jnp.array(products) / product((0, 1), (0, 1), linked(*(link * overlap)))


def _sizes(x: Parameters) -> jax.Array:
    """The factors on all sizes in two halves of the genome."""
    return 1 + jnp.sqrt(x.size_variance) * _BELOW_AND_ABOVE


def _per_site(x: Parameters, size: jax.Array, design: Design) -> History:
    """At a site that can mutate, with every size times a factor. The chance to migrate stays."""
    history, unit = flexible_history(x, jnp), design.divergence * x.repeat_hits
    return history._replace(
        durations=history.durations * unit,
        sizes=history.sizes * size * unit,
        migration=history.migration * size,
        root_size=history.root_size * size * unit,
    )


def expectations(_: None, values: jax.Array, design: Design) -> jax.Array:
    """[row, 1 + parameter]: each value and its derivatives. The rows are the states of
    `expected_spectrum`, and then the flattened `expected_products`."""

    def with_derivatives(function: Callable[..., jax.Array], used: int) -> jax.Array:
        def twice(first: jax.Array) -> tuple[jax.Array, jax.Array]:
            found = function(Parameters(*first, *values[used:]), design).ravel()
            return found, found

        slopes, found = jax.jacfwd(twice, has_aux=True)(values[:used])
        return jnp.pad(jnp.column_stack([found, slopes]), ((0, 0), (0, len(values) - used)))

    spectrum = with_derivatives(expected_spectrum, PLACE.recombination)
    return jnp.vstack([spectrum, with_derivatives(expected_products, len(values))])


PROGRAM = Program(expectations, None, size="tiny")


def begin_compiling() -> Job[None]:
    """Have the program compiled in the background, while the data are still being prepared."""
    each, both = np.ones(policy.DISTANCES), np.ones(2)
    design = Design(np.array(1.0), each, np.outer(each, both), both, both, both)
    yield [Call(PROGRAM, (np.ones(len(PLACE)), design), run=False)]
