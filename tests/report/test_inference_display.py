import re
from dataclasses import replace

import made_inferences as made
import pytest

import iimjax
from iimjax.verdicts import SCREENED, Quantity


def flat(result):
    return " ".join(str(result).split())


def answer(result):
    return " ".join(result._display().verdict)


def test_the_first_sentence_answers_with_p_the_rates_and_the_share_that_crossed():
    assert made.supported()._display().verdict[0] == (
        "There was gene flow between D. simulans and D. mauritiana (p < 0.001): the migration rate "
        "was 1.50e-6 per generation into D. simulans (95% interval: 1.35e-6 to 1.80e-6) and "
        "2.13e-7 per generation into D. mauritiana (95% interval: 0 to 7.50e-7), and 6.2% of the "
        "genome crossed (95% interval: 4.1% to 11.3%)."
    )
    assert "300 times the mutation rate into D. sim" in answer(made.supported(scale=made.PER_SITE))


def test_on_a_ridge_t_half_comes_before_the_split():
    text = answer(made.on_ridge())
    assert re.search(
        "half separated about 60,000 years.*is vague.*older split.*500,000 years", text
    )
    assert list(made.on_ridge().to_frame().quantity[:2]) == ["t_half", "t0"]
    assert "vague" not in answer(made.supported())


@pytest.mark.parametrize("make", [made.supported, made.not_supported])
@pytest.mark.parametrize(
    ("factor", "words"), [(None, []), (1.0, []), (1.02, ["a little"]), (4.0, ["about 2.0 times"])]
)
def test_an_allowance_for_misfit_is_part_of_the_answer(make, factor, words):
    result = replace(make(), evidence=replace(make().evidence, widened_by=factor, misfit_p=0.009))
    assert re.findall(r"the intervals are (a little|about \S+ times)", answer(result)) == words


def test_a_misfit_within_chance_is_not_part_of_the_answer():
    evidence = replace(made.supported().evidence, widened_by=1.13, misfit_p=0.29)
    assert "No model fits" not in answer(replace(made.supported(), evidence=evidence))


@pytest.mark.parametrize("make", [made.supported, made.not_supported, made.no_model_fits])
@pytest.mark.parametrize(("screened", "shares"), [(1_000_000, []), (4_850_000, ["20.0%"])])
def test_the_answer_says_if_many_sites_were_screened_out(make, screened, shares):
    result = replace(make(), genome=replace(made.GENOME, dropped_sites={SCREENED: screened}))
    assert re.findall(r"leaves out (\S+) of the called sites", answer(result)) == shares
    assert f"Screened out {screened:,} of the sites left out, in 2 loci" in flat(result)


def test_t_half_is_printed_only_with_gene_flow():
    assert "half separated (t_half)" in flat(made.supported())
    assert "half" not in flat(made.not_supported())
    assert "t_half" in set(made.not_supported().to_frame().quantity)


def test_the_legend_says_which_models_the_intervals_span():
    assert "span the models with gene flow" in flat(made.supported())
    assert re.search("span the models without gene flow.*also steady", flat(made.not_supported()))


@pytest.mark.parametrize(
    ("timing", "direction", "phrases"),
    [
        ("early", "into1", ["ended, about 160,000 years ago", "from D. mauritiana into D. sim"]),
        ("recent", "into2", ["isolation that ended about", "from D. simulans into D. maur"]),
        ("steady", "both", ["steadily", "both directions"]),
        ("steady", None, ["steadily", "flowed both ways, but the data cannot tell the direction"]),
        (None, "both", ["cannot tell when they flowed.", "both directions"]),
        (None, None, ["cannot tell when they flowed", "cannot tell the direction"]),
    ],
)
def test_time_and_direction_are_given_only_where_known(timing, direction, phrases):
    text = answer(made.supported(timing, direction))
    assert [each for each in phrases if each not in text] == []


def test_no_gene_flow_comes_with_an_upper_limit_or_says_that_there_is_none():
    limits = "steadily, the migration rate was at most 1.50e-7 .* at most 1.2% of the genome"
    assert re.search(limits, answer(made.not_supported()))
    assert "no upper limit" in answer(made.not_supported(None))


@pytest.mark.parametrize("make", [made.no_model_fits, made.too_few])
def test_an_inconclusive_result_gives_its_reason_and_no_answer(make):
    result = made.with_verdict(make(), made.supported().verdict.estimates)
    assert result.verdict.reason in answer(result)
    assert not re.search("p =|Estimates|species split|AIC", flat(result))
    assert result.to_frame().empty and result.to_frame("models").empty


def test_a_misfit_still_gives_what_needs_no_model():
    facts = "0.00410 in D. sim.*divergence is 0.00930.*FST is 0.677.*1,260,000 years.*1,860,000"
    assert re.search(facts, answer(made.no_model_fits()))


@pytest.mark.parametrize(
    ("p", "text"), [(0.00099, "(p < 0.001)"), (0.001, "(p = 0.0010)"), (1.0, "(p = 1.00)")]
)
def test_extreme_p_values(p, text):
    assert text in answer(made.with_verdict(made.supported(), p=p))


@pytest.mark.parametrize(
    ("crossed", "text"),
    [
        ((0.5, (0.2, None)), "50.0% of the genome crossed (95% interval: 20.0% or more)"),
        ((None, (None, 0.3)), "is not determined (95% interval: up to 30.0%)"),
        ((1e-5, (0.0, 0.99999)), "0.0010% of the genome crossed (95% interval: 0% to 99.999%)"),
    ],
)
def test_open_ends_and_missing_estimates_are_named(crossed, text):
    unknown = Quantity(None, (None, None), "years")
    result = made.with_verdict(
        made.supported(), {"crossed": Quantity(*crossed, "share"), "t1": unknown}
    )
    assert text in answer(result)
    assert "began undetermined open open years" in flat(result)


@pytest.mark.parametrize("scale", made.SCALES)
@pytest.mark.parametrize("make", made.EXAMPLES)
def test_every_result_prints_briefly_and_loads_again(make, scale, tmp_path):
    result = make(scale=scale)
    lines = str(result).split("\n")
    # The rates, today's sizes and t_half have rows and sentences of their own.
    has_rates = result.verdict.gene_flow != "inconclusive" and "m_into1" in result.verdict.estimates
    assert len(lines) < (57 if has_rates else 45) and max(map(len, lines)) <= 100
    assert not re.search(r"\b(nan|None|inf)\b", flat(result))
    result.save(tmp_path / "result.json")
    assert iimjax.load(tmp_path / "result.json") == result


def test_names_stay_text_in_a_notebook():
    page = made.supported(species=("=1+1", "<b>"))._repr_html_()
    assert "between =1+1 and &lt;b&gt;" in page and "<b>" not in page


def test_frames():
    result = made.with_verdict(made.supported(), {"t0": Quantity(5e5, (4e5, None), "years")})
    t0 = result.to_frame().set_index("quantity").loc["t0"]
    assert (t0.estimate, t0.low, t0.unit) == (5e5, 4e5, "years") and t0.isna().high
    models = result.to_frame("models")
    assert len(models) == 20
    assert list(models[models.chosen].delta_aic) == [0]
    summaries = result.to_frame("summaries")
    assert list(summaries.residual) == [each.residual for each in result.evidence.summaries]
    assert list(summaries.distance_to.isna()) == list(summaries.family == "spectrum")
    assert list(result.to_frame("left_out").iloc[1]) == ["X", 0, 500, "misaligned"]
    assert result.to_frame("identities").empty and made.too_few().to_frame("summaries").empty
    assert set(made.stored().to_frame("identities").pair) == {11, 22, 12}
