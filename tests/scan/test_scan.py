"""`scan` as its users meet it. `validation.scan` has the statistical evidence."""

import gzip
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import iimjax
from iimjax.verdicts import LeftOut, Relatives
from tests.cli.test_processes import finish, joining, start
from tests.scan.folders import RELEASED, folder_of
from validation.genomes import Story
from validation.mosaics import Mosaic, truth, write_mosaic
from validation.scan import auc

STORY = Story(flow=(1, 1), split=3, flowing=(0, 0.5), ratio=0.4, diploids=3)
MOSAIC = Mosaic(STORY, windows=60, window=30_000, chromosomes=2, barriers=0.2)
QUICK = {"window": MOSAIC.window, "simulations": 500}
FLAGS = ["--window", MOSAIC.window, "--simulations", 500]
GAP = 90_000, 120_000  # of chr2, which was not called


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("scan")
    write_mosaic(MOSAIC, 1, home / "genome.vcf.gz", home / "samples.txt", home / "rates.txt")
    end = MOSAIC.windows // 2 * MOSAIC.window
    (home / "called.bed").write_text(f"chr1\t0\t{end}\nchr2\t0\t{GAP[0]}\nchr2\t{GAP[1]}\t{end}\n")
    inputs = home / "genome.vcf.gz", home / "samples.txt"
    folder_of(*inputs, STORY, home / "out", callable=home / "called.bed")
    return home


@pytest.fixture(scope="module")
def result(home):
    return iimjax.scan(home / "out", home / "windows.tsv", **QUICK)


def test_barriers_are_found_and_the_files_agree(home, result):
    table, true = result.to_frame(), truth(MOSAIC, 1)
    thin = (table.status == "thin").to_numpy()
    assert table[thin][["chrom", "start", "sites", "loci"]].values.tolist() == [
        ["chr2", GAP[0], 0, 0]
    ]
    assert table[thin][["p", "size_factor", "flow_factor"]].isna().all(axis=None)
    fitted, barrier = table[~thin], true.flow[~thin] == 0
    assert auc(fitted.statistic.to_numpy(), barrier) > 0.9
    assert (fitted.p[barrier] < 0.05).mean() > 0.6
    assert (fitted.p[~barrier] < 0.05).mean() < 0.15
    assert np.corrcoef(fitted.size_factor, true.size[~thin])[0, 1] > 0.6
    for name in ("size", "flow"):
        assert fitted[f"{name}_factor"].between(fitted[f"{name}_low"], fitted[f"{name}_high"]).all()
    low, high = result.barriers.share.interval
    assert low < MOSAIC.barriers < high

    pd.testing.assert_frame_equal(pd.read_table(home / "windows.tsv"), table, check_dtype=False)
    bed = pd.read_table(home / "windows.bed", names=["chrom", "start", "end", "kind", "score"])
    bed = bed[bed.kind == "barrier"]
    assert (bed.end - bed.start).sum() == MOSAIC.window * (table.q < 0.05).sum() > 0
    assert (home / "windows.pdf").read_bytes().startswith(b"%PDF")
    assert "resisted gene flow" in (home / "out" / "report.html").read_text()
    result.save(home / "scan.json")
    assert iimjax.load(home / "scan.json") == result

    # Diversity and divergence, straight from the VCF.
    lines = gzip.decompress((home / "genome.vcf.gz").read_bytes()).decode().splitlines()
    rows = [line.split("\t") for line in lines if line.startswith("chr1")]
    alleles = np.array(["/".join(row[9:]).split("/") for row in rows if int(row[1]) <= 30_000])
    differ = (alleles[:, :, None] != alleles[:, None]).sum(0) / 30_000
    assert table.dxy[0] == pytest.approx(differ[:6, 6:].mean(), rel=1e-4)
    assert table.pi2[0] == pytest.approx(differ[6:, 6:].sum() / 30, rel=1e-4)


def test_sliding_windows_with_a_map_of_one_chromosome(home, command, tmp_path):
    lines = (home / "rates.txt").read_text().splitlines(keepends=True)
    (tmp_path / "map").write_text("".join(x.removeprefix("chr") for x in lines if "chr2" not in x))
    more = ["--step", 10_000, "--genetic-map", tmp_path / "map", "--json"]
    run = command("scan", home / "out", *FLAGS, *more, "-o", tmp_path / "w.tsv")
    found = json.loads(run.out)
    starts = np.array(found["windows"]["start"])
    assert starts.tolist() == 2 * list(range(0, 870_001, 10_000))
    assert found["rates_from"] == ["map"]
    assert any("The genetic map does not cover 5" in note for note in found["notes"])
    statistic = np.array(found["windows"]["statistic"], float)[starts % 30_000 == 0]
    known = ~np.isnan(statistic)
    assert auc(statistic[known], truth(MOSAIC, 1).flow[known] == 0) > 0.9


def test_without_gene_flow_there_are_only_sizes(command, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "out")
    run = command("scan", folder, *FLAGS, "--window", 10_000, "-o", tmp_path / "w.tsv")
    assert "nothing to resist" in run.out
    table = pd.read_table(tmp_path / "w.tsv")
    assert table.size_factor.notna().all()
    assert table[["flow_factor", "statistic", "p", "q"]].isna().all(axis=None)
    assert set(table.status) == {"untested"}
    assert (tmp_path / "w.bed").read_text() == ""


