"""MSMC's multihetsep files, against the VCF and the mask that they stand for."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iimjax
from iimjax.sequences.called_runs import draw_gaps
from iimjax.sequences.ledger import Ledger
from iimjax.sequences.options import checked_count_options
from iimjax.sequences.reading import read_sites
from iimjax.sequences.samples import choose_samples
from iimjax.sequences.sites import BASES, UNPHASED
from tests.sequences.counting_files import count, genomes, rows, vcf, write

TWO = {"ind1": "A", "ind2": "B"}
LINES = "1\t100\t100\tAACC\n1\t250\t150\tGTGG\n1\t900\t400\tCCCT,CCTC\n2\t70\t30\tTTTA\n"
LETTERS = {bit: base for base, bit in BASES.items()} | {0: "?"}


def read(path, populations=TWO, **more):
    """The called sites, and by site each variant's alleles, with / after an unphased sample."""
    given = {"populations": populations, "pop1": "A", "pop2": "B", "insist": True} | more
    options = checked_count_options(given)
    called, variants = [], {}
    for sites in read_sites([Path(path)], choose_samples(options), options, Ledger()):
        for column, (at, weight) in enumerate(zip(sites.position, sites.weight, strict=True)):
            chrom, bases = sites.chrom[sites.locus[column]], sites.bases[..., column]
            called += [(chrom, int(at) + 1 + i) for i in range(weight)]
            if np.bitwise_count(sites.seen[column]) > 1:
                variants[called[-1]] = " ".join(
                    LETTERS[one] + LETTERS[two] + "/" * int(phase == UNPHASED)
                    for (one, two), phase in zip(bases, sites.phase[:, column], strict=True)
                )
    return called, variants


@st.composite
def lines(draw):
    made, position = [], 0
    for _ in range(draw(st.integers(1, 12))):
        called, uncalled = draw(st.integers(1, 90)), draw(st.sampled_from([0, 0, 1, 3, 400]))
        position += called + uncalled
        made.append((position, called, "AC" + draw(st.text("ACGT?", min_size=2, max_size=2))))
    return made


@given(made=lines(), seed=st.integers(0, 99), length=st.integers(5, 600))
def test_every_line_keeps_its_place_its_alleles_and_its_number_of_sites(made, seed, length):
    file = write("in.txt", "".join(f"c\t{at}\t{n}\t{alleles}\n" for at, n, alleles in made))
    called, variants = read(file, seed=seed, block_length=length)
    assert variants == {("c", at): f"{alleles[:2]} {alleles[2:]}" for at, _, alleles in made}
    assert called == sorted(set(called)) == read(file, seed=seed)[0]
    reached = [called.index(("c", at)) + 1 for at, _, _ in made]
    assert np.diff(reached, prepend=0).tolist() == [n for _, n, _ in made]
    assert len(called) == reached[-1]


def test_the_drawn_gaps_leave_as_many_pairs_of_called_sites_as_the_mask_had():
    rng = np.random.default_rng(1)
    runs = rng.geometric([1 / 250, 1 / 150], (10_000, 2)).ravel()
    mask = np.repeat(np.resize([True, False], len(runs)), runs)
    sites = np.flatnonzero(mask)
    chosen = np.flatnonzero(rng.random(len(sites)) < 1 / 400)
    position = sites[chosen] + 1
    drawn, mask = np.ones(position[-1], bool), mask[: position[-1]]
    for start, end in draw_gaps(position, np.diff(chosen, prepend=-1), rng):
        drawn[start:end] = False
    assert drawn.sum() == mask.sum()
    for distance in (10, 50, 200, 1000):
        pairs = [(each[distance:] & each[:-distance]).sum() for each in (drawn, mask)]
        assert pairs[0] == pytest.approx(pairs[1], rel=0.03)


def test_the_table_is_that_of_the_same_genomes_as_a_vcf():
    trees, populations = genomes((2, 2, 0), 2)
    position = trees.sites_position.astype(int) + 1
    columns = zip(position, np.diff(position, prepend=0), trees.variants(), strict=True)
    write("g.mhs", "".join(f"1 {at} {n} {''.join(x.states())}\n" for at, n, x in columns))
    write("called.bed", f"1\t0\t{position[-1]}\n")
    write("genes.bed", "1\t700\t1900\n")
    named = {f"ind{i}": name for i, name in enumerate(populations.values(), 1)}
    ours = count("g.mhs", named, exclude="genes.bed", pairs="all")
    theirs = count(
        "genomes.vcf", populations, callable="called.bed", exclude="genes.bed", pairs="all"
    )
    names = "chrom", "start", "pair", "k", "length"
    assert rows(ours, *names) == rows(theirs, *names)


