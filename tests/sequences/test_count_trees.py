"""tskit's .trees files, against tskit's own statistics and against the VCF that it writes."""

from pathlib import Path

import msprime
import pytest
import tskit
from counting_files import count, genomes, rows, write

from iimjax import DataWarning, InputError

COLUMNS = ("chrom", "start", "pair", "k", "length", "dataset")


def saved(trees, name="sim.trees"):
    trees.dump(name)
    return name


def ancestry(ploidy=2, **options):
    demography = msprime.Demography.island_model([1, 1], 0.5)
    demography.populations[0].name, demography.populations[1].name = "A", "B"
    options = {"sequence_length": 2000, "recombination_rate": 1e-3, "random_seed": 1} | options
    return msprime.sim_ancestry({"A": 2, "B": 2}, demography=demography, ploidy=ploidy, **options)


def mutated(trees, rate=2e-3, **options):
    return msprime.sim_mutations(trees, rate=rate, random_seed=2, **options)


@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize(
    "options",
    [
        {"outgroup": "O"},
        {"block_length": [300, 70], "gap": 50, "inbred": True},
        {"regions": "regions.bed", "exclude": "exclude.bed", "block_length": 200},
        {"callable": "regions.bed"},
    ],
)
def test_the_table_is_that_of_the_vcf(ploidy, options, monkeypatch):
    monkeypatch.setattr("iimjax.sequences.whole_contigs.BATCH_CELLS", 2000)
    trees, members = genomes((2, 2, 1), ploidy, length=3000)
    write("regions.bed", "1\t130\t1500\n1\t2200\t3000\n")
    write("exclude.bed", "1\t100\t400\n1\t777\t801\n")
    ours = count(saved(trees), members, **options)
    theirs = count("genomes.vcf", members, assume_callable="callable" not in options, **options)
    assert rows(ours, *COLUMNS) == rows(theirs, *COLUMNS)
    assert ours.summary.dropped_sites == theirs.summary.dropped_sites


@pytest.mark.parametrize(
    ("ploidy", "options"),
    [
        (4, {}),
        (2, {"model": "binary"}),
        (2, {"model": msprime.SLiMMutationModel(type=0)}),
        (2, {"discrete_genome": False, "rate": 4e-3}),
    ],
)
def test_distances_are_those_of_tskit(ploidy, options):
    trees = mutated(ancestry(ploidy), **options)
    summary = count(saved(trees), "sim.trees").summary
    a, b = trees.samples(0), trees.samples(1)
    assert (summary.sites, summary.uncertain_pairs) == (2000, 0)
    assert summary.diversity1 == pytest.approx(trees.diversity(a))
    assert summary.divergence == pytest.approx(trees.divergence([a, b]))


def test_sites_without_a_tree_are_missing_and_not_invariant():
    trees = mutated(ancestry()).delete_intervals([[250, 1100]])
    summary = count(saved(trees), "sim.trees").summary
    differences = trees.divergence([trees.samples(0), trees.samples(1)], span_normalise=False)
    assert summary.sites == 1150
    assert summary.divergence == pytest.approx(differences / 1150)


def test_samples_without_individuals_and_an_indel():
    tables = tskit.Tree.generate_star(2, span=10).tree_sequence.dump_tables()
    for position, derived in ((0, "C"), (4, "ATT"), (9, "G")):
        tables.mutations.add_row(tables.sites.add_row(position, "A"), 0, derived)
    counts = count(saved(tables.tree_sequence()), {"tsk_0": "A", "tsk_1": "B"})
    assert rows(counts, "k", "length") == [(2, 9)]


def test_each_file_is_a_contig_of_its_name():
    trees = mutated(ancestry())
    Path("all").mkdir()
    paths = [saved(trees, f"all/chr{n}.trees") for n in (1, 2)]
    counts = count("all", paths[0], exclude=write("out.bed", "chr2\t0\t1500\n"))
    assert sorted(set(rows(counts, "chrom", "start")))[3:] == [("chr1", 1500), ("chr2", 1500)]
    assert count(paths[1], paths[1], exclude="out.bed").summary.sites == 500
    with pytest.raises(InputError, match=r"out.bed: it has no region on '1'.*'chr1'"):
        count(paths[0], paths[0], exclude="out.bed")


def test_what_would_give_wrong_numbers_is_named():
    with pytest.warns(DataWarning, match="several roots"):
        count(saved(mutated(ancestry(end_time=0.5))), "sim.trees")
    with pytest.raises(InputError, match="no mutations"):
        count(saved(ancestry()), "sim.trees")
    with pytest.raises(InputError, match="continuous positions in a length of 1,"):
        count(saved(mutated(ancestry(sequence_length=1), 5, discrete_genome=False)), "sim.trees")
    with pytest.raises(InputError, match="'a', 'b', which the tree sequence lacks; it has 'tsk_0'"):
        count(saved(mutated(ancestry())))
    Path("sim.trees").write_bytes(Path("sim.trees").read_bytes()[:3000])
    with pytest.raises(InputError, match="cut short"):
        count("sim.trees")


def test_inferred_trees_with_names_in_the_metadata():
    tables = tskit.Tree.generate_star(3, span=10).tree_sequence.dump_tables()
    for node, name in enumerate("bxa"):
        individual = tables.individuals.add_row(
            metadata=b'{"sex": "a", "id": "%s"}' % name.encode()
        )
        tables.nodes[node] = tables.nodes[node].replace(individual=individual)
    for position, node in enumerate((0, 1, 1, 2)):
        tables.mutations.add_row(tables.sites.add_row(position, "A"), node, "C")
    tables.provenances.add_row('{"software": {"name": "tsinfer"}}')
    with pytest.warns(DataWarning, match="inferred from variants.*--callable"):
        count(saved(tables.tree_sequence()))
    counts = count("sim.trees", callable=write("in.bed", "1\t0\t8\n"))
    assert rows(counts, "k", "length") == [(2, 8)]


def test_ancient_samples_draw_a_warning():
    samples = [msprime.SampleSet(1), msprime.SampleSet(1, time=0.5)]
    trees = mutated(msprime.sim_ancestry(samples, sequence_length=2000, random_seed=1))
    with pytest.warns(DataWarning, match="from times 0 to 0.5"):
        count(saved(trees), {"tsk_0": "A", "tsk_1": "B"})
