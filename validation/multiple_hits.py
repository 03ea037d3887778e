"""Bias from multiple hits, with and without `jc69`, against msprime's Jukes-Cantor mutations.

The history is the paper's, and the number of sites sets the divergence. One fit to many data sets
pooled gives the bias, in standard errors of one of them.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import msprime
import numpy as np
import tskit
from numpy.typing import NDArray

import iimjax
from tests.likelihood.coalescent import MU, demography
from validation.common import TRUTH, conclude

LOCI = {11: 10_000, 12: 20_000}
DATASETS = 12
CASES = ((450, 0.0), (155, 0.0), (155, 1.0))  # sites, and the ratio of recombination
AT_ONCE = 10_000


def differences(pair: int, sites: int, ratio: float, seed: int) -> NDArray[np.intp]:
    """k at unlinked loci. They are laid end to end, so that one call mutates them all."""
    replicates = msprime.sim_ancestry(
        [msprime.SampleSet(1, f"p{i}", ploidy=1) for i in str(pair)],
        demography=demography(iimjax.model("iim").history(TRUTH | {"theta2": 4.0})),
        sequence_length=sites,
        recombination_rate=ratio * MU / sites,
        num_replicates=AT_ONCE,
        random_seed=seed,
        record_provenance=False,
    )
    tables = tskit.TableCollection(AT_ONCE * sites)
    samples = [tables.nodes.add_row(tskit.NODE_IS_SAMPLE) for _ in range(2)]
    for locus, each in enumerate(replicates):
        own = each.edges_child == 0
        times = each.nodes_time[each.edges_parent[own]]
        for left, right, time in zip(
            each.edges_left[own], each.edges_right[own], times, strict=True
        ):
            ancestor = tables.nodes.add_row(time=time)
            for sample in samples:
                tables.edges.add_row(locus * sites + left, locus * sites + right, ancestor, sample)
    tables.sort()
    mutated = msprime.sim_mutations(
        tables.tree_sequence(), MU / sites, model=msprime.JC69(), random_seed=seed
    )
    bases = mutated.genotype_matrix()
    differing = mutated.sites_position[bases[:, 0] != bases[:, 1]]
    return np.bincount((differing // sites).astype(np.intp), minlength=AT_ONCE)


def worst_bias(pool: ProcessPoolExecutor, sites: int, ratio: float) -> float:
    """Of any parameter under `jc69`."""
    pairs = [pair for pair, loci in LOCI.items() for _ in range(DATASETS * loci // AT_ONCE)]
    seeds = sites * 1000 + int(ratio * 100) + np.arange(len(pairs))
    k = list(pool.map(differences, pairs, [sites] * len(pairs), [ratio] * len(pairs), seeds))
    loci = iimjax.Loci(np.repeat(pairs, AT_ONCE), np.concatenate(k), length=sites)
    print(f"{loci.k[loci.pair == 12].mean() / sites:.1%} divergence, recombination {ratio}")
    ignored, fit = (
        iimjax.fit(loci, "iim", mutation_model=each, recombination=bool(ratio))
        for each in ("infinite-sites", "jc69")
    )
    errors = {x: fit.standard_errors[x] * np.sqrt(DATASETS) for x in TRUTH}
    for name, each in (("infinite sites", ignored), ("jc69", fit)):
        biases = {x: (each.estimates[x] - TRUTH[x]) / errors[x] for x in TRUTH}
        print(f"  {name:15}", *(f"{x} {z:+.1f}" for x, z in biases.items()), flush=True)
    return max(map(abs, biases.values()))


def main() -> None:
    iimjax.enable_cache()
    warnings.simplefilter("ignore", iimjax.DataWarning)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        worst = {case: worst_bias(pool, *case) for case in CASES}
    conclude(
        {
            "at 4% and 11%, every bias is under 1 s.e.": max(worst[x] for x in CASES[:2]) < 1,
            "with recombination too, it is under 1.5 s.e.": worst[CASES[2]] < 1.5,
        }
    )


if __name__ == "__main__":
    main()
