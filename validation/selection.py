"""Genealogies under background selection and sweeps, simulated forwards in time with SLiM.

SLiM 5 (conda-forge has it) must be on the PATH as `slim`, or be named by the variable `SLIM`.
The populations are scaled down, with Ns, Nr, Nμ and times in units of N kept as they are.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import msprime
import numpy as np
import tskit

if TYPE_CHECKING:
    from validation.genomes import Story

_SCALED_N = 200
_BURN_IN = 6 * _SCALED_N  # generations of the ancestor; a neutral coalescent supplies older ones
_GENE = 5_000  # sites; each such piece of a contig is a gene or is not
_MOST_GENES = 0.6  # the share of a contig in genes is uniform from 0 to this
_HARMFUL = 0.3  # the share of mutations in genes; 2Ns has a gamma distribution of mean -20
_BENEFICIAL = 3e-4  # with 2Ns = 100: about one sweep in 100 kb in 2N generations

_RECIPE = """
initialize() {{
    initializeTreeSeq(recordMutations=F, simplificationInterval=100, timeUnit="generations");
    initializeMutationType("m1", 0.5, "g", -10 / {n}, 2);
    initializeMutationType("m2", 0.5, "f", 50 / {n});
    initializeGenomicElementType("g1", c(m1, m2), c({harmful}, {beneficial}));
    starts = c({genes});
    initializeGenomicElement(g1, starts, starts + {gene} - 1);
    initializeMutationRate({mutation} * ({harmful} + {beneficial}));
    initializeRecombinationRate({recombination}, {length} - 1);
}}
1 early() {{ sim.addSubpop("p0", {ancestor}); }}
{split} late() {{
    sim.addSubpopSplit("p1", {east}, p0);
    sim.addSubpopSplit("p2", {west}, p0);
    p0.setSubpopulationSize(0);
}}
{today} late() {{ sim.treeSeqOutput("contig.trees"); }}
"""


def genealogy(
    story: "Story", n: int, mutation_rate: float, rng: np.random.Generator
) -> tskit.TreeSequence:
    """The genealogy of one contig, without mutations, in generations of species of size `n`.

    Selected mutations only shape the genealogy. Neutral ones are to be added at every site.
    """
    scale = n / _SCALED_N
    east, west, ancestor = (round(_SCALED_N * size) for size in story.sizes)
    recombination, pieces = scale * mutation_rate * story.ratio, story.contig // _GENE
    genes = rng.choice(pieces, 1 + int(pieces * rng.uniform(0, _MOST_GENES)), replace=False)
    recipe = _RECIPE.format(
        n=_SCALED_N,
        harmful=_HARMFUL * ("background" in story.selection),
        beneficial=_BENEFICIAL * ("sweeps" in story.selection),
        genes=", ".join(str(_GENE * each) for each in sorted(genes)),
        gene=_GENE,
        mutation=scale * mutation_rate,
        recombination=recombination,
        length=story.contig,
        east=east,
        west=west,
        ancestor=ancestor,
        split=_BURN_IN,
        today=_BURN_IN + round(story.generations / scale),
    )
    everyone = _run_slim(recipe, rng.integers(1, 2**31))
    individuals = [
        rng.choice(everyone.samples(species).reshape(-1, 2), story.diploids, replace=False)
        for species in (1, 2)
    ]
    sample = everyone.simplify(
        np.ravel(individuals), keep_input_roots=True, filter_populations=False
    )
    tables = msprime.sim_ancestry(
        initial_state=sample,
        demography=msprime.Demography.from_tree_sequence(sample, initial_size=ancestor),
        recombination_rate=recombination,
        random_seed=rng.integers(1, 2**31),
    ).dump_tables()
    tables.nodes.time = tables.nodes.time * scale
    tables.mutations.clear()
    tables.sites.clear()
    return tables.tree_sequence()


def _run_slim(recipe: str, seed: int) -> tskit.TreeSequence:
    program = shutil.which(os.environ.get("SLIM", "slim"))
    if program is None:
        raise RuntimeError("SLiM was not found: put slim on the PATH, or set SLIM to its path")
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "recipe.slim").write_text(recipe)
        command = [Path(program).absolute(), "-seed", str(seed), "recipe.slim"]
        ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if ended.returncode:
            raise RuntimeError(f"SLiM failed: {ended.stderr}")
        return tskit.load(Path(folder) / "contig.trees")
