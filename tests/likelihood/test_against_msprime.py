import numpy as np
import pytest
from scipy import stats

import iimjax
from iimjax.loci import PAIRS
from iimjax.simulation.times import coalescence_times
from tests.likelihood.coalescent import LEVEL, msprime_times, p_value
from tests.likelihood.errors import every_pair
from tests.likelihood.histories import GIM, IIM, KS, slots

ONE_WAY = {"V": 6.0, "theta1": 1.0, "theta2": 2.5, "theta_a": 3.0, "M_into1": 1.5, "M_into2": 0.0}


def distribution(model, params, pair):
    """log P(0), ..., log P(23), in calls whose shape and resolution are already compiled."""
    parts = [every_pair(model, params, 1.0, [*ks, KS[-1]]) for ks in np.arange(24).reshape(3, -1)]
    return np.concatenate([part[PAIRS.index(pair), :-1] for part in parts])


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize(
    ("model", "params"), [("iim", IIM), ("gim", GIM), ("im-asymmetric", ONE_WAY)]
)
def test_simulator_and_likelihood_agree_with_msprime(model, params, pair):
    history, rng = slots(model, params), np.random.default_rng(pair)
    times = msprime_times(history, pair, 2500, seed=pair)
    ours = coalescence_times(
        iimjax.model(model).to_history(params), 2, np.full(50_000, PAIRS.index(pair)), rng
    )
    assert stats.ks_2samp(times, ours).pvalue > LEVEL
    k = rng.poisson(times)
    assert p_value(k, distribution(model, params, pair)) > LEVEL
    if params is ONE_WAY and pair != 12:
        reversed_flow = params | {"M_into1": 0.0, "M_into2": params["M_into1"]}
        assert p_value(k, distribution(model, reversed_flow, pair)) < LEVEL
