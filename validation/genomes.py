"""Genomes of two species, simulated with msprime's exact coalescent and written as VCF files.

Those under selection are simulated forwards in time, with SLiM.
"""

import gzip
from collections.abc import Iterator
from itertools import permutations, product
from pathlib import Path
from typing import NamedTuple

import msprime
import numpy as np
import tskit

from validation import flaws, selection

MUTATION_RATE, N = 1e-8, 100_000  # per site and generation; diploids
SPECIES = "east", "west"
_MAP_STEP = 10_000
_DEME_MIGRANTS = 4  # 4Nm into a deme from all the others of its species; N is the deme's size
_HOT_SHARE, _HOT_FACTOR = 0.02, 15  # of sites, and on their mutation rate: much as for CpG
_KAPPA = 4  # so transitions are twice as common as transversions
_DOUBLE_SHARE, _DOUBLE_REACH = 0.02, 10  # of mutations that change a second site, so near
_CONVERSIONS, _TRACT = 2, 300  # gene conversions for each crossover, and their mean length
_LOCI_A_CONTIG, _LOCUS_SPACING = 250, 20_000  # where short loci are put


class Story(NamedTuple):
    """A history. Sizes are multiples of N, and times of 2N generations."""

    split: float = 2.0
    sizes: tuple[float, float, float] = (1, 1, 1)  # east, west, their ancestor
    growth: tuple[float, float] = (1, 1)  # each species' size today over that at the split
    bottleneck: tuple[float, float, float] | None = None  # of east: from when, to when, its size
    ancestor_before: tuple[float, float] | None = None  # how long before the split, and its size
    flow: tuple[float, float] = (0, 0)  # 4Nm into east and into west
    flowing: tuple[float, float] = (0, 1)  # from when to when, as shares of the split's age
    ratio: float = 1.0  # of recombination to mutation
    uneven: tuple[str, ...] = ()  # which of "size", "recombination" and "mutation" vary
    missing: float = 0.0  # the share of calls; of short loci, the share that an individual lacks
    diploids: int = 4  # the individuals of each species, whatever their ploidy
    outgroup: bool = False
    contig: int = 100_000
    hot_sites: bool = False  # and with them transition bias, double mutations and gene conversion
    selection: tuple[str, ...] = ()  # which of "background" and "sweeps" act
    demes: int = 1  # islands of equal size, among which each species and its samples are divided
    selfing: float = 0.0  # the chance that a sampled individual, or a parent of it, was selfed
    ploidy: int = 2  # of the samples. A species has 2N copies of a gene all the same
    holes: float = 0.0  # the share of sites that are uncalled, with no mask to say so
    duplicated: float = 0.0  # the share of the genome that lies in collapsed duplications
    locus: int = 0  # the length of short unlinked loci, as of RAD; 0 for unbroken contigs

    @property
    def generations(self) -> float:
        """Since the split."""
        return 2 * N * self.split


def demography(story: Story, scale: float = 1.0) -> msprime.Demography:
    """With every size times `scale`."""
    if story.demes > 1:
        return _islands(story, scale)
    made, split, n = msprime.Demography(), story.generations, N * scale
    for name, size, growth in zip(SPECIES, story.sizes, story.growth, strict=False):
        made.add_population(name=name, initial_size=n * size, growth_rate=np.log(growth) / split)
    made.add_population(name="ancestor", initial_size=n * story.sizes[2])
    made.add_population_split(split, derived=SPECIES, ancestral="ancestor")
    if story.bottleneck:
        ended, began, size = story.bottleneck
        for time, then in ((ended, size), (began, story.sizes[0])):
            made.add_population_parameters_change(2 * N * time, initial_size=n * then, population=0)
    if story.ancestor_before:
        before, size = story.ancestor_before
        made.add_population_parameters_change(
            split + 2 * N * before, initial_size=n * size, population=2
        )
    for into, migrants in enumerate(story.flow):
        rates = migrants / (4 * N * story.sizes[into]), 0
        for share, rate in zip(story.flowing, rates, strict=True):
            if migrants and share < 1:
                made.add_migration_rate_change(share * split, rate=rate, source=into, dest=1 - into)
    if story.outgroup:
        made.add_population(name="outgroup", initial_size=n / 10)
        made.add_population(name="root", initial_size=n / 10)
        made.add_population_split(
            split + 16 * N, derived=["ancestor", "outgroup"], ancestral="root"
        )
    made.sort_events()
    return made


def _islands(story: Story, scale: float) -> msprime.Demography:
    """Two species of constant size without gene flow, each an island model since the split."""
    _require_plain_split(story, "demes")
    made, demes = msprime.Demography(), []
    for species, size in zip(SPECIES, story.sizes, strict=False):
        names, n = [f"{species}_{i}" for i in range(story.demes)], N * scale * size / story.demes
        for name in names:
            made.add_population(name=name, initial_size=n)
        for one, other in permutations(names, 2):
            made.set_migration_rate(one, other, _DEME_MIGRANTS / (4 * n * (story.demes - 1)))
        demes += names
    made.add_population(name="ancestor", initial_size=N * scale * story.sizes[2])
    made.add_population_split(story.generations, derived=demes, ancestral="ancestor")
    return made


