"""From simulated genomes through `count` and `fit`, with the phase known and unknown.

Run with `python -m validation.phasing`. It fails if the phased genomes do not give back the
simulated history. The unphased estimates come from the very same genomes, so they differ from the
phased ones only by what is lost with the phase.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import msprime
import numpy as np

import iimjax

NAMES = ("T1", "V", "theta1", "theta2", "theta", "theta_a", "M")
HISTORIES = {"old split": (3, 6, 4, 3, 2, 3, 0.3), "young split": (1, 4, 4, 3, 2, 3, 0.5)}
LENGTH = 2000  # long enough that a site seldom mutates twice
POPULATIONS = {"a1": "A", "a2": "A", "b1": "B", "b2": "B", "o": "O"}
MAX_STANDARD_ERRORS = 4


def demography(history: dict[str, float]) -> msprime.Demography:
    """With 1/2 a mutation for each locus and generation, times are generations and N is theta/2."""
    model = msprime.Demography()
    sizes = {"A": "theta1", "B": "theta2", "O": "theta_a", "AB": "theta_a", "root": "theta_a"}
    for name, size in sizes.items():
        model.add_population(name=name, initial_size=history[size] / 2)
    for name in "AB":
        model.add_population_parameters_change(
            history["T1"], population=name, initial_size=history["theta"] / 2
        )
    rate = history["M"] / (2 * history["theta"])
    model.add_symmetric_migration_rate_change(history["T1"], ["A", "B"], rate)
    split = history["T1"] + history["V"]
    model.add_population_split(split, derived=["A", "B"], ancestral="AB")
    model.add_population_split(3 * split, derived=["AB", "O"], ancestral="root")
    return model


def simulate(history: dict[str, float], loci: int, seed: int) -> list[str]:
    """The lines of a phased VCF whose blocks are independent loci without recombination."""
    rng = np.random.default_rng(seed)
    lines = [
        f"##fileformat=VCFv4.2\n##contig=<ID=1,length={loci * LENGTH}>\n",
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n',
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *POPULATIONS]) + "\n",
    ]
    ancestries = msprime.sim_ancestry(
        {"A": 2, "B": 2, "O": 1},
        demography=demography(history),
        sequence_length=LENGTH,
        num_replicates=loci,
        random_seed=seed,
    )
    calls = "\t".join(["{}|{}"] * len(POPULATIONS))
    for locus, ancestry in enumerate(ancestries):
        trees = msprime.sim_mutations(
            ancestry, 0.5 / LENGTH, random_seed=rng.integers(1, 2**32), record_provenance=False
        )
        for variant in trees.variants(copy=False):
            reference, *others = variant.alleles
            position = locus * LENGTH + int(variant.site.position) + 1
            fixed = f"1\t{position}\t.\t{reference}\t{','.join(others) or '.'}\t.\t.\t.\tGT"
            lines.append(f"{fixed}\t{calls.format(*variant.genotypes.tolist())}\n")
    return lines


def estimates(path: Path, samples: Iterable[str]) -> np.ndarray:
    """The estimates and their standard errors, each averaged over the three data sets."""
    populations = {sample: POPULATIONS[sample] for sample in samples}
    counts = iimjax.count(
        path,
        populations=populations,
        pop1="A",
        pop2="B",
        outgroup=populations.get("o"),
        block_length=LENGTH,
        assume_callable=True,
    )
    # The loci share one rate. The outgroup's noisy estimate of it would add a bias of its own.
    tables = (iimjax.Loci(loci.pair, loci.k) for loci in counts.loci.datasets().values())
    fits = [iimjax.fit(table, "iim") for table in tables]
    values = [[(fit.estimates[name], fit.standard_errors[name]) for name in NAMES] for fit in fits]
    return np.array(values, float).mean(0).T  # an estimate at a bound has no error, so NaN


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loci", type=int, default=30_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    recovered = True
    for title, truth in HISTORIES.items():
        text = "".join(simulate(dict(zip(NAMES, truth, strict=True)), options.loci, options.seed))
        with tempfile.TemporaryDirectory() as folder:
            phased, unphased = Path(folder, "phased.vcf"), Path(folder, "unphased.vcf")
            phased.write_text(text)
            unphased.write_text(text.replace("|", "/"))  # the order of alleles is then ignored
            known, errors = estimates(phased, POPULATIONS)
            rows = {
                "true": truth,
                "phased": known,
                "standard error": errors,
                "unphased, 2 + 2 + 1": estimates(unphased, POPULATIONS)[0],
                "phased, 1 + 1": estimates(phased, ["a1", "b1"])[0],
                "unphased, 1 + 1": estimates(unphased, ["a1", "b1"])[0],
            }
        print(f"{title:<22}" + "".join(f"{name:>9}" for name in NAMES))
        for label, values in rows.items():
            print(f"  {label:<20}" + "".join(f"{value:9.3f}" for value in values), flush=True)
        recovered &= bool((abs(known - truth) <= MAX_STANDARD_ERRORS * errors).all())
    if not recovered:
        sys.exit(f"a phased estimate is over {MAX_STANDARD_ERRORS} standard errors from the truth")


if __name__ == "__main__":
    main()
