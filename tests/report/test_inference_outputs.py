import csv
import html
import re
import sys
from dataclasses import replace

import demes
import made_inferences as made
import msprime
import numpy as np
import pytest
from drawn import arrows, collisions, is_solid, widths, words
from matplotlib.figure import Figure
from PIL import Image

import iimjax
from iimjax import DataWarning, InputError, plot
from iimjax.report.figures.panels import offscreen
from iimjax.report.inference import folder
from iimjax.report.inference.methods import methods
from iimjax.verdicts import Epoch, LeftOut, Quantity, Relatives


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(folder, "figures", lambda _: [])


@pytest.mark.parametrize("scale", made.SCALES)
def test_msprime_reads_the_same_history_from_every_scale(scale):
    graph = demes.loads(demes.dumps(made.supported(scale=scale).to_demes()))
    assert graph.time_units == ("years" if scale is made.YEARS else "generations")
    assert ("NOMINAL" in graph.description) == (scale is made.PER_SITE)
    factor = made.RATE / 1e-8 if scale is made.PER_SITE else 1
    demography = msprime.Demography.from_demes(graph)
    one, two = demography["D_simulans"], demography["D_mauritiana"]
    assert (one.initial_size, two.initial_size) == pytest.approx((2e5 * factor, 6e4 * factor))
    times = sorted({each.time for each in demography.events})
    assert times == pytest.approx(factor * np.array([8e4, 2.5e5, 4e5]))
    # Backward in time, lineages leave the species that received the migrants.
    assert 4 * one.initial_size * demography.migration_matrix[one.id, two.id] == pytest.approx(1.2)
    assert demography.migration_matrix[two.id, one.id] * factor == pytest.approx(2.13e-7)
    assert [each.start_size / factor for each in graph["ancestral"].epochs] == pytest.approx(
        [170_000, 120_000]
    )


@pytest.mark.parametrize(
    ("species", "names"),
    [
        (("=1+1", "<b>"), ["pop_1_1", "b"]),
        (("a b", "a_b"), ["a_b_1", "a_b_2"]),
        (("ancestral", "$"), ["pop_ancestral", "pop2"]),
        (("Mäuse", "果蝇²"), ["Mäuse", "果蝇"]),
        (("null", "1"), ["null", "pop_1"]),
    ],
)
def test_any_species_can_name_a_deme(species, names):
    graph = demes.loads(demes.dumps(made.supported(species=species).to_demes()))
    assert [(x.name, x.description) for x in graph.demes[1:]] == [*zip(names, species, strict=True)]


def test_epochs_of_no_length_or_no_change_are_left_out(ax):
    history = (
        Epoch(0.0, 0.0, (1.0, 1.0), (3.0, 3.0)),
        Epoch(5e5, 0.0, (2e5, 1e5), (0.0, 0.0)),
        Epoch(7e5, 5e5, (3e5,), ()),
        Epoch(None, 7e5, (3e5,), ()),
    )
    result = replace(made.not_supported(), history=history)
    graph = result.to_demes()
    assert [len(each.epochs) for each in graph.demes] == [1, 1, 1] and not graph.migrations
    assert len(plot.history(result, ax=ax).patches) == 3


def test_a_split_at_time_0_leaves_the_ancestor(ax):
    history = (Epoch(0.0, 0.0, (1.0, 1.0), (0.0, 0.0)), Epoch(None, 0.0, (3e5,), ()))
    result = replace(made.not_supported(), history=history)
    assert [each.name for each in result.to_demes().demes] == ["ancestral"]
    assert len(plot.history(result, ax=ax).patches) == 1


def test_an_inconclusive_result_has_no_history(ax):
    for export in (
        made.no_model_fits().to_demes,
        lambda: plot.history(made.no_model_fits(), ax=ax),
    ):
        with pytest.raises(InputError, match=r"inconclusive\. No model fits"):
            export()
    with pytest.raises(InputError, match=r"nothing was fitted\. The data are too few"):
        plot.goodness(made.too_few(), ax=ax)


