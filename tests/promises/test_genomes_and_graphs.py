"""What the release at commit 8198987 promised of `infer`, `scan` and graphs.

Its own code wrote the files in `8198987/`: never rewrite them. The folder `inferred` is of 1.2 Mb
with gene flow, simulated for three diploids of each species, and lacks its figures and its report.
"""

import json
import shutil
from pathlib import Path

import demes
import numpy as np
import pandas as pd
import pytest

import iimjax
from iimjax.genomes.stored.store import open_counts
from tests.promises.test_promises import assert_alike

RELEASE = Path(__file__).with_name("8198987")
COUNTED = "chrom", "start", "end", "sites", "variable_sites", "loci", "fst", "dxy", "pi1", "pi2"


def stored(name):
    return json.loads((RELEASE / name).read_text())


def lost_keys(now, then, place=""):
    """The keys that the JSON had, and has no more. What no longer applies may be null or empty."""
    if isinstance(then, dict) and now is not None:
        for key, value in then.items():
            if key not in now:
                yield f"{place}.{key}"
            elif key != "libraries":  # its keys are those that the run happened to use
                yield from lost_keys(now[key], value, f"{place}.{key}")
    elif isinstance(then, list) and then:
        for each in now or ():
            yield from lost_keys(each, then[0], f"{place}[]")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASE / "inferred", tmp_path / "inferred")


@pytest.mark.parametrize("name", ["inferred/result.json", "scan.json", "graph.json"])
def test_a_result_opens_whole_and_is_shown(name, command, tmp_path):
    loaded = iimjax.load(RELEASE / name)
    assert json.loads(loaded.to_json()) == stored(name)
    assert not loaded.to_frame().empty
    assert str(loaded)
    assert loaded._repr_html_()
    run = command("plot", RELEASE / name, "-o", tmp_path / "figure.png")
    assert run.status == 0, run.err


def test_a_stored_inference_gives_its_tables_its_graph_and_a_report(tmp_path):
    result = iimjax.load(RELEASE / "inferred" / "result.json")
    assert "1,790,000" in str(result)
    assert len(result.to_frame("models")) == len(result.models)
    assert len(result.to_frame("identities")) == len(result.evidence.identities)
    result.to_demes().assert_close(demes.load(RELEASE / "inferred" / "history.yaml"), rel_tol=1e-3)
    result.report(tmp_path / "report.html")
    assert "1,790,000" in (tmp_path / "report.html").read_text()


def test_the_counts_open_whole():
    file, genome = RELEASE / "inferred" / "counts.zip", stored("inferred/result.json")["genome"]
    with open_counts(file) as counts, np.load(file) as plain:
        assert counts.about.items() >= json.loads(plain["about.json"]).items()
        [batch] = counts
        for name in ("chrom", "start", "span", "species", "called", "variable", "bases"):
            assert np.array_equal(getattr(batch, name), plain[f"0/{name}"])
    assert (batch.span.sum(), len(batch.variable)) == (genome["sites"], genome["variable_sites"])


def test_the_folder_can_be_inferred_from_again(folder, command, tmp_path):
    run = command("infer", folder, "-o", tmp_path / "new", "--json")
    assert run.status == 0, run.err
    now, then = json.loads(run.out), stored("inferred/result.json")
    assert list(lost_keys(now, then)) == []
    assert (now["verdict"]["gene_flow"], now["scale"]) == ("supported", then["scale"])
    for name in ("sites", "variable_sites", "sequences", "diversities", "divergence"):
        assert now["genome"][name] == pytest.approx(then["genome"][name], rel=0.05)
    written = {file.name for file in (tmp_path / "new").iterdir()}
    assert written >= set((RELEASE / "inferred-files.txt").read_text().split())
    new, old = (pd.read_table(each / "estimates.tsv") for each in (tmp_path / "new", folder))
    assert list(new)[: old.shape[1]] == list(old)
    assert set(new["name"]) >= set(old["name"])


def test_the_folder_can_be_scanned(folder, command, tmp_path):
    flags = "--window", 30_000, "--simulations", 500, "--json"
    run = command("scan", folder, *flags, "-o", tmp_path / "windows.tsv")
    assert run.status == 0, run.err
    now, then = json.loads(run.out), stored("scan.json")
    assert list(lost_keys(now, then)) == []
    for name in COUNTED:
        assert_alike(now["windows"][name], then["windows"][name], rel=1e-4)
    # Another release of msprime may simulate other windows from the same seed.
    for name in ("statistic", "size_factor"):
        assert np.corrcoef(now["windows"][name], then["windows"][name])[0, 1] > 0.9
    new, old = (pd.read_table(each / "windows.tsv") for each in (tmp_path, RELEASE))
    assert list(new)[: old.shape[1]] == list(old)
    new, old = (pd.read_table(each / "windows.bed", header=None) for each in (tmp_path, RELEASE))
    assert new.dtypes.tolist() == old.dtypes.tolist()


def test_a_graph_gives_the_same_json_and_numbers(command):
    model = "--graph", RELEASE / "graph.yaml", "--parameters", RELEASE / "graph-options.yaml"
    run = command("fit", RELEASE / "three.csv.gz", *model, "--mutation-rate", 2e-5, "--json")
    now, then = json.loads(run.out), stored("graph.json")
    assert list(lost_keys(now, then)) == []
    assert now["provenance"]["options"].items() >= then["provenance"]["options"].items()
    new, old = (each["datasets"][0]["fits"]["graph"] for each in (now, then))
    assert new["model"] == old["model"]
    assert new["loglik"] == pytest.approx(old["loglik"], rel=0, abs=1e-5)
    assert_alike(new["parameters"], old["parameters"], rel=2e-3)