def changed(folder, copy, **genome):
    inference = iimjax.load(shutil.copytree(folder, copy) / "result.json")
    replace(inference, genome=replace(inference.genome, **genome)).save(copy / "result.json")
    return copy


def test_what_infer_left_out_is_not_used_and_never_marked(home, result, tmp_path):
    before = result.to_frame()
    clearest, nicked = (before.loc[i] for i in before.statistic.nlargest(2).index)
    spans = [(clearest, 5000, 20_000), (nicked, 100, 600)]
    spans = [LeftOut(x.chrom, int(x.start) + a, int(x.start) + b, "odd") for x, a, b in spans]
    folder = changed(home / "out", tmp_path / "out", left_out_windows=tuple(spans))
    found = iimjax.scan(folder, tmp_path / "w.tsv", **QUICK)
    after = found.to_frame()
    assert after.status[[clearest.name, nicked.name]].tolist() == ["left out", "barrier"]
    assert after.loc[clearest.name, ["p", "p_excess", "size_factor"]].isna().all()
    lost = before.sites - after.sites
    assert lost[lost != 0].to_dict() == {clearest.name: 15_000, nicked.name: 500}
    assert any("reach into 2 windows" in note for note in found.notes)
    assert any(note.startswith("1 window had under") for note in found.notes)


def test_a_barrier_that_infer_found_too_divergent_is_still_scanned(home, result, tmp_path):
    before = result.to_frame()
    clearest = before.loc[before.statistic.idxmax()]
    span = LeftOut(clearest.chrom, int(clearest.start), int(clearest.end), "far too divergent")
    folder = changed(home / "out", tmp_path / "out", left_out_windows=(span,))
    after = iimjax.scan(folder, tmp_path / "w.tsv", **QUICK).to_frame()
    assert after.status[clearest.name] == "barrier"


def test_a_large_sample_is_thinned_and_relatives_are_left_out(tmp_path):
    mosaic = Mosaic(STORY._replace(diploids=13), windows=2, window=20_000, chromosomes=1)
    inputs = tmp_path / "genome.vcf.gz", tmp_path / "samples.txt"
    write_mosaic(mosaic, 1, *inputs, tmp_path / "rates.txt")
    names = [line.split()[0] for line in inputs[1].read_text().splitlines()]
    twins = [Relatives((names[0], name), 0.5, "duplicates", name) for name in names[1:6]]
    folder = folder_of(*inputs, mosaic.story, tmp_path / "all")
    found = iimjax.scan(changed(folder, tmp_path / "out", relatives=tuple(twins)), window=20_000)
    assert found.sequences == (16, 20)
    assert any(repr(names[1]) in note and "related" in note for note in found.notes)
    assert any("Of the 13 individuals" in note and "used 10" in note for note in found.notes)


def test_too_few_windows_are_listed_but_not_fitted(home):
    found = iimjax.scan(home / "out", window=500_000)
    assert found.windows["end"] == 2 * [500_000, 900_000]
    assert found.windows["p"] == 4 * [None]
    assert "Try a smaller --window" in found.notes[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--window", 50], "holds about"),
        (["--window", 1000, "--step", 2000], "leaves gaps"),
        (["--window", 1000, "--step", 1], "a hundredth"),
        (["--window", 1000, "--fdr", 1], "between 0 and 1"),
        (["--window", 1000, "--genetic-map", "absent"], "absent"),
        (["--window", 1000, "-o", "w.bed"], "end the name in .tsv"),
        (["--window", 1000, "-o", "out/estimates.tsv"], "would replace"),
        (["--window", 1000, "-o", "out/history.tsv"], "would replace"),
    ],
)
def test_bad_options_are_refused(home, command, monkeypatch, flags, message):
    monkeypatch.chdir(home)
    run = command("scan", "out", "-o", "refused.tsv", *flags)
    assert run.status == 2
    assert message in run.err
    assert not (home / "refused.tsv").exists()


def test_a_folder_that_cannot_serve_is_refused(home, tmp_path):
    def refused(message):
        with pytest.raises(iimjax.InputError, match=message):
            iimjax.scan(tmp_path, window=30_000)

    refused("holds no result.json; run infer first")
    shutil.copy(home / "out" / "result.json", tmp_path)
    shutil.copy(RELEASED / "counts.zip", tmp_path)
    refused("not of one run")
    inference = iimjax.load(tmp_path / "result.json")
    verdict = replace(inference.verdict, gene_flow="inconclusive", reason="Too few loci.")
    replace(inference, verdict=verdict, history=()).save(tmp_path / "result.json")
    refused("inconclusive.*Too few loci")


@pytest.mark.slow
def test_two_processes_give_the_answer_of_one(home, result, tmp_path):
    words = ["scan", home / "out", *FLAGS, "-o", tmp_path / "w.tsv", "--json"]
    ends = [finish(x) for x in [start(*words, *flags) for flags in joining(2)]]
    assert json.loads(ends[0][0])["windows"] == result.windows
    assert ends[1][0] == ""
