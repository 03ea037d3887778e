import io
import re
from dataclasses import replace

import made_graphs as graphs
import made_inferences as inferences
import made_results as made
import matplotlib
import numpy as np
import pytest
from drawn import arrows, collisions, is_solid, svg_text, widths, words
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.stats import chi2

from iimjax import InputError, plot
from iimjax.models.built_in import BUILT_IN
from iimjax.models.model import model
from iimjax.records import NO_GENERATION_TIME, Distribution
from iimjax.report.figures.picture import Amount
from iimjax.report.figures.symbols import symbol
from iimjax.report.wording import number

matplotlib.use("Agg")

LONG = ("Drosophila pseudoobscura bogotana", "Drosophila persimilis")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure().add_subplot()


def with_interval(fit, name, interval):
    changed = replace(fit.parameters[name], interval=interval)
    return replace(fit, parameters=fit.parameters | {name: changed})


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_history_shows_every_natural_estimate_with_its_interval(name, ax):
    fit = made.fit(name)
    assert plot.history(fit, ax=ax) is ax
    for key, each in fit.natural.items():
        amount = Amount(symbol(None, key), each.estimate, "ok", each.interval)
        if key[0] == "t":
            value, low, high = (number(x / 1e6, 3) for x in (each.estimate, *each.interval))
            assert f"{amount.symbol} = {value} Ma ({low}–{high} Ma)" in words(ax)
        else:
            assert " ".join(amount.label.split()) in words(ax)
    assert not re.search(r"_|theta|\de-?\d", words(ax))


@pytest.mark.parametrize(
    ("amount", "label"),
    [
        (Amount("N", 3.456e6, "ok", (9.1e5, 1.2e7)), "N = 3.46 × 10⁶ (0.910–12.0) × 10⁶"),
        (Amount("m", 2e-8, "ok", (0.0, 5e-8)), "m = 2.00 × 10⁻⁸ (0–5.00) × 10⁻⁸"),
        (Amount("V", 7.0001, "ok", (7.0, 7.0002)), "V = 7.0001 (7.0000–7.0002)"),
        (Amount("θ", 7777, "limit", (55, np.inf)), "θ: at a limit (above 55.0)"),
        (Amount("M", 0.1, "ok", (np.nan, 0.14)), "M = 0.100 (?–0.140)"),
        (Amount("N", 310, "ok", (-np.inf, 766)), "N = 310 (below 766)"),
        (Amount("M", 0.5), "M = 0.500 (fixed)"),
    ],
)
def test_numbers_are_written_as_in_print(amount, label):
    assert " ".join(amount.label.split()) == label


def test_widths_are_sizes_and_the_arrow_points_at_the_receiver(ax):
    plot.history(made.fit("im-asymmetric", M_into2=0.0, units=None), ax=ax)
    one, two, _ = ax.patches
    assert one.get_xy()[:, 0].max() < two.get_xy()[:, 0].min()
    assert widths(one)[0] / widths(two)[0] == pytest.approx(6.25 / 1.5)
    [arrow] = arrows(ax)
    assert arrow.arrowprops["arrowstyle"] == "-|>"
    assert arrow.xy[0] < arrow.xyann[0]  # the head is at xy
    assert "Estimated at 0: flow into population 2, M₂ = 0." in words(ax)


def test_only_times_have_error_bars_and_those_are_to_scale(ax):
    plot.history(made.fit("isolation", units=None), ax=ax)
    [time] = (each for each in ax.lines if each.get_gid() == "interval")
    assert time.get_ydata() / ax.get_yticks()[-1] == pytest.approx([15 / 16, 17 / 16])


@pytest.mark.parametrize(
    ("interval", "solid"), [((0.1, 0.2), True), ((0.0, 0.3), False), ((None, 0.3), False)]
)
@pytest.mark.parametrize("units", [None, made.UNITS])
def test_gene_flow_whose_interval_includes_0_is_dashed(interval, solid, units, ax):
    plot.history(with_interval(made.fit(units=units), "M", interval), ax=ax)
    assert [is_solid(each) for each in arrows(ax)] == [solid]
    assert ("Dashed" in words(ax)) != solid


