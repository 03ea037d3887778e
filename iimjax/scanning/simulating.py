"""Windows simulated with msprime, with the user's samples and missing calls."""

from typing import Any, NamedTuple

import numpy as np

from iimjax.genomes.stored.genotypes import Genotypes, varying
from iimjax.history import History
from iimjax.scanning.factors import local_history
from iimjax.scanning.features import PIECE, Outline
from iimjax.scanning.patterns import span_sums
from iimjax.sequences.sites import BASES, MISSING, Array
from iimjax.simulation.demography import load_msprime, to_demography

REPLICATES = 4  # windows at each set of factors, since msprime takes as long to set up as to run


class Genome(NamedTuple):
    """What simulated windows are to be like."""

    history: History  # in differences per site
    plan: Outline
    density: float  # of variable sites
    templates: list[Genotypes]


def simulate_windows(genome: Genome, factors: Array, seed: list[int]) -> Array:
    """At factors in the order of `Axes`. Each row has the sites with enough calls, and then the
    `Sums`."""
    msprime, rng, plan = load_msprime(), np.random.default_rng(seed), genome.plan
    flow, size, imbalance, recombination, variable = factors
    weights = np.array([len(each.variable) for each in genome.templates])
    template = genome.templates[rng.choice(len(weights), p=weights / weights.sum())]
    # Roughly, polymorphisms follow the size, and fixed differences do not.
    fixed = np.clip(plan.usual.fixed + (1 - size) / 4 * (size < 1), 0, 1)
    density = genome.density * (fixed + (1 - fixed) * size)
    ratio = recombination * plan.recombination
    # msprime's time grows as the square of the length, and pieces so long are hardly linked.
    pieces = int(variable * ratio / (3 * PIECE)) + 1
    length = int(variable / density / pieces) + 1
    genealogies = msprime.sim_ancestry(
        dict(enumerate(np.bincount(template.species).tolist())),
        demography=to_demography(local_history(genome.history, flow, size, imbalance)),
        ploidy=1,
        sequence_length=length,
        recombination_rate=ratio / 2,  # time counts the differences of a pair: two lineages
        num_replicates=REPLICATES * pieces,
        random_seed=rng.integers(1, 2**31),
        record_provenance=False,
    )
    mutation = msprime.RateMap.uniform(length, 1 / 2)
    bases = [_variants(each, mutation, template, rng) for each in genealogies]
    edges = np.cumsum([0, *(each.shape[1] for each in bases)])[::pieces]
    who = template.species, template.individual
    sums = span_sums(np.hstack(bases), *who, plan.gauge, edges[:-1], edges[1:])
    return np.vstack([pieces * length * sums[0] / np.maximum(np.diff(edges), 1), sums]).T


def _variants(genealogy: Any, rates: Any, template: Genotypes, rng: np.random.Generator) -> Array:
    """[sequence, variable site], with the missing calls of a run of the template's sites."""
    mutated = load_msprime().sim_mutations(
        genealogy, rates, random_seed=rng.integers(1, 2**31), record_provenance=False
    )
    alleles = mutated.genotype_matrix(alleles=tuple(BASES))
    bases = np.array(list(BASES.values()), np.uint8)[alleles.T.copy()]
    borrowed = rng.integers(len(template.variable)) + np.arange(bases.shape[1])
    bases *= template.bases.take(borrowed, 1, mode="wrap") != MISSING
    return bases.compress(varying(bases), 1)