@pytest.mark.parametrize(
    ("timing", "direction", "solid"),
    [
        ("recent", "into1", [True, False]),
        ("early", "both", [True, False]),  # since the interval of the second includes 0
        (None, "both", [False] * 4),
    ],
)
def test_only_established_gene_flow_is_a_solid_arrow(timing, direction, solid, ax):
    plot.history(made.supported(timing, direction), ax=ax)
    assert [is_solid(each) for each in arrows(ax)] == solid
    assert arrows(ax)[0].xy[0] < arrows(ax)[0].xyann[0]  # into the left
    assert ("Dashed" in words(ax)) != all(solid)
    one, two = (each for each in ax.patches if each.get_xy()[:, 1].min() == 0)
    assert one.get_xy()[:, 0].max() < two.get_xy()[:, 0].min()
    assert widths(one)[0] / widths(two)[0] == pytest.approx(200 / 60)
    assert "t₀ = 0.500 Ma (0.450–0.600 Ma)" in words(ax) and "(54,000–72,000)" in words(ax)


def test_the_table_the_figure_and_the_graph_tell_one_history(ax):
    result = made.on_ridge()
    estimates, graph = result.to_frame().set_index("quantity").estimate, result.to_demes()
    one, two = graph["D_simulans"], graph["D_mauritiana"]
    assert (one.size_at(0), two.size_at(0), one.start_time) == tuple(
        estimates[["N1_today", "N2_today", "t0"]]
    )
    assert [(x.dest, x.rate, x.start_time, x.end_time) for x in graph.migrations] == [
        (one.name, estimates["m_into1"], estimates["t0"], 0),
        (two.name, estimates["m_into2"], estimates["t0"], 0),
    ]
    drawn = words(plot.history(result, ax=ax)).replace("\u202f", " ")
    phrases = ["m = 1.50 × 10⁻⁶", "m = 2.13 × 10⁻⁷", "separated at t½ = 0.0600 Ma", "t₀ is vague"]
    assert [each for each in phrases if each not in drawn] == []


def test_a_constant_size_has_the_interval_of_its_mean_and_no_error_bar(ax):
    history = (Epoch(5e5, 0.0, (1.8e5, 7e4), (0.0, 0.0)), Epoch(None, 5e5, (1.5e5,), ()))
    sizes = {
        "N2": Quantity(7e4, (1.48e4, 1.16e6), "individuals"),
        "Na": Quantity(1.5e5, (None, 2e5), "individuals"),
    }
    plot.history(made.with_verdict(replace(made.not_supported(), history=history), sizes), ax=ax)
    phrases = ["N₁ = 180,000 (162,000–216,000)", "(14,800–1,160,000)", "150,000 (below 200,000)"]
    assert [each for each in phrases if each not in words(ax)] == []
    [time] = (each for each in ax.lines if each.get_gid() == "interval")
    assert np.ptp(time.get_xdata()) == 0


@pytest.mark.parametrize("scale", made.SCALES)
def test_times_and_sizes_have_no_powers_of_ten(scale, ax):
    assert "×" not in words(plot.history(made.not_supported(scale=scale), ax=ax))


@pytest.mark.parametrize(
    ("make", "name"), [(made.supported, "estimated"), (made.no_model_fits, "least bad")]
)
def test_the_figure_of_fit_names_its_histories_and_marks_its_band(make, name, ax):
    values, residuals, *_ = plot.goodness(make(), ax=ax)
    assert f"observed {name} history most flexible without gene flow" in words(values)
    assert {-2, 2} < set(residuals.get_xticks())


def test_a_negligible_share_of_a_model_is_0(tmp_path, no_figures):
    models = tuple(replace(each, crossed=1e-7) for each in made.supported().models)
    folder.write_outputs(replace(made.supported(), models=models), tmp_path)
    assert "e-5%" not in (tmp_path / "report.html").read_text("utf-8")


