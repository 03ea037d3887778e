import numpy as np
import pytest
from scipy import stats

import iimjax
from iimjax import InputError
from iimjax.data.dataset import prepare
from iimjax.loci import PAIRS
from iimjax.models.built_in import BUILT_IN
from iimjax.options import checked_options
from tests.likelihood import reference
from tests.likelihood.coalescent import LEVEL, p_value
from tests.likelihood.histories import AWKWARD, GIM, IIM, slots

EACH = 30_000
DESIGN = dict.fromkeys(PAIRS, EACH)


def simulate(loci=DESIGN, seed=1, **options):
    return iimjax.simulate("iim", IIM, loci, seed=seed, **options)


def least_p_value(loci, history, rate=1.0, rate_model="known"):
    exact = reference.log_probs(history, range(16), rate, rate_model)
    return min(
        p_value(loci.k[loci.pair == pair], row) for pair, row in zip(PAIRS, exact, strict=True)
    )


@pytest.mark.parametrize("model", BUILT_IN)
def test_every_model_follows_its_distribution(model):
    params = {name: (IIM | GIM)[name] for name in iimjax.model(model).parameters}
    loci = iimjax.simulate(model, params, DESIGN, seed=2)
    assert list(loci.columns()) == ["pair", "k"]
    assert least_p_value(loci, slots(model, params)) > LEVEL


@pytest.mark.parametrize("case", ["T1=0", "V=0", "T1=V=0", "no flow", "defective"])
def test_histories_on_a_bound(case):
    params = AWKWARD["gim"][case]
    assert least_p_value(iimjax.simulate("gim", params, DESIGN, seed=3), params) > LEVEL


def test_a_seed_decides_the_loci():
    first, again, other = (simulate({12: 50}, seed, rate_shape=2) for seed in (5, 5, 6))
    assert (first.k.tolist(), first.rate.tolist()) == (again.k.tolist(), again.rate.tolist())
    assert first.k.tolist() != other.k.tolist()


def test_pairs_may_be_text_and_21_is_12():
    assert simulate({"21": 1, 12: 2, "11": 1, 22: 0}).pair.tolist() == [11, 12, 12, 12]


def test_given_rates_are_scaled_and_stay_with_their_loci():
    loci = simulate(rates=np.tile([10, 30], 3 * EACH // 2))
    assert loci.rate[:2].tolist() == [0.5, 1.5]
    for rate in (0.5, 1.5):
        assert least_p_value(loci[loci.rate == rate], slots("iim", IIM), rate) > LEVEL


def test_a_fit_keeps_the_scale_of_rates_that_include_zeros():
    loci = simulate({12: 4}, rates=[0, 1, 0, 3])
    assert loci.k[[0, 2]].tolist() == [0, 0]
    assert (
        prepare(None, loci, checked_options({}), [iimjax.model("iim")]).rates.values.tolist()
        == loci.rate[[1, 3]].tolist()
    )


def test_gamma_rates_shown_and_hidden():
    shown, hidden = (simulate(rate_shape=3.4, hide_rates=hide) for hide in (False, True))
    assert shown.rate.mean() == pytest.approx(1, abs=1e-12)
    assert stats.kstest(shown.rate, stats.gamma(3.4, scale=1 / 3.4).cdf).pvalue > LEVEL
    assert list(hidden.columns()) == ["pair", "k"]
    assert (hidden.k == shown.k).all()
    assert least_p_value(hidden, slots("iim", IIM) | {"rate_shape": 3.4}, 1.0, "gamma") > LEVEL


def test_hidden_rates_keep_the_given_ones_as_lengths():
    loci = simulate({12: 2}, rates=[100, 300], rate_shape=2, hide_rates=True)
    assert loci.rate is None
    assert loci.length.tolist() == [100, 300]


def test_outgroup_distances_share_the_rate_of_their_locus():
    alpha, mean, distance = 3.4, 4.0, 7
    loci = simulate(rate_shape=alpha, outgroup_mean=mean)
    assert loci.rate is None
    distances = stats.nbinom(alpha, alpha / (alpha + mean)).logpmf(np.arange(30))
    assert p_value(loci.outgroup.astype(int), distances) > LEVEL
    history = slots("iim", IIM) | {"rate_shape": alpha + mean}
    rate = (alpha + distance) / (alpha + mean)
    assert least_p_value(loci[loci.outgroup == distance], history, rate, "outgroup") > LEVEL


def test_a_table_lends_the_pairs_and_rates_that_a_fit_would_keep():
    table = iimjax.Loci([12, 11, 22], [5, 5, 5], length=[100, 400, 0], count=[2, 1, 7])
    loci = simulate(table)
    assert (loci.pair.tolist(), loci.rate.tolist()) == ([12, 12, 11], [0.5, 0.5, 2.0])


def test_a_parameter_that_the_pairs_do_not_need_may_be_absent():
    params = {name: value for name, value in IIM.items() if name != "theta2"}
    design = {11: 200, 12: 200}
    assert (iimjax.simulate("iim", params, design, seed=1).k == simulate(design).k).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "iimm"}, "Did you mean 'iim'"),
        ({"params": {"V": 1}}, "iim needs a value for T1, theta, theta_a, M"),
        ({"params": IIM | {"M": -1}}, "cannot be negative"),
        ({"params": IIM | {"M": 1e9}}, "migration rate is above the limit"),
        ({"params": IIM | {"T1": 1e300}}, "limit of 100,000 differences"),
        ({"model": iimjax.model("iim", fix={"M": 0})}, "M is 0.3, but iim has M=0"),
        ({"loci": 100}, "a number for each kind of pair"),
        ({"loci": {13: 5}}, "13 is an unknown pair"),
        ({"loci": {12: -1}}, "the number of 12 loci is -1"),
        ({"loci": {12: 2.5}}, "must be a whole number"),
        ({"loci": {12: 0}}, "the number of loci is 0"),
        ({"loci": {12: 10**12}}, "from 0 to 50,000,000"),
        ({"loci": iimjax.Loci(12, [1, 2], dataset=["a", "b"])}, "several data sets"),
        ({"loci": iimjax.Loci(12, [1, 2]), "rates": [1, 2]}, "either rates, or a table"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": None}, "seed is None"),
        ({"rates": [1, 2]}, "3 loci need as many rates"),
        ({"rates": [0, 0, 0]}, "not all 0"),
        ({"rates": [1, -1, 1]}, "row 2: rate is -1"),
        ({"rate_shape": 0}, "the rate shape is 0"),
        ({"outgroup_mean": float("nan")}, "the outgroup mean is nan"),
        ({"outgroup_mean": 1e9}, "outgroup mean is above the limit"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        iimjax.simulate(**{"model": "iim", "params": IIM, "loci": {12: 3}, "seed": 1} | change)
