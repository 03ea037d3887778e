"""Recombination, finite sites, and rows that are cut from one pair of sequences."""

import sys

import msprime
import numpy as np
import pytest
from scipy import stats

from iimjax import InputError
from iimjax.data.pairs import requested_pairs
from iimjax.history import History
from iimjax.simulation.ancestry import recombining_segments
from iimjax.simulation.demography import to_demography
from iimjax.simulation.differences import Strands, differences
from iimjax.simulation.times import coalescence_times
from iimjax.support.extras import MissingExtraError
from tests.graphs import examples
from tests.likelihood.coalescent import LEVEL, p_value

Z = stats.norm.isf(LEVEL / 2)


def split(time, theta):
    """Two populations that parted so long ago, of one size throughout."""
    gather = np.array([[[1.0, 0], [1, 0]]])
    return History(np.array([time]), np.full((1, 2), theta), np.zeros((1, 2, 2)), gather, theta)


def simulate(history, rate, state=0, seed=1, **options):
    rate, rng = np.asarray(rate, float), np.random.default_rng(seed)
    return differences(history, 2, np.full(len(rate), state), rate, rng, **options)


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < Z * stats.sem(values)


def hudson_variance(theta, rho):
    """θ + θ² times the mean correlation of the times at two points of the locus."""
    x = (np.arange(10_000) + 0.5) / 10_000
    correlation = (rho * x + 18) / ((rho * x) ** 2 + 13 * rho * x + 18)
    return theta + theta**2 * np.mean(2 * (1 - x) * correlation)


@pytest.mark.parametrize("seed", [None, 0, 1, 2, 3])
def test_with_next_to_no_recombination_msprime_agrees_on_graphs(seed):
    model = examples.from_files(
        *examples.crossing() if seed is None else examples.random_graph(seed)
    )
    populations, states, _ = requested_pairs(examples.every_pair(model), model)
    values = {x.name: x.start for x in model.graph.parameters}
    history, rng = model.to_history(values, populations, examples.MU), np.random.default_rng(1)
    state = np.tile(rng.permutation(states)[:2], 400)
    rate = np.full(len(state), 100.0)  # so that k shows the time
    ours = differences(history, len(populations), state, rate, rng, recombination=1e-9)
    plain = differences(history, len(populations), np.tile(state, 20), np.tile(rate, 20), rng)
    for first in (0, 1):
        assert stats.ks_2samp(ours[first::2], plain[first::2]).pvalue > LEVEL


@pytest.mark.parametrize(("pair", "state"), [((0, 0), 0), ((1, 1), 1), ((0, 1), 2)])
def test_a_mixing_moves_each_lineage_once(pair, state):
    """With stages of no length, today and later, and a population that shrinks."""
    cycle = np.roll(np.eye(3), 1, axis=1)
    dense = np.array([[0.1, 0.8, 0.1], [0.1, 0.1, 0.8], [0.7, 0.3, 0]])
    migration = np.zeros((4, 3, 3))
    migration[1, 2, 0], migration[2] = 4, 100 * cycle
    history = History(
        durations=np.array([0, 1, 0, 2.0]),
        sizes=np.tile([0.1, 1, 10], (4, 1)),
        migration=migration,
        mixing=np.array([cycle, dense, cycle, [[0, 0, 1]] * 3]),
        root_size=2.0,
        growth=np.tile([0, -2, 3.0], (4, 1)),
    )
    rng = np.random.default_rng(1)
    segments = recombining_segments(to_demography(history), pair, np.ones(500), 1e-9, rng)
    plain = coalescence_times(history, 2, np.full(20_000, state), rng)
    assert stats.ks_2samp(segments.time, plain).pvalue > LEVEL


def test_a_short_strand_simulated_beside_a_long_one_has_its_own_variance():
    length, rng = np.tile([0.1, 1], 2000), np.random.default_rng(1)
    strand, left, time = recombining_segments(to_demography(split(0, 1.0)), (0, 0), length, 20, rng)
    mean_time = np.bincount(strand, np.diff(strand + left, append=len(length)) * time)
    for own, rho in zip(mean_time.reshape(-1, 2).T, (2, 20), strict=True):
        assert_mean(own, 1)
        assert_mean((own - 1) ** 2, hudson_variance(1, rho) - 1)


def test_k_has_hudsons_variance_and_not_that_of_half_or_twice_the_recombination():
    squares = (simulate(split(0, 100.0), np.full(2500, 2), recombination=0.1) - 200) ** 2
    assert_mean(squares, hudson_variance(200, 20))
    for wrong in (10, 40):
        assert abs(squares.mean() - hudson_variance(200, wrong)) > Z * stats.sem(squares)