def _require_plain_split(story: Story, feature: str) -> None:
    changes = story.growth != (1, 1) or story.bottleneck or story.ancestor_before
    if changes or any(story.flow) or story.outgroup:
        raise ValueError(f"{feature}: only for constant sizes, without gene flow or an outgroup")


def write_genome(story: Story, sites: int, seed: int, vcf: Path, populations: Path) -> None:
    """The variants, unphased, and the map from samples to species."""
    rng = np.random.default_rng(seed)
    samples, members = sampled(story, populations)
    if story.locus:
        contigs = list(dict.fromkeys(name for name, _ in short_loci(story, sites)))
        length = _LOCI_A_CONTIG * _LOCUS_SPACING
        lines = _lines_of_loci(story, sites, samples, rng)
    else:
        segments = duplicated_segments(story, sites, seed)
        contigs, length = list(segments), story.contig
        lines = _lines_of_contigs(story, segments, samples, rng)
    with gzip.open(vcf, "wt", compresslevel=6) as file:
        file.write(vcf_header(contigs, length, members))
        file.writelines(lines)


def duplicated_segments(story: Story, sites: int, seed: int) -> dict[str, list[range]]:
    """Where paralogues collapse in each contig. They have random numbers of their own, so they can
    be found again without simulating the genome."""
    rng = np.random.default_rng([seed, 1])
    return {
        f"contig{i + 1}": flaws.duplications(story.contig, story.duplicated, rng)
        for i in range(sites // story.contig)
    }


def short_loci(story: Story, sites: int) -> list[tuple[str, int]]:
    """The contig and the start, from 0, of each short locus. Together they have so many sites."""
    places = (divmod(i, _LOCI_A_CONTIG) for i in range(sites // story.locus))
    return [(f"contig{contig + 1}", rank * _LOCUS_SPACING) for contig, rank in places]


def sampled(story: Story, populations: Path) -> tuple[dict[str, int], list[str]]:
    """The diploids of each population, and their names, which go to the file of populations."""
    samples = dict.fromkeys(SPECIES, story.diploids) | ({"outgroup": 1} if story.outgroup else {})
    members = {f"{name}{i + 1}": name for name, n in samples.items() for i in range(n)}
    populations.write_text("".join(f"{sample}\t{name}\n" for sample, name in members.items()))
    return samples, list(members)


def vcf_header(contigs: list[str], length: int, members: list[str]) -> str:
    """For contigs of one length."""
    header = [
        "##fileformat=VCFv4.2",
        "##source=simulated with msprime",
        *(f"##contig=<ID={name},length={length}>" for name in contigs),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *members]),
    ]
    return "\n".join(header) + "\n"


def _sample_sets(story: Story, samples: dict[str, int]) -> list[msprime.SampleSet]:
    """One for each individual. Those of a species take its demes in turn."""
    return [
        msprime.SampleSet(
            1, f"{name}_{i % story.demes}" if story.demes > 1 else name, ploidy=story.ploidy
        )
        for name, individuals in samples.items()
        for i in range(individuals)
    ]


def _lines_of_contigs(
    story: Story,
    duplicated: dict[str, list[range]],
    samples: dict[str, int],
    rng: np.random.Generator,
) -> Iterator[str]:
    species = np.repeat(np.arange(len(samples)), list(samples.values()))  # of each individual
    inbreeding = flaws.inbreeding(story.selfing, len(species), rng) if story.selfing else None
    for name, segments in duplicated.items():
        variants = _variants(_contig(story, samples, rng), story.ploidy)
        if inbreeding is not None:
            variants = flaws.with_autozygosity(variants, story.contig, inbreeding, rng)
        if segments:
            variants = flaws.with_duplications(variants, segments, species, rng)
        if story.holes:
            variants = flaws.with_holes(variants, story.contig, story.holes, rng)
        yield from _lines(name, variants, rng.random(variants.bases.shape[:2]) < story.missing)


def _lines_of_loci(
    story: Story, sites: int, samples: dict[str, int], rng: np.random.Generator
) -> Iterator[str]:
    loci = short_loci(story, sites)
    genealogies = msprime.sim_ancestry(
        _sample_sets(story, samples),
        demography=demography(story),
        sequence_length=story.locus,
        recombination_rate=MUTATION_RATE * story.ratio,
        num_replicates=len(loci),
        random_seed=rng.integers(1, 2**31),
        record_provenance=False,
    )
    rates, model = msprime.RateMap.uniform(story.locus, MUTATION_RATE), msprime.JC69()
    for (name, start), genealogy in zip(loci, genealogies, strict=True):
        seed = rng.integers(1, 2**31)
        mutated = msprime.sim_mutations(
            genealogy, rates, model=model, random_seed=seed, record_provenance=False
        )
        if mutated.num_sites:
            is_missing = rng.random(sum(samples.values())) < story.missing
            yield from _lines(name, _variants(mutated, story.ploidy, start), is_missing)


def _contig(story: Story, samples: dict[str, int], rng: np.random.Generator) -> tskit.TreeSequence:
    def factors(what: str, shape: float, count: int) -> np.ndarray:
        return rng.gamma(shape, 1 / shape, count) if what in story.uneven else np.ones(count)

    edges = np.arange(0, story.contig + 1, _MAP_STEP)
    crossover = MUTATION_RATE * story.ratio
    recombination = crossover * factors("recombination", 1, len(edges) - 1)
    if story.selection:
        _require_plain_split(story, "selection")
        genealogy = selection.genealogy(story, N, MUTATION_RATE, rng)
    else:
        genealogy = msprime.sim_ancestry(
            _sample_sets(story, samples),
            demography=demography(story, factors("size", 10, 1)[0]),
            recombination_rate=msprime.RateMap(position=edges, rate=recombination),
            gene_conversion_rate=_CONVERSIONS * crossover if story.hot_sites else None,
            gene_conversion_tract_length=_TRACT if story.hot_sites else None,
            random_seed=rng.integers(1, 2**31),
        )
    mutation = MUTATION_RATE * factors("mutation", 10, len(edges) - 1)
    if story.hot_sites:
        return _with_hot_mutations(genealogy, np.repeat(mutation, _MAP_STEP), rng)
    rates = msprime.RateMap(position=edges, rate=mutation)
    return msprime.sim_mutations(genealogy, rates, random_seed=rng.integers(1, 2**31))


def _with_hot_mutations(
    genealogy: tskit.TreeSequence, rates: np.ndarray, rng: np.random.Generator
) -> tskit.TreeSequence:
    """Add mutations that favour hot sites and transitions, and at times change two sites at once.

    The mean of `rates`, which has one for each site, stays that of changes of a base.
    """
    factors = np.where(rng.random(len(rates)) < _HOT_SHARE, _HOT_FACTOR, 1)
    rates = rates * factors / (factors.mean() * (1 + _DOUBLE_SHARE))
    starts = np.flatnonzero(np.diff(rates, prepend=-1))
    mutated = msprime.sim_mutations(
        genealogy,
        msprime.RateMap(position=np.append(starts, len(rates)), rate=rates[starts]),
        model=msprime.HKY(_KAPPA),
        random_seed=rng.integers(1, 2**31),
    )
    tables, taken = mutated.dump_tables(), set(mutated.sites_position)
    for index in np.flatnonzero(rng.random(mutated.num_mutations) < _DOUBLE_SHARE):
        first = mutated.mutation(index)
        position = mutated.sites_position[first.site] + rng.integers(1, _DOUBLE_REACH + 1)
        if position < len(rates) and position not in taken:
            taken.add(position)
            old, new = rng.choice(list("ACGT"), 2, replace=False)
            site = tables.sites.add_row(position, old)
            tables.mutations.add_row(site, first.node, new)
    tables.sort()
    return tables.tree_sequence()


def _variants(genealogy: tskit.TreeSequence, ploidy: int, offset: int = 0) -> flaws.Variants:
    bases = genealogy.genotype_matrix(alleles=tuple("ACGT"))
    shape = len(bases), genealogy.num_samples // ploidy, ploidy
    return flaws.Variants(genealogy.sites_position.astype(int) + offset, bases.reshape(shape))


def records(
    name: str,
    genealogy: tskit.TreeSequence,
    missing: float,
    rng: np.random.Generator,
    offset: int = 0,
) -> list[str]:
    """The lines of a VCF of diploids, for a genealogy that begins so far along its contig."""
    variants = _variants(genealogy, 2, offset)
    return _lines(name, variants, rng.random(variants.bases.shape[:2]) < missing)


def _lines(name: str, variants: flaws.Variants, is_missing: np.ndarray) -> list[str]:
    """The lines of a VCF. `is_missing` is by site and individual, or by individual alone."""
    positions, bases = variants
    ploidy = bases.shape[2]
    present = (bases[..., None] == np.arange(4)).any((1, 2))
    alleles = np.take_along_axis(present.cumsum(1)[:, None] - 1, bases, 2)
    calls = np.sort(alleles, axis=2) @ 4 ** np.arange(ploidy)[::-1]
    texts = np.array([*map("/".join, [*product("0123", repeat=ploidy), "." * ploidy])], object)
    rows = texts[np.where(is_missing, -1, calls)].tolist()
    lines = []
    for position, held, row in zip(positions.tolist(), present.tolist(), rows, strict=True):
        reference, *others = (base for base, is_held in zip("ACGT", held, strict=True) if is_held)
        if others:
            start = f"{name}\t{position + 1}\t.\t{reference}\t{','.join(others)}\t.\t.\t.\tGT"
            lines.append("\t".join([start, *row]) + "\n")
    return lines


if __name__ == "__main__":  # the README's example
    docs = Path(__file__).parents[1] / "docs"
    example = Story(split=2.5, sizes=(1, 0.5, 1), flow=(0.5, 0), flowing=(0, 0.2), diploids=3)
    write_genome(example, 3_000_000, 1, docs / "simulated.vcf.gz", docs / "simulated-samples.txt")
