"""Genotypes for the tests of the summaries and the checks."""

import msprime
import numpy as np

from iimjax.genomes.stored.bits import packed
from iimjax.genomes.stored.genotypes import Genotypes, varying


class MadeCounts(list):
    """Batches, in the guise of a file of counts."""

    @property
    def about(self):
        return {
            "input": "made",
            "individuals": [f"i{i}" for i in range(self[0].individual[-1] + 1)],
        }


def batch_of(bases, species, individual, name="1"):
    """From [sequence, site], with the bases 1, 2, 4 and 8, or 0 for no call."""
    variable, one, none = np.flatnonzero(varying(bases)), np.zeros(1, int), np.zeros(0, int)
    return Genotypes(
        chrom=np.array([name]),
        start=one,
        span=one + bases.shape[1],
        first=one,
        species=np.array(species),
        individual=np.array(individual),
        called=packed(bases > 0),
        variable=variable,
        bases=bases[:, variable],
        outgroup_called=packed(np.zeros(bases.shape[1], bool)),
        diverged=none,
        divergence=none,
    )


def simulated_bases(demography, sequences, sites, ratio, seed):
    """[sequence, site], in the units of a `History`."""
    genealogy = msprime.sim_ancestry(
        dict(enumerate(sequences)),
        demography=demography,
        ploidy=1,
        sequence_length=sites,
        recombination_rate=ratio / 2,
        random_seed=seed,
    )
    mutated = msprime.sim_mutations(genealogy, 0.5, random_seed=seed)
    bases = np.ones((sum(sequences), sites), np.uint8)
    bases[:, mutated.sites_position.astype(int)] = 1 << mutated.genotype_matrix().T
    return bases


def counts_of(contigs, individuals, ploidy=2):
    """From the bases of each contig, for so many individuals of each species."""
    individual = np.repeat(np.arange(sum(individuals)), ploidy)
    species = (individual >= individuals[0]).astype(int)
    return MadeCounts(batch_of(x, species, individual, f"c{i}") for i, x in enumerate(contigs))