@pytest.mark.parametrize("c", [0, 2])
def test_jukes_cantor_agrees_with_msprimes_mutations(c):
    theta, rate, sites, count = 4.0, 2.0, 10, 500
    replicates = msprime.sim_ancestry(
        2,
        ploidy=1,
        population_size=theta,
        sequence_length=sites,
        recombination_rate=c * rate / sites / 2,
        num_replicates=count,
        random_seed=1,
    )
    theirs = [
        msprime.sim_mutations(each, rate / sites / 2, model=msprime.JC69(), random_seed=seed)
        .diversity(span_normalise=False)
        .round()
        for seed, each in enumerate(replicates, 1)
    ]
    rates = np.full(2 * count, rate)
    ours = simulate(split(0, theta), rates, recombination=c, sites=np.full(len(rates), sites))
    assert stats.ttest_ind(ours, theirs, equal_var=False).pvalue > LEVEL
    assert stats.levene(ours, theirs).pvalue > LEVEL


@pytest.mark.parametrize("on_strands", [False, True])
def test_at_a_fixed_time_sites_differ_independently(on_strands):
    count = 50_000  # several batches
    strands = Strands(np.arange(count), np.full(count, 7.0)) if on_strands else None
    k = simulate(split(3, 1e-9), np.full(count, 2), 2, sites=np.full(count, 11.7), strands=strands)
    chance = 3 / 4 * (1 - np.exp(-4 * 2 * 3 / (3 * 12)))
    assert p_value(k, stats.binom(12, chance).logpmf(np.arange(13))) > LEVEL


def test_a_site_has_one_genealogy():
    """Averaging the time within a site would make it differ more often, by Jensen's inequality."""
    k = simulate(split(0, 1.0), np.ones(2000), recombination=40, sites=np.ones(2000))
    assert_mean(k, 3 / 4 * (1 - 1 / (1 + 4 / 3)))


@pytest.mark.parametrize("finite", [False, True])
@pytest.mark.parametrize("c", [0, 1])
def test_pieces_add_up(c, finite):
    count, rng = 400, np.random.default_rng(1)
    sites, first_site = np.array([30, 5, 10, 15, 15]), np.array([0, 0, 5, 15, 0])
    per_site, order = rng.uniform(0.02, 0.2, (count, 1)), rng.permutation(5 * count)
    index = np.repeat(np.arange(count), 5)[order]
    k = np.empty(5 * count, int)
    k[order] = simulate(
        split(1, 3.0),
        (per_site * sites).ravel()[order],
        index % 3,
        recombination=c,
        sites=np.tile(sites, count)[order] if finite else None,
        strands=Strands(index, (100 + per_site * first_site).ravel()[order]),
    )
    whole, a, b, rest, half = k.reshape(count, 5).T
    assert (whole == a + b + rest).all()
    assert (half == a + b).all()
    if not finite:
        time = np.where(np.arange(count) % 3 == 2, 4, 3)
        assert_mean(rest / (15 * per_site[:, 0] * time), 1)


@pytest.mark.parametrize("c", [0, 1])
def test_rows_with_no_rate_or_no_sites_do_not_differ(c):
    history, sites = split(1000, 1.0), np.array([100, 0.2, 100, 100])
    k = simulate(history, [0, 1, 1e-20, 1], 2, recombination=c, sites=sites)
    assert (k.dtype, (k > 0).tolist()) == (np.int64, [False, False, False, True])
    assert simulate(history, [0, 0], recombination=c).tolist() == [0, 0]
    assert simulate(history, [], recombination=c).tolist() == []


def test_a_seed_decides_recombining_loci():
    first, again, other = (
        simulate(split(1, 3.0), np.linspace(1, 5, 30), seed=seed, recombination=1).tolist()
        for seed in (5, 5, 6)
    )
    assert first == again != other


def test_endless_work_is_refused():
    with pytest.raises(InputError, match=r"too much recombination.*the limit is 10,000"):
        simulate(split(1, 3.0), [1, 1000], recombination=10)
    with pytest.raises(InputError, match="millions of mutations"):
        simulate(split(1e12, 3.0), [1], 2, strands=Strands(np.zeros(1, int), np.zeros(1)))


def test_only_recombination_needs_msprime(monkeypatch):
    monkeypatch.setitem(sys.modules, "msprime", None)
    simulate(split(1, 3.0), [1], sites=np.ones(1), strands=Strands(np.zeros(1, int), np.zeros(1)))
    with pytest.raises(MissingExtraError, match=r"recombination needs msprime.*\[simulate\]"):
        simulate(split(1, 3.0), [1], recombination=1)