def test_arrows_of_a_stored_result_have_the_share_that_crossed(ax):
    result = made.supported()
    kept = {k: x for k, x in result.verdict.estimates.items() if not re.search("m_|today|half", k)}
    result = replace(result, verdict=replace(result.verdict, estimates=kept))
    assert "11.0% (7.00–19.0%)" in words(plot.history(result, ax=ax))
    assert "(p < 0.001): 6.2% of the genome crossed" in result._display().verdict[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("species", made.ODD_SPECIES)
def test_any_name_can_be_drawn(species, ax):
    plot.history(made.supported(species=species), ax=ax).figure.draw_without_rendering()
    shown = ax.get_xticklabels()[0].get_text()
    assert shown == species[0].replace("\t", r"\t").replace("$", r"\$")


def test_a_history_takes_other_names(ax):
    plot.history(made.supported(), names=("east", "west"), ax=ax)
    assert [each.get_text() for each in ax.get_xticklabels()] == ["east", "west"]


def with_summaries(summaries):
    result = made.supported()
    return replace(result, evidence=replace(result.evidence, summaries=tuple(summaries)))


def test_a_misfit_is_drawn_at_its_residual_and_starred():
    result = made.no_model_fits()
    axes = plot.goodness(result, ax=Figure().subplots(2, 2))
    for history, field in enumerate(["residual", "residual_without_flow"]):
        drawn = np.concatenate([each.lines[history].get_xdata() for each in axes[1::2]])
        assert list(drawn[~np.isnan(drawn)]) == [
            getattr(x, field) for x in result.evidence.summaries
        ]
    names = [" ".join(x.get_text().split()) for each in axes[::2] for x in each.get_yticklabels()]
    assert [each for each in names if "*" in each] == ["-, 1/6 *", "heterozygous in 2 *"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "summaries",
    [
        made.summaries(300),
        made.summaries()[:2],
        [x for x in made.summaries() if x.distance in (None, (12, 56))],
        [replace(x, name=f"{x.name}, in the same individual") for x in made.summaries()[13:]],
        [replace(x, observed=0.0, se=0.0, expected=1e-30) for x in made.summaries()[:2]],
    ],
)
def test_any_set_of_summaries_is_drawn_without_collisions(summaries):
    assert collisions(offscreen(plot.goodness, with_summaries(summaries))) == []


def test_an_empty_cell_of_the_spectrum_is_at_the_end_of_its_axis(ax):
    empty, *others = made.summaries()[:4]
    plot.goodness(with_summaries([replace(empty, observed=0.0), *others]), ax=ax)
    assert ax.lines[0].get_xdata()[0] == 1e-4 > ax.get_xlim()[0] and "≤10⁻⁴" in words(ax)


def test_a_pair_chooses_the_summaries_that_concern_it(ax):
    spectrum, _, two_sites, _ = plot.goodness(made.supported(), 22, ax=ax)
    assert "-, 1/6" in words(spectrum) and "1/4, 0/4" not in words(spectrum)
    assert "pair within 2" in words(two_sites) and "pair within 1" not in words(two_sites)


def test_residuals_of_identities_are_in_standard_errors():
    result = made.stored()
    _, lower = plot.goodness(result, 12, ax=Figure().subplots(2))
    points = [x for x in result.evidence.identities if (x.pair, x.length) == ("12", 119)]
    points.sort(key=lambda each: each.sites)
    without, best, *_ = (line.get_ydata() for line in lower.lines)
    assert best == pytest.approx([(x.observed - x.expected) / x.se for x in points])
    assert without == pytest.approx([(x.observed - x.expected_without_flow) / x.se for x in points])


def test_the_methods_are_the_results_own_with_their_references():
    text, references = methods(made.supported())
    assert text.startswith(made.METHODS) and "mutation rate of 5e-09" in text
    authors = [each.split()[0] for each in references]
    assert authors == ["Akaike", "Hartlap", "Hudson", "Jukes", "Manichaikul", "Schiffels"]
    assert methods(made.too_few()) == ("", [])


@pytest.mark.filterwarnings("error")
def test_a_stored_result_gives_its_whole_folder(tmp_path):
    folder.write_outputs(made.stored(), tmp_path)
    assert {each.name for each in tmp_path.iterdir()} == {*folder.FILES} - {"left-out.bed"}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<img") == 2 and "chances of identity" in page and "Marjoram P" in page


def test_what_was_left_out_is_listed_as_text(tmp_path, no_figures):
    windows = [LeftOut("=<b>\t1", 500 * n, 500 * n + 400, "misaligned") for n in range(150)]
    twins = Relatives(("<b>a", "b"), 0.5, "duplicates", "<b>a")
    genome = replace(made.GENOME, left_out_windows=tuple(windows), relatives=(twins,))
    folder.write_outputs(replace(made.no_model_fits(), genome=genome), tmp_path)
    lines = (tmp_path / "left-out.bed").read_text("utf-8").splitlines()
    assert len(lines) == 150 and lines[1] == "'=<b>\\t1\t500\t900\tmisaligned"
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>" not in page and "&lt;b&gt;a and b" in page and "first 100 of 150" in page


@pytest.mark.filterwarnings("error")
def test_a_folder_holds_only_the_files_of_its_result(tmp_path):
    result = made.supported(species=("=1+1", "<b>果蝇"))
    (tmp_path / "mine.txt").write_text("kept")
    folder.write_outputs(result, tmp_path)
    assert {each.name for each in tmp_path.iterdir()} == {*folder.FILES, "mine.txt"}
    assert iimjax.load(tmp_path / "result.json") == result
    assert demes.load(tmp_path / "history.yaml").isclose(result.to_demes())
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")
    with Image.open(tmp_path / "fit.png") as image:
        assert image.width == 3.4 * round(image.info["dpi"][0]) == 1020
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count('<img src="data:image/png') == 2 and page.count(">secondary-contact<") == 4
    assert "<b>" not in page and result._display().verdict[0] in html.unescape(page)

    folder.write_outputs(made.too_few(), tmp_path)
    assert {each.name for each in tmp_path.iterdir()} == {"report.html", "result.json", "mine.txt"}


def test_the_report_of_a_misfit_shows_the_fit_and_ranks_nothing(tmp_path):
    made.no_model_fits().report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<img") == 1 and "χ² = 412.0 on 9 degrees" in page
    assert "secondary-contact" not in page and "falls by" not in page


@pytest.mark.parametrize("species", made.ODD_SPECIES)
def test_the_table_of_estimates_is_text_and_numbers(species, tmp_path, no_figures):
    t0 = Quantity(1_234_567.0, (4e5, None), "years")
    folder.write_outputs(made.with_verdict(made.supported(species=species), {"t0": t0}), tmp_path)
    lines = (tmp_path / "estimates.tsv").read_text("utf-8").splitlines()
    rows = list(csv.reader(lines, delimiter="\t"))
    assert rows[1] == ["t0", "Time since the split", "years", "1235000", "400000", "NA"]
    assert len(rows) == 15 and {len(row) for row in rows} == {6}
    assert [row[2:] for row in rows if row[0] == "m_into2"] == [
        ["per generation", "2.130e-7", "0", "7.500e-7"]
    ]
    assert rows[-1][0] == "p" and rows[-1][1].endswith("(supported); report it as p < 0.001")
    assert all(cell[0].isalnum() for row in rows for cell in row)


def test_a_failure_leaves_no_mark_of_a_finished_run(tmp_path, no_figures, monkeypatch):
    folder.write_outputs(made.supported(), tmp_path)
    replacing = folder.replacing

    def interrupted(path):
        if path.name == "report.html":
            raise KeyboardInterrupt
        return replacing(path)

    monkeypatch.setattr(folder, "replacing", interrupted)
    with pytest.raises(KeyboardInterrupt):
        folder.write_outputs(made.not_supported(), tmp_path)
    assert not (tmp_path / "result.json").exists()


def test_an_unwritable_name_leaves_the_earlier_result_alone(tmp_path, no_figures):
    folder.write_outputs(made.too_few(), tmp_path)
    (tmp_path / "estimates.tsv").mkdir()
    with pytest.raises(InputError, match=r"estimates\.tsv: cannot write here"):
        folder.write_outputs(made.supported(), tmp_path)
    assert iimjax.load(tmp_path / "result.json") == made.too_few()


def test_a_history_that_demes_cannot_hold_costs_only_its_file(tmp_path, no_figures):
    history = (Epoch(9.0, 0.0, (0.1, 0.1), (1.0, 0.0)), Epoch(None, 9.0, (0.1,), ()))
    with pytest.warns(DataWarning, match="Check the mutation rate"):
        folder.write_outputs(replace(made.supported(), history=history), tmp_path)
    assert (tmp_path / "result.json").exists() and not (tmp_path / "history.yaml").exists()


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "demes", None)
    with pytest.raises(ImportError, match=r"needs demes.*\.\[infer\]"):
        folder.require_outputs()