def test_so_is_a_graph_s_pulse(ax):
    plot.history(with_interval(graphs.fit(graphs.three()), "p", (0.0, 0.4)), ax=ax)
    assert [is_solid(each) for each in arrows(ax)] == [False]


def test_a_history_gives_no_number_that_was_not_estimated(ax):
    fit = made.fit(
        statuses={"theta_a": "limit", "V": "undetermined"}, absent=["theta2"], units=None
    )
    plot.history(fit, ax=ax)
    for label in ("θ₂: no data", "θₐ: at a limit", "T₁ + V: undetermined", "not to scale"):
        assert label in words(ax)
    assert sum(bool(box.get_hatch()) for box in ax.patches) == 2


def test_a_history_says_if_its_years_rest_on_no_generation_time(ax):
    plot.history(made.fit(units=replace(made.UNITS, source=f"given; {NO_GENERATION_TIME}")), ax=ax)
    assert "taken as 1 year" in words(ax)


@pytest.mark.parametrize(
    ("zeros", "boxes", "flows"), [(["T1"], 3, 1), (["V"], 3, 0), (["T1", "V"], 1, 0)]
)
def test_a_stage_of_no_length_is_left_out(zeros, boxes, flows, ax):
    plot.history(made.fit(**dict.fromkeys(zeros, 0.0)), ax=ax)
    assert (len(ax.patches), len(arrows(ax))) == (boxes, flows)


def test_names_are_not_read_as_mathematics():
    name = r"$\frac{$ <b>"
    ax = plot.history(made.fit(model("im", name=name)), names=(name, "b\0"))
    assert svg_text(ax.figure).count(r"$\frac{$ &lt;b&gt;") == 2


def named(result):
    return replace(result, species=LONG)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: plot.history(named(made.fit("gim", T1=0.01))),
        lambda: plot.history(made.awkward()),
        lambda: plot.history(graphs.fit(graphs.tangled()), width=3.4),
        lambda: plot.history(inferences.supported(species=LONG)),
        lambda: plot.history(inferences.on_ridge(species=LONG)),
        lambda: plot.goodness(named(made.goodness()), 12),
        lambda: plot.goodness(inferences.supported(species=LONG), 12),
        lambda: plot.profile(named(made.awkward())),
        lambda: plot.recovery(made.study(), model="im"),
        lambda: plot.qq(made.study(), against="mixture"),
        lambda: plot.chromosomes(inferences.scan(species=LONG), width=3.4),
    ],
)
def test_nothing_collides_at_the_width_of_a_column(draw):
    figure = np.ravel(draw())[0].figure
    assert figure.get_figwidth() == 3.4
    assert collisions(figure) == []


def test_a_pdf_embeds_truetype_whatever_the_settings():
    stream = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 3}):
        plot.qq(made.study()).figure.savefig(stream, format="pdf")
        assert matplotlib.rcParams["pdf.fonttype"] == 3
    assert b"/FontFile2" in stream.getvalue() and b"/Type3" not in stream.getvalue()


def test_goodness_draws_every_locus():
    goodness = made.goodness()
    axes = plot.goodness(made.paper(goodness=goodness))
    for ax, loci in zip(axes, goodness.distributions.values(), strict=True):
        assert sum(bar.get_height() for bar in ax.patches) == sum(loci.observed)
        assert sum(sum(line.get_ydata()) for line in ax.lines) == pytest.approx(sum(loci.expected))


def test_a_misfit_too_small_to_see_stands_out_in_the_residuals(ax):
    loci = Distribution((10_400.0, 4_600.0, 1_598.0, 2.0), (10_000.0, 5_000.0, 1_599.0, 1.0))
    plot.goodness(replace(made.goodness(), distributions={"12": loci}), ax=ax)
    *bars, band = ax.figure.axes[1].patches
    assert [each.get_height() for each in bars] == pytest.approx([4, -400 / 5000**0.5, 0])
    assert bars[0].get_facecolor() == bars[1].get_facecolor() != bars[2].get_facecolor()
    assert (band.get_y(), band.get_height()) == (-2, 4)
    assert "which is rejected" in words(ax)


