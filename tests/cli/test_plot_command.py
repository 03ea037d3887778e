"""`iimjax plot`, and the names that it gets from `count`."""

import json
import shutil
from pathlib import Path

import demes
import pytest

import iimjax
from iimjax.report.figures.choosing import Request, draw
from tests.report import made_inferences as inferences
from tests.report.drawn import words

TESTS = Path(__file__).parents[1]
RELEASE, STORED = TESTS / "promises" / "0.1.0", TESTS / "report" / "stored"
INFERRED = TESTS / "genomes" / "format-1"


def text_of(result, **asked):
    figure, remark = draw(result, Request(**asked))
    return " ".join([*map(words, figure.axes), remark])


@pytest.mark.parametrize(
    ("path", "flags"),
    [
        (RELEASE / "nine.json", ["--model", "gim"]),
        (RELEASE / "profile.json", ["--figure", "profile", "--quantity", "V"]),
        (RELEASE / "goodness.json", ["--pair", 12]),
        (RELEASE / "study.json", ["--figure", "qq", "--width", 5]),
    ],
)
def test_a_stored_result_becomes_a_pdf_with_real_fonts(path, flags, command, tmp_path):
    run = command("plot", path, *flags, "-o", tmp_path / "figure.PDF")
    assert (run.status, run.out) == (0, "")
    content = (tmp_path / "figure.PDF").read_bytes()
    assert content.startswith(b"%PDF") and b"/FontFile2" in content and b"/Type3" not in content


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [*(x for x in sorted(RELEASE.glob("*.json")) if x.stem != "interface"),
             *sorted(STORED.glob("*.json"))], ids=lambda path: path.stem
)  # fmt: skip
def test_every_stored_result_has_a_figure(path, command, tmp_path):
    assert command("plot", path, "-o", tmp_path / "figure.png").status == 0
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_folder_of_infer_stands_for_its_result(command, tmp_path):
    inferences.supported().save(tmp_path / "result.json")
    assert command("plot", tmp_path, "-o", tmp_path / "history.svg").status == 0
    assert "D. mauritiana" in (tmp_path / "history.svg").read_text("utf-8")
    assert "nothing was fitted" in command("plot", INFERRED, "-o", tmp_path / "fit.svg").err


def test_a_scan_is_drawn_from_its_json(command, tmp_path):
    inferences.scan().save(tmp_path / "scan.json")
    assert command("plot", tmp_path / "scan.json", "-o", tmp_path / "scan.svg").status == 0
    assert "resists gene flow" in (tmp_path / "scan.svg").read_text("utf-8")


def test_a_choice_that_the_user_did_not_make_is_told():
    batch = iimjax.load(STORED / "format1-batch.json")
    assert "--dataset chooses another" in text_of(batch)
    assert "--dataset" not in text_of(batch, dataset=batch[0].name)
    assert "is inconclusive" in text_of(inferences.no_model_fits(), pair="12")


def test_populations_can_be_renamed():
    goodness = iimjax.load(RELEASE / "goodness.json")
    assert "Between sim and mel" in text_of(goodness, pair="12", name=["sim", "mel"])
    assert "sim and mel, in windows" in text_of(inferences.scan(), name=["sim", "mel"])


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("nine", ["--figure", "qq"], "It has history, goodness and profile"),
        ("nine", ["--figure", "goodness"], "Fit again with --goodness"),
        ("nine", ["--figure", "profile"], "--intervals profile"),
        ("nine", ["--model", "imm"], "unknown fitted model 'imm'"),
        ("nine", ["--pair", 12], "--pair does not apply to the figure history"),
        ("nine", ["--name", "one"], "give --name twice"),
        ("nine", ["--width", 86], "it is in inches"),
        ("study", ["--dataset", 1], "this result has one"),
        ("interface", [], "interface.json"),
    ],
)
def test_a_refusal_leaves_an_earlier_figure_alone(name, flags, message, command, tmp_path):
    output = tmp_path / "figure.pdf"
    output.write_text("earlier")
    run = command("plot", RELEASE / f"{name}.json", *flags, "-o", output)
    assert run.status == 2 and message in run.err
    assert output.read_text() == "earlier"


def test_the_output_is_a_figure_and_never_the_input(command, tmp_path):
    assert ".pdf, .svg or .png" in command("plot", INFERRED, "-o", tmp_path / "a.jpg").err
    result = shutil.copy(RELEASE / "nine.json", tmp_path / "result.svg")
    assert "written over an input" in command("plot", result, "-o", result).err


@pytest.mark.slow
def test_names_given_to_count_reach_the_figures_the_report_and_the_graph(command, tmp_path):
    table, page, graph = (tmp_path / name for name in ("loci.csv", "fit.html", "fit.yaml"))
    inputs = (RELEASE / "loci.phy", "--populations", RELEASE / "populations.txt")
    command("count", *inputs, "--pop1", "west", "--pop2", "east", "-o", table)
    options = ("--model", "isolation", "--dataset", 1, "--mutation-rate", 1e-6, "--json")
    run = command("fit", table, *options, "--report", page, "--demes", graph)
    assert json.loads(run.out)["datasets"][0]["fits"]["isolation"]["species"] == ["west", "east"]
    assert [each.name for each in demes.load(graph).demes] == ["ancestral", "west", "east"]
    assert "Population 1 is west, and population 2 is east." in page.read_text("utf-8")

    (tmp_path / "fit.json").write_text(run.out)
    fit = iimjax.load(tmp_path / "fit.json")[0].fits["isolation"]
    assert "west east" in text_of(fit)
    loci = iimjax.read_loci(table).datasets()["1"]
    assert "Between west and east" in text_of(iimjax.goodness_of_fit(fit, loci, replicates=0))