def test_only_the_samples_whose_order_is_in_doubt_are_unphased():
    orders = "ACGT,ACTG", "ACGT,CAGT,ACTG,CATG", "0100", "A?cc,?Acc", "ACACGT,ACCCGT"
    text = "".join(f"1 {i}00 100 {x}\n" for i, x in enumerate(orders[:-1], 1))
    assert list(read(write("in.txt", text))[1].values()) == ["AC GT/", "AC/ GT/", "AC AA", "A?/ CC"]
    three = write("in.txt", f"1 100 100 {orders[-1]}\n")
    assert read(three, TWO | {"ind3": "B"})[1] == {("1", 100): "AC ?? GT"}


def test_haplotypes_can_be_taken_singly_and_in_any_order():
    file = write("in.txt", "1 100 100 ACGTA\n")
    assert read(file, {"hap5": "B", "ind2": "A", "hap2": "A"})[1] == {("1", 100): "A? GT C?"}


def test_a_folder_of_files_that_are_saved_in_other_ways(command):
    first, second = LINES[:-13], LINES[-13:]
    write("genome/x.chr1.multihetsep.txt", "\ufeff# by hand\n\n" + first.replace("\n", " \r\n"))
    Path("genome/x.chr2.multihetsep.txt.gz").write_bytes(gzip.compress(second.encode()))
    write("populations.txt", "ind1 A\nind2 B\n")
    whole = count(write("in.txt", LINES), TWO)
    assert rows(count("genome", "populations.txt"), "k", "length") == rows(whole, "k", "length")
    assert whole.summary.sites == 680
    assert whole.summary.dropped_sites == {"outside the callable regions": 290}
    flags = "--populations", "populations.txt", "--pop", "A", "--pop", "B", "-o", "loci.csv"
    run = command("count", "genome", *flags)
    assert "but not which" in " ".join((run.out + run.err).split())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1\t200\t50", "has 4 columns"),
        ("1\t2e2\t50\tAACC", "the position is '2e2'"),
        ("1\t200\t-5\tAACC", "the number of called sites is '-5'"),
        ("1\t200\t0\tAACC", "must be from 1, for this site, to 100"),
        ("1\t200\t101\tAACC", "must be from 1, for this site, to 100"),
        ("1\t100\t1\tAACC", "follows 100"),
        ("2\t0\t1\tAACC", "is before 1"),
        ("1\t200\t50\tAAC", "has 3 alleles, but the input began with 4"),
        ("1\t200\t50\tAACC,", "has 0 alleles"),
        ("1\t200\t50\tAARC", "the alleles are 'AARC'"),
        ("1\t200\t50\tAA01", "the alleles are 'AA01'"),
    ],
)
def test_a_bad_line_is_named(line, message):
    with pytest.raises(iimjax.InputError, match=f"in.txt, line 3: .*{message}"):
        count(write("in.txt", f"1\t100\t100\tAACC\n\n{line}\n"), TWO)


@pytest.mark.parametrize(
    ("others", "options", "message"),
    [
        ({}, {"populations": {"ann": "A", "ind2": "B"}}, "'ann' is not in in.txt.* to ind2"),
        ({}, {"populations": {"hap0": "A", "hap1": "B"}}, "'hap0' is not in.*hap1 to hap4"),
        ({}, {"populations": TWO | {"ind3": "B"}}, "'ind3' is not in"),
        ({}, {"populations": TWO | {"hap2": "B"}}, "both have haplotype 2"),
        ({}, {"assume_callable": True}, "leave out --assume-callable"),
        ({}, {"exclude": "other.bed"}, "none of its contigs .* is in the input"),
        ({"b.txt": "1 999 9 AACC\n"}, {}, "b.txt, line 1: .*began already in in.txt, line 1"),
        ({"b.txt": "3 999 9 AACCGG\n"}, {}, "b.txt, line 1: .*began with 4"),
        ({"b.mhs": "\n"}, {}, "b.mhs: the file lists no sites"),
        ({"b.txt": "chr pos n alleles\n3 9 9 AACC\n"}, {}, "b.txt, line 1: .*no header"),
        ({"b.csv": "3,999,9,AACC\n"}, {}, "b.csv, line 1: .*with tabs or spaces"),
    ],
)
def test_what_does_not_go_together_is_refused(others, options, message):
    write("other.bed", "chr1\t0\t10\n")
    files = [write(name, text) for name, text in ({"in.txt": LINES} | others).items()]
    with pytest.raises(iimjax.InputError, match=message):
        count(files, **{"populations": TWO} | options)


def test_other_kinds_of_file_are_told_apart():
    with pytest.raises(iimjax.InputError, match="one kind of file at a time"):
        count([write("in.txt", LINES), vcf([])], TWO)
    with pytest.raises(iimjax.InputError, match="a BED file"):
        count(write("genes.txt", "1\t10\t900\tCAT\n"), TWO)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 100 100 AC??\n1 200 100 ACAA\n", "25% of the alleles"),
        ("".join(f"c{i} 100 100 ACAA\n" for i in range(20)), "after a contig's last"),
    ],
)
def test_what_would_bias_the_differences_draws_a_warning(text, message):
    with pytest.warns(iimjax.DataWarning) as caught:
        count(write("in.txt", text), TWO)
    assert any(message in str(each.message) for each in caught)