def test_rows_that_are_not_independent_get_no_band(ax):
    plot.goodness(replace(made.goodness(0.4), resampled=True), 12, ax=ax)
    below = ax.figure.axes[1]
    assert list(below.patches) == list(below.containers[0])
    assert "rejected" not in words(ax)


def test_a_profile_shows_its_cutoff_and_only_the_ends_that_were_found(ax):
    plot.profile(made.awkward(), "theta_a", ax=ax)
    curve, cutoff, ends = ax.lines
    assert list(curve.get_ydata()) == pytest.approx([-4, -0.5, -0.1, 0])
    assert cutoff.get_ydata()[0] == pytest.approx(-1.353)
    assert list(ends.get_xdata()) == [55]
    assert "at a limit (above 55.0)" in words(ax)
    assert ax.get_xlabel() == "Ancestral size, θₐ"


def test_a_scan_has_a_point_for_each_window_with_data():
    result = inferences.scan()
    evidence, *_, dxy = plot.chromosomes(result)
    one, other, barriers = (line.get_xydata() for line in evidence.lines)
    assert len(one) + len(other) == len(result.windows["p"]) - 1
    assert barriers.tolist() == [[pytest.approx(0.175), pytest.approx(6)]]
    assert [each.get_text() for each in dxy.get_xticklabels()] == ["2L", "2R", "X"]
    assert "D. simulans and D. mauritiana" in words(evidence)
    untested = {name: [None] * len(result.windows["p"]) for name in ("p", "flow_factor")}
    assert len(plot.chromosomes(replace(result, windows=result.windows | untested))) == 3


def test_recovery_leaves_out_and_counts_what_was_not_determined(ax):
    study = made.study()
    stray = made.comparison(made.fit("im", statuses={"V": "limit"}, V=7777))
    plot.recovery(replace(study, replicates=(*study.replicates, stray)), "V", model="im", ax=ax)
    assert list(ax.lines[0].get_ydata()) == [7 + step / 8 for step in range(8)]
    assert ax.lines[-1].get_ydata()[0] == 7.5
    assert ax.get_xlabel() == "8 of 9 fits"


@pytest.mark.parametrize(("against", "at_zero"), [("chi2", 0.0), ("mixture", 0.5)])
def test_qq_has_the_right_quantiles(against, at_zero, ax):
    plot.qq(made.study(), against=against, ax=ax)
    shares = [max((place + 0.5) / 8 - at_zero, 0) / (1 - at_zero) for place in range(8)]
    assert list(ax.lines[-1].get_xdata()) == pytest.approx(chi2.ppf(shares, 1))
    assert list(ax.lines[-1].get_ydata()) == [step**2 / 8 for step in range(8)]


def without_mixtures():
    return replace(made.study(), replicates=(made.comparison(made.fit("im"), made.fit()),))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot.history(made.many()), "this result has 5. Choose one data set"),
        (lambda: plot.history(made.failed("east")), "this data set failed"),
        (lambda: plot.history(graphs.awkward(), names=("a", "b")), "have their own names"),
        (lambda: plot.goodness(made.paper()), "goodness=True"),
        (lambda: plot.goodness(made.fit()), "iimjax.goodness_of_fit"),
        (lambda: plot.goodness(made.goodness(), 22), "unknown pair"),
        (lambda: plot.goodness(made.goodness(), ax=Figure().add_subplot()), "has 2 panels"),
        (lambda: plot.profile(made.paper()), 'intervals="profile"'),
        (lambda: plot.profile(made.awkward(), "theta2"), "unknown quantity with a profile"),
        (lambda: plot.recovery(made.paper()), "iimjax.study"),
        (lambda: plot.recovery(made.study(), "M"), "unknown quantity"),
        (lambda: plot.recovery(made.study(), model="gim"), "unknown fitted model"),
        (lambda: plot.chromosomes(made.paper()), "iimjax.scan"),
        (lambda: plot.history(made.fit(), width=86), "in inches"),
        (lambda: plot.qq(made.study(), ax=Figure().add_subplot(), width=3), "cannot go with ax"),
        (lambda: plot.qq(made.study(), "im"), "It has: isolation against im"),
        (lambda: plot.qq(replace(made.study(), replicates=())), "needs tests"),
        (lambda: plot.qq(without_mixtures(), against="mixture"), "no standard mixture"),
    ],
)
def test_a_result_that_lacks_what_is_needed_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        draw()
    assert not pyplot.get_fignums()


