from collections import Counter

import numpy as np
import pytest
from scipy.special import gammaln

from iimjax.data.weighted import WeightedLoci
from iimjax.loci import state_of
from tests.likelihood.designs import DESIGNS, compression_error, draw, stretched


@pytest.mark.parametrize("design", DESIGNS)
def test_compression_keeps_the_likelihood_at_the_truth_and_away_from_it(design):
    _, sample = draw(design)
    truth = DESIGNS[design][0]
    assert compression_error(sample, truth) < 1e-4
    assert compression_error(sample, stretched(truth, 1.3) | {"M": 1.0}) < 1e-4


def test_fractional_counts():
    _, sample = draw("the paper's", fractional=True)
    assert compression_error(sample, DESIGNS["the paper's"][0]) < 1e-4


def test_rows_are_few_and_sorted_and_keep_the_count_of_each_pair_and_k():
    _, sample = draw("several chunks", fractional=True)
    rows = sample.rows
    assert len(rows.k) < len(sample.k) / 20
    assert (rows.weight > 0).all()
    assert (np.diff(rows.k) >= 0).all()
    np.testing.assert_allclose(
        np.bincount((3 * rows.k + rows.state).astype(int), rows.weight),
        np.bincount(3 * sample.k + sample.state, sample.weight),
        rtol=1e-10,
    )
    np.testing.assert_allclose(rows.constant, rows.k * np.log(rows.rate) - gammaln(rows.k + 1))


@pytest.mark.parametrize("design", ["few loci", "several chunks"])
def test_equal_rates_give_the_histogram(design):
    loci, _ = draw(design)
    ones = np.ones(len(loci))
    rows = WeightedLoci(state_of(loci.pair), loci.k, ones, ones).rows
    histogram = Counter(zip(loci.k.tolist(), state_of(loci.pair).tolist(), strict=True))
    got = [((k, state), weight) for state, k, _, _, weight in zip(*rows.columns(), strict=True)]
    assert got == sorted(histogram.items())
    assert (rows.rate == 1).all()
