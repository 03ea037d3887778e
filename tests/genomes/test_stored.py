"""The genotypes that `infer` stores, against the calls that they were read from."""

import json
import zipfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iimjax
from iimjax.genomes.counting import count_genome
from iimjax.genomes.options import checked_infer_options
from iimjax.genomes.stored import genotypes
from iimjax.genomes.stored.bits import unpacked
from iimjax.genomes.stored.genotypes import MOST_INDIVIDUALS, Roster, batches, masked, without
from iimjax.genomes.stored.store import open_counts
from iimjax.sequences.sites import BASES, Sites
from iimjax.support.progress import silent
from tests.sequences.counting_files import fasta, record, vcf

FORMAT_1 = Path(__file__).parents[1] / "scan" / "released" / "counts.zip"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(files, populations, **options):
    """What the file says of itself, and its batches."""
    given = {"populations": populations, "pop1": "A", "pop2": "B"} | options
    count_genome(list(map(Path, files)), [], checked_infer_options(given), Path("c.zip"), silent)
    with open_counts(Path("c.zip")) as counts:
        return counts.about, list(counts)


def sites_of(batch):
    """Each place's contig and position."""
    islands = zip(batch.chrom.tolist(), batch.start, batch.span, batch.first, strict=True)
    return {
        first + i: (chrom, int(start + i))
        for chrom, start, span, first in islands
        for i in range(span)
    }


def alleles(about, found):
    """By individual, contig and position: the bases at the variable sites."""
    letters, held = {bit: base for base, bit in BASES.items()} | {0: ""}, {}
    for batch in found:
        sites = sites_of(batch)
        for number, row in zip(batch.individual, batch.bases.tolist(), strict=True):
            for place, base in zip(batch.variable, row, strict=True):
                key = about["individuals"][number], *sites[place]
                held[key] = held.get(key, "") + letters[base]
    return {key: value for key, value in held.items() if value}


def test_every_ploidy_is_kept_under_its_name():
    records = [record(5, "A>C", "0/1/1/1 1 0/0 0/0/1"), record(9, "G>T", "0/0/0/0 . 1/1 1/1/1")]
    populations = {"d": "B", "a": "A", "b": "B", "c": "A"}
    about, found = stored([vcf(records, "abcd")], populations, assume_callable=True)
    assert about["format"] == 2
    assert found[0].species.tolist() == [0] * 6 + [1] * 4
    assert alleles(about, found) == {
        ("a", "1", 4): "ACCC", ("b", "1", 4): "C", ("c", "1", 4): "AA", ("d", "1", 4): "AAC",
        ("a", "1", 8): "GGGG", ("c", "1", 8): "TT", ("d", "1", 8): "TTT",
    }  # fmt: skip


def test_of_too_many_individuals_the_seed_draws_some():
    names = [f"s{i}" for i in range(MOST_INDIVIDUALS + 23)]
    populations = dict.fromkeys(names, "A") | dict.fromkeys(names[-3:], "B")
    file = vcf([record(5, "A>C", " ".join(["0/1"] * len(names)))], names)
    drawn = []
    for seed in (1, 1, 2):
        about, [batch] = stored([file], populations, assume_callable=True, seed=seed)
        assert np.bincount(batch.species).tolist() == [2 * MOST_INDIVIDUALS, 6]
        assert about["is_subset"]
        drawn.append(about["individuals"])
    assert drawn[0] == drawn[1] != drawn[2]


def test_in_alignments_an_individual_keeps_its_number_from_batch_to_batch():
    same = "A" * 30
    loci = [
        {"1^b": same + "C", "1^c": same + "G", "2^c": same + "T"},
        {"2^c": same + "C", "1^a": same + "T", "2^a": same + "A", "1^b": same + "G"},
        {"1^many": same + "A", "2^many": same + "C", "3^many": same + "G", "1^c": same + "T"},
    ]
    files = [fasta(rows, f"l{i}.fa") for i, rows in enumerate(loci)]
    with patch.object(genotypes, "_BATCH_SITES", 1), patch("iimjax.sequences.sites.BATCH_CELLS", 1):
        about, found = stored(files, {"a": "A", "c": "B", "b": "A", "many": "A"})
    assert len(found) == 3
    assert {(name, locus): x for (name, locus, _), x in alleles(about, found).items()} == {
        ("b", "l0"): "C", ("c", "l0"): "GT",
        ("a", "l1"): "TA", ("b", "l1"): "G", ("c", "l1"): "C",
        ("many", "l2"): "A", ("many (2)", "l2"): "C", ("many (3)", "l2"): "G", ("c", "l2"): "T",
    }  # fmt: skip