def test_a_graph_has_its_sizes_times_and_pulse_to_scale(ax):
    plot.history(graphs.fit(graphs.three()), ax=ax)
    found = np.array([widths(tube)[0] for tube in ax.patches])
    assert found / found[0] * 20 == pytest.approx([20, 15, 10, 25, 18])
    assert ax.get_yticks() / ax.get_yticks()[-1] == pytest.approx([0, 1 / 6, 1 / 2, 1])
    assert ax.get_ylabel() == "Time ago, in generations"
    [pulse], (*_, b, c) = arrows(ax), ax.patches
    assert pulse.xyann[0] == pytest.approx(c.get_xy()[:, 0].min())
    assert pulse.xy == pytest.approx((b.get_xy()[:, 0].max(), ax.get_yticks()[1]))


def test_a_graph_shows_growth_and_every_estimate(ax):
    fit = graphs.fit(graphs.tangled())
    plot.history(fit, ax=ax)
    today, at_first = widths(ax.patches[2])
    assert today / at_first == pytest.approx(10)
    for name, value in fit.estimates.items():
        shown = number(value / 1000, 3) + " ka" if name[0] == "T" else number(value, 3)
        shown = f"{value * 1e5:.2f} × 10⁻⁵" if name[0] == "m" else shown
        assert f"{symbol(fit.model, name)} = {shown}" in words(ax)
    assert symbol(fit.model, "T_ghost") == r"T$_\mathregular{ghost}$"


def test_a_graph_gives_no_number_that_was_not_estimated(ax):
    statuses = {"N_A": "limit", "T_pulse": "undetermined"}
    plot.history(graphs.fit(graphs.three(), statuses=statuses, N_A=7777, T_pulse=7777), ax=ax)
    assert "7,78" not in words(ax)
    assert [bool(tube.get_hatch()) for tube in ax.patches] == [False, False, True, False, False]
    assert not is_solid(arrows(ax)[0])
    assert "not to scale" in words(ax)


def test_a_degenerate_graph_leaves_out_what_has_no_effect(ax):
    plot.history(graphs.fit(graphs.three(), T_AB=120000, p=0), ax=ax)
    assert (len(ax.patches), len(arrows(ax))) == (4, 0)
    assert "Estimated at 0: p = 0. Of no length: AB." in words(ax)


def test_a_graph_s_names_stay_text_and_have_its_units():
    fit, name = graphs.fit(graphs.clashing(), how=made.PROFILE), graphs.CLASHING[-1]
    timed = graphs.fit(graphs.graph_model(graphs.THREE, {name: "pulses 0 time"}, "timed"))
    profile, recovery = plot.profile(fit, name), plot.recovery(graphs.study(), name)
    assert profile.get_xlabel().endswith("(10⁻⁵ per generation)")
    assert plot.profile(fit, "N1").get_xlabel() == r"N$_\mathregular{1}$ (ka)"
    assert plot.recovery(graphs.study(), "M", model="im").get_ylabel() == "Gene flow, M"
    for ax in (profile, recovery, plot.history(fit), plot.history(timed)):
        assert name in svg_text(ax.figure)


def test_goodness_has_a_panel_for_each_named_pair():
    axes = plot.goodness(graphs.goodness("abc"))
    assert len(axes) == 6
    assert "Between a and b, under" in words(axes[1])
