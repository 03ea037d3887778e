"""Stacks, ipyrad, pyRAD and NEXUS files, and the naming of formats that are not read."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from itertools import combinations, product
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from counting_files import count, rows, write

import iimjax
from iimjax import DataWarning, InputError

LOCUS = {
    "ann1": "ACGTACGTACGTACGTACGT",
    "ann2": "TCGTACGTACGTACGTACGT",
    "bob1": "ACGTACGTACAAACGTACGT",
    "bob2": "ACGTACGTACAAACGTACGT",
}
CODES = {"AG": "R", "CT": "Y", "CG": "S", "AT": "W", "GT": "K", "AC": "M"}


def stacks(loci, place="", raw=False):
    """Each locus maps samples to their alleles."""
    return "# Stacks version 2.66; May 01, 2024\n" + "".join(
        f">CLocus_{n}_Sample_{i}_Locus_{n}_Allele_{k} [{sample}{place}]\n{letters}\n"
        for n, locus in enumerate(loci, 1)
        for i, (sample, alleles) in enumerate(locus.items(), 1)
        for k, letters in enumerate(dict.fromkeys(alleles) if raw else alleles)
    )


def consensus(alleles):
    return "".join(CODES.get("".join(sorted(two)), two[0]) for two in zip(*alleles, strict=True))


def ipyrad(loci, start="", close="|{}|", split=False):
    lines = []
    for n, locus in enumerate(loci):
        for name, alleles in locus.items():
            named = {f"{name}_{i}": one for i, one in enumerate(alleles)}
            named = named if split else {name: consensus(alleles)}
            lines += [f"{start}{label}     {letters}" for label, letters in named.items()]
        lines.append("//     -  * " + close.format(n))
    return "\n".join(lines) + "\n"


def nexus(matrix, format="", after="", size="ntax=2 nchar=10"):
    return (
        f"#NEXUS\nbegin data;\ndimensions {size};\nformat datatype=dna {format};\n"
        f"matrix\n{matrix}\n;\nend;\n{after}"
    )


DOUBLED = {name: (letters, letters) for name, letters in LOCUS.items()}
FILES = Path(__file__).parent / "formats"


def count_example(path, populations="populations.txt"):
    return iimjax.count(path, populations=FILES / populations, pop1="east", pop2="west").summary


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("stacks.fa", (2, 42, 0.119048)),
        ("ipyrad.loci", (2, 40, 0.125)),
        ("one-locus.nex", (1, 20, 0.125)),
    ],
)
def test_each_format_is_told_by_its_content(name, expected):
    Path("in.txt").write_bytes(gzip.compress((FILES / name).read_bytes()))
    for summary in map(count_example, (FILES / name, "in.txt")):
        assert (summary.loci, summary.sites, round(summary.divergence, 6)) == expected


def test_an_alignment_that_is_named_like_a_vcf():
    assert count_example(write("in.vcf", (FILES / "stacks.fa").read_text())).sites == 42


def test_a_population_map_with_a_third_column():
    summary = count_example(FILES / "all-sites.vcf.gz", "populations-with-groups.txt")
    distances = summary.diversity1, summary.diversity2, summary.divergence
    assert (summary.loci, summary.sites) == (2, 1000)
    assert distances == pytest.approx((0.001167, 0.000667, 0.00325), abs=1e-6)
    assert summary.samples == {"east": ("ann1", "ann2"), "west": ("bob1", "bob2")}


def test_a_population_map_with_a_slip():
    with pytest.warns(DataWarning, match=r"'east\.' and 'east'.*left out: 'ann1'"):
        summary = count_example(FILES / "all-sites.vcf.gz", "populations-typo.txt")
    assert summary.samples["east"] == ("ann2",)


@pytest.mark.parametrize(
    "written",
    [
        stacks,
        lambda loci: stacks(loci, "; chr1, 1104, -").removeprefix("# "),
        lambda loci: stacks(loci, raw=True),
        ipyrad,
        lambda loci: ipyrad(loci, close="|{}:chr1:5-35|"),
        lambda loci: ipyrad(loci, split=True),
        lambda loci: ipyrad(loci, ">", "|{}"),
        lambda loci: ipyrad(loci, ">", "", split=True),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_rad_loci_are_diploids(written, seed):
    random = np.random.default_rng(seed)

    def allele():
        return "".join(random.choice(list("ACGT"), 30, p=[0.97, 0.01, 0.01, 0.01]))

    names = ["1A_0", "a-2", "b.1", "b_1"]
    loci = [{name: (allele(), allele()) for name in names[n % 2 :]} for n in range(6)]
    loci[0]["a-2"] = (allele(),) * 2
    counts = count(write("in.txt", written(loci)), dict(zip(names, "AABB", strict=True)))

    def distance(pairs):
        return np.mean([a != b for one, other in pairs for a, b in zip(one, other, strict=True)])

    a, b = (
        [[one for name in group for one in locus.get(name, ())] for locus in loci]
        for group in (names[:2], names[2:])
    )
    within = distance(pair for locus in a for pair in combinations(locus, 2))
    between = distance(pair for two in zip(a, b, strict=True) for pair in product(*two))
    assert counts.summary.diversity1 == pytest.approx(within)
    assert counts.summary.divergence == pytest.approx(between)
    for chrom, pair, k in rows(counts, "chrom", "pair", "k"):
        if pair == 22:  # always the two alleles of one individual
            locus = loci[counts.loci.chrom.names.index(chrom)]
            assert k in [round(30 * distance([locus[name]])) for name in names[2:]]


def test_only_the_alleles_of_stacks_are_phased():
    loci = [{"a": ("A" * 20, "CCCC" + "A" * 16), "b": ("A" * 20,) * 2}] * 12
    counts = count(write("in.txt", stacks(loci)))
    assert {k for pair, k in rows(counts, "pair", "k") if pair == 12} == {0, 4}
    assert counts.summary.uncertain_pairs == 0
    for text in (ipyrad(loci), ipyrad(loci, split=True), ipyrad(loci, ">", split=True)):
        assert count(write("in.txt", text)).summary.uncertain_pairs == 12


def test_one_doubled_allele_does_not_turn_homozygotes_into_haploids():
    text = stacks([{"a": ("AC",), "b": ("AA", "AA")}, {"a": ("AA",), "b": ("AA", "CC")}])
    assert count(write("in.fa", text)).summary.diversity1 == 0


def test_alleles_may_be_listed_as_samples():
    text = ipyrad([{"a": ("AAAA", "CCAA"), "b": ("AAAA", "AAAC")}], split=True)
    with pytest.warns(DataWarning, match="true haplotypes.*'a', 'b'"):
        summary = count(write("in.txt", text), {"a_0": "A", "a_1": "A", "b_1": "B"}).summary
    assert (summary.diversity1, summary.diversity2, summary.divergence) == (0.5, None, 0.5)


def test_stacks_without_names_and_with_a_third_allele():
    text = stacks([{"a": ("AA", "AC"), "b": ("AA", "AA"), "c": ("TT", "TA", "TC")}])
    text = text.replace(" [a]", "").replace(" [b]", "")
    with pytest.warns(DataWarning, match="more than two alleles.*'c at CLocus_1'"):
        counts = count(write("in.fa", text), {"Sample_1": "A", "2": "B", "c": "B"})
    assert counts.summary.divergence == 0.25


PAIR = "a ACGTACGTAC\nb ACGTACGTTT"


@pytest.mark.parametrize(
    "text",
    [
        nexus("a ACGTA\nCGTAC\nb\nACGT ACGT TT"),
        nexus("a ACGTACGTAC b ACGTACGTTT"),
        nexus("a ACGTA\nb ACGTA\n\n[6]\na CGTAC [10]\nb CGTTT", "interleave"),
        nexus("a ACGTA\nb .....\na CGTAC\nb ...TT", "MATCHCHAR = . Interleave=yes missing=N"),
        nexus("[it's; [nested]]'a' ACGT[x]ACGTAC\n'x-1; [y]''s^b' acguacgutt", "interleave=no"),
        nexus("a ACGTACGTAC0.\nb ACGTACGTTTAA", "missing=0 gap=.", size="nchar=12"),
        nexus(PAIR, after="begin trees; tree t = [&U] (a,b); end;\nbegin paup; log; end"),
        nexus(PAIR, after="begin sets; charset all = 1-.; end;"),
        "#nexus\nBEGIN TAXA; DIMENSIONS NTAX=2; TAXLABELS a b; END;\nBEGIN CHARACTERS;\n"
        'DIMENSIONS NCHAR=10; FORMAT DATATYPE=DNA SYMBOLS="A C G T" LABELS=left;'
        f"MATRIX {PAIR}; END;",
    ],
)
def test_nexus_layouts(text):
    assert rows(count(write("in.nex", text)), "k", "length") == [(2, 10)]


def test_nexus_states_in_brackets_and_names_with_spaces():
    matrix = "'a 1' A{AG}\nb-2 AA\na_1 (C T){ACG}{A-}\nb-2 AAA"
    text = nexus(matrix, "interleave", size="nchar=5")
    counts = count(write("in.nex", text), {"a_1": "A", "b-2": "B"}, diploid_rows=True)
    assert rows(counts, "pair", "k", "length")[0] == (11, 2, 3)


@pytest.mark.parametrize(
    "sets",
    [
        "charset 0 = 1-6; charset 1 = 7-10;",
        "charpartition loci = one: 1-6, two: 7-10; exset * untitled = ;",
        "CHARSET 'b c'=7 - .; charset a = 1-6; charset all = 1-10; charset both = a 'b c';",
        r"charset a1 = 1-4\3; charset a2 = 2-5\3; charset a3 = 3-6\3; charset b = 7-10;",
    ],
)
def test_character_sets_are_loci(sets):
    counts = count(write("in.nex", nexus(PAIR, after=f"begin sets; {sets} end;")))
    assert rows(counts, "k", "length") == [(0, 6), (2, 4)]


@pytest.mark.parametrize(
    ("sets", "message", "lengths"),
    [
        ("charset a = 1-6; charset b = 5-10;", "not used as loci", [10]),
        ("charset a = 1-3; charset b = 6-10;", "the 2 sites between", [3, 2, 5]),
        ("exset * bad = 1-3;", "that EXSET names were counted too", [10]),
    ],
)
def test_character_sets_that_are_no_division_lose_no_site(sets, message, lengths):
    with pytest.warns(DataWarning, match=message):
        counts = count(write("in.nex", nexus(PAIR, after=f"begin sets; {sets} end;")))
    assert counts.loci.length.tolist() == lengths


def test_each_matrix_is_a_locus():
    text = nexus(PAIR) + nexus("b AC\na AA", size="nchar=2")
    assert rows(count(write("in.nex", text)), "k", "length") == [(2, 10), (1, 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (stacks([DOUBLED])[:-5], "CLocus_1: the rows differ in length: 'bob2' has 16"),
        (stacks([DOUBLED]) * 2, "allele 0 of 'ann1' at CLocus_1 is there twice"),
        (ipyrad([DOUBLED] * 2)[:-30], "line 6: no // line closes the last locus"),
        ("a ACGT\nb ACG\n// |7|\n", r"line 1 \(locus 7\).*'b' has 3"),
        ("a A*\nb AC\n// |7|\n", r"'a' has '\*' in column 2"),
        (">a\nMLEF\n>b\nMLEF\n", "amino acids"),
        ("2 3\na 012\nb 210\n", "codes of SNPs"),
        ("a AC\nb AC\na AC\n// |7|\n", "2 rows are named 'a'; the // line"),
        (nexus("a ACGTACGTA\nb ACGTACGTTT"), "line 5: NCHAR is 10, but 'a' has 9"),
        (nexus(PAIR, size="ntax=3 nchar=10"), "NTAX is 3, but the matrix has 2"),
        (nexus(PAIR)[:-12], "line 5: no ; closes 'matrix'"),
        (nexus("[" + PAIR), "line 6: no ] closes"),
        (nexus(PAIR).replace("dna", "protein"), "DATATYPE=protein"),
        (nexus(PAIR).replace("dna", "mixed(dna:1-5, standard:6-10)"), "standard.*only DNA"),
        (nexus("a 0{01}\nb 12", size="nchar=2").replace("datatype=dna", ""), "numbers for states"),
        (nexus(PAIR, "transpose"), "TRANSPOSE is not read"),
        (nexus(PAIR, after="begin sets; charset a = 1-11; end;"), "'a' has 1-11"),
        ("#NEXUS\nbegin trees; tree t = (a,b); end;\n", "no DATA or CHARACTERS block"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=f"faulty.txt.*{message}"):
        count(write("faulty.txt", text))


@pytest.mark.parametrize("datatype", ["mixed(dna:1-5,dna:6-10)", "Mixed (DNA: 1-5, RNA: 6-10)"])
def test_a_mixed_nexus_matrix_of_nothing_but_dna(datatype):
    text = nexus("a ACGTACGTAx\nb ACGTACGTTT", "missing=x").replace("dna", datatype)
    assert count(write("mixed.nex", text)).summary.divergence == pytest.approx(1 / 9)


def archive(kind):
    stream, content = io.BytesIO(), b">a\nAC\n>b\nAA\n"
    if kind == "xlsx":
        openpyxl.Workbook().save(stream)
    elif kind == "tar":
        with tarfile.open(fileobj=stream, mode="w:gz") as packed:
            packed.addfile(tarfile.TarInfo("locus.fa"))
    else:
        with zipfile.ZipFile(stream, "w") as packed:
            packed.writestr(kind, content)
    return stream.getvalue()


OTHERS = {
    "BAM.*bcftools call": gzip.compress(b"BAM\x01\0\0\0\0"),
    "CRAM": b"CRAM\x03\0",
    "SAM": b"@HD\tVN:1.6\n",
    "FASTQ": b"@read\nACGT\n+\nIIII\n",
    "PLINK .bed.*plink2": b"\x6c\x1b\x01\xff\0",
    "PLINK .ped": b"f a 0 0 1 -9 A A C T\n",
    "MAF": b"##maf version=1\na score=1\ns a.1 0 2 + 9 AC\n",
    "Clustal.*AlignIO": b"CLUSTAL W (1.83) multiple sequence alignment\n\na AC\nb AA\n",
    "Stockholm": b"# STOCKHOLM 1.0\na AC\nb AA\n//\n",
    "XMFA": b"> 1:1-2 + a\nAC\n> 2:1-2 + b\nAA\n=\n",
    "GenBank": b"LOCUS       AB1 2 bp\nORIGIN\n 1 ac\n//\n",
    "GenePop": b"A title\nloc1\nloc2\nPop\na ,  0101 0102\n",
    "STRUCTURE": b"a\t\t\t3\t3\t0\t2\na\t\t\t3\t-9\t0\t2\nb\t\t\t1\t1\t0\t2\n",
    "EIGENSTRAT": b"2220\n0922\n",
    "output of ms": b"ms 2 1 -t 5\n1 2 3\n\n//\nsegsites: 2\npositions: 0.1 0.2\n01\n10\n",
    "G-PhoCS": b"1\n\nlocus0 2 2\na AC\nb AA\n",
    "Stacks' consensus.*--fasta-samples": b"# Stacks version 2\n>CLocus_1\nAC\n>CLocus_2\nAA\n",
    "VCF without its header": b"1\t5\t.\tA\tC\t.\t.\t.\tGT\t0/1\n",
    "table of loci.*iimjax fit": b"chrom,start,pair,k\n1,0,12,3\n",
    "--populations": b"a\teast\nb\twest\n",
    "BED file": b"1\t0\t500\n",
    "table of genotypes": b"#CHROM\tPOS\ta\tb\n1\t5\tA/A\tA/C\n",
    "table from Stacks": b"# Catalog Locus ID\tCnt\ta\tb\n1\t2\tA/C\tA/A\n",
    "pooled reads": b"2R\t23\tT\t0:7:0:0:0:0\n",
    "frequency spectrum": b"1 observations\n\td0_0\td0_1\n",
    "IMa": b"A title\n2\nA B\n(0,1):2\n1\nlocus 1 1 2 I 1\na         AC\nb         AA\n",
    "Newick": b"((a,b),c);\n",
    "zip archive": archive("locus.fa"),
    "tsunzip": archive(".zgroup"),
    "tar archive": archive("tar"),
    "spreadsheet": archive("xlsx"),
    "bunzip2": bz2.compress(b">a\n", 1),
    "unxz": lzma.compress(b">a\n", preset=0),
    "unzstd": b"\x28\xb5\x2f\xfd\0",
}


@pytest.mark.parametrize("message", OTHERS)
def test_other_formats_are_named_with_what_to_do(message):
    Path("data").write_bytes(OTHERS[message])
    with pytest.raises(InputError, match=f"^data: this is .*{message}"):
        count("data")


@pytest.mark.parametrize("message", ["BAM.*bcftools call", "zip archive", "FASTQ"])
def test_a_wrong_suffix_does_not_mislead(message):
    Path("data.vcf.gz").write_bytes(OTHERS[message])
    with pytest.raises(InputError, match=message):
        count("data.vcf.gz")