def random_batch(seed):
    """Two contigs, with gaps and missing calls; the last of the five individuals is an outgroup."""
    rng, width = np.random.default_rng(seed), 40
    position = np.cumsum(rng.choice([1, 1, 1, 5, 70], (2, width)), 1)
    sites = Sites(
        chrom=["x", "y"],
        start=position[:, 0],
        end=position[:, -1] + 1,
        width=np.array([width, width]),
        group=np.array([0, 1, 0, 1, 2]),
        bases=rng.choice([0, 1, 2], (5, 2, 2 * width), p=[0.2, 0.7, 0.1]).astype(np.uint8),
        phase=np.zeros((5, 2 * width), np.int8),
        position=position.ravel(),
        weight=np.ones(2 * width, np.int64),
    )
    [batch] = batches([sites], Roster(0), False, 0)
    return batch


@given(st.integers(0, 1000), st.sets(st.integers(0, 3), max_size=3))
def test_without_some_individuals_only_what_still_varies_is_variable(seed, gone):
    batch = random_batch(seed)
    rest, rows = without(batch, gone), [each not in gone for each in batch.individual]
    columns = [len(set(column) - {0}) > 1 for column in batch.bases[rows].T.tolist()]
    assert rest.variable.tolist() == batch.variable[columns].tolist()
    assert rest.bases.tolist() == batch.bases[rows][:, columns].tolist()
    assert rest.called.tolist() == batch.called[rows].tolist()
    assert set(rest.individual) == {0, 1, 2, 3} - gone


@given(st.integers(0, 1000), st.lists(st.tuples(st.integers(0, 700), st.integers(1, 200))))
def test_masked_spans_lose_their_calls_and_nothing_else_does(seed, spans):
    batch, ends = random_batch(seed), np.cumsum(np.reshape(spans, (-1, 2)), 1).astype(int)
    rest = masked(batch, {"y": ends, "z": ends})
    shown = [
        place
        for place, (chrom, at) in sites_of(batch).items()
        if chrom != "y" or not any(low <= at < high for low, high in ends)
    ]
    for field in ("called", "outgroup_called"):
        before, after = (unpacked(getattr(each, field)) for each in (batch, rest))
        assert (after == before & np.isin(np.arange(before.shape[-1]), shown)).all()
    for places, values in (("variable", "bases"), ("diverged", "divergence")):
        kept = np.isin(getattr(batch, places), shown)
        assert getattr(rest, places).tolist() == getattr(batch, places)[kept].tolist()
        assert getattr(rest, values).tolist() == getattr(batch, values)[..., kept].tolist()


def test_format_1_is_read_whole_and_its_individuals_get_names():
    with open_counts(FORMAT_1) as counts, np.load(FORMAT_1) as plain:
        assert counts.about["format"] == 1
        for number, batch in enumerate(counts):
            for name, array in batch._asdict().items():
                assert array.tolist() == plain[f"{number}/{name}"].tolist()
        names = counts.about["individuals"]
        assert len(set(names)) == len(set(batch.individual))
        for number, species in zip(batch.individual, batch.species, strict=True):
            assert names[number].endswith(counts.about["species"][species])


def test_a_later_format_is_refused():
    with zipfile.ZipFile("c.zip", "w") as archive:
        archive.writestr("about.json", json.dumps({"format": 3}))
    with pytest.raises(iimjax.InputError, match="Upgrade"), open_counts(Path("c.zip")):
        pass
