"""The χ² of a history, and the search, quantities and intervals that rest on it."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from iimjax.genomes.fitting import quantities
from iimjax.genomes.fitting.coordinates import (
    HIGHEST,
    LOWEST,
    PLAIN,
    directions,
    moved,
    to_parameters,
)
from iimjax.genomes.fitting.descent import descend
from iimjax.genomes.fitting.expected import begin_compiling
from iimjax.genomes.fitting.intervals import Profiled, interval_end, value_at
from iimjax.genomes.fitting.scenarios import ALTERNATIVE, SIMPLEST, flexible_history
from iimjax.genomes.fitting.target import Point, Target
from iimjax.genomes.fitting.weighing import choose, weigh
from iimjax.genomes.preparing import prepare
from iimjax.genomes.summaries.observed import observed_from, summarise
from iimjax.genomes.summaries.plan import make_plan
from iimjax.running import compilation
from iimjax.running.devices import ACCELERATOR_LANES, ACCELERATOR_WIDTH, Devices
from iimjax.running.machine import Machine, make_machine
from iimjax.simulation.demography import to_demography
from iimjax.support.progress import silent
from tests.genomes import obvious
from tests.genomes.made import counts_of, simulated_bases

# Every part of the flexible history, in differences per site. The genome itself is even.
EVERYTHING = to_parameters(PLAIN)._replace(
    split=0.016, size1=0.008, size2=0.004, ancestor=0.006, recent_change1=0.3, early_change1=2,
    early_change2=2, ancestor_change=2, recent_into1=0.5, early_into2=1, recombination=0.15,
    recombination_spread=0.35, size_variance=0,
)  # fmt: skip


def run(job):
    return make_machine().run(job)


@pytest.fixture(scope="module")
def contigs():
    demography = to_demography(flexible_history(EVERYTHING))
    return [simulated_bases(demography, (8, 8), 50_000, 0.15, seed) for seed in range(1, 61)]


def target_of(counts):
    """With the true history, in its units."""
    data = prepare(counts, silent)
    plan = make_plan(data.individuals.survey, data.width, data.windows, data.diversity)
    observed = observed_from(map(summarise, data.tasks(counts, plan)), plan, data.diversity, 0)
    target, given = Target(observed, data.diversity), EVERYTHING._asdict()
    scaled = {x: given[x] / target.divergence for x in ("split", "size1", "size2", "ancestor")}
    return target, moved(PLAIN, **given | scaled)


@pytest.mark.parametrize(
    ("individuals", "ploidy", "missing"),
    [((4, 4), 2, 0), ((4, 3), 2, 0.25), ((1, 1), 2, 0), ((2, 1), 4, 0), ((8, 5), 1, 0)],
)
def test_the_true_history_fits_what_msprime_made(contigs, individuals, ploidy, missing):
    rng = np.random.default_rng(1)
    rows = [8 * species + i for species, n in enumerate(individuals) for i in range(n * ploidy)]
    called = (rng.random((sum(individuals), 50_000)) >= missing for _ in contigs)
    bases = [x[rows] * np.repeat(y, ploidy, 0) for x, y in zip(contigs, called, strict=True)]
    target, true = target_of(counts_of(bases, individuals, ploidy))
    df = len(target.errors)
    limit = df + 4 * np.sqrt(2 * df)
    assert target.misfit(run(target.at(true))) < limit
    for wrong in ({"recent_into1": 0.05}, {"recombination": 1}):
        assert target.misfit(run(target.at(moved(true, **wrong)))) > limit


def test_the_derivatives_are_those_of_the_residuals(contigs):
    target, true = target_of(counts_of(contigs[:20], (4, 4)))
    z = moved(
        true, recent=0.05, recent_into2=0.1, early_into1=0.1, size_variance=0.2, repeat_hits=3
    )
    steps = 1e-4 * np.eye(len(z))
    slopes = [
        (run(target.at(z + h)).residuals - run(target.at(z - h)).residuals) / 2e-4 for h in steps
    ]
    np.testing.assert_allclose(run(target.at(z)).jacobian, np.transpose(slopes), atol=2e-3)


def test_the_expectations_lower_for_accelerators():
    [call] = next(begin_compiling())
    devices = make_machine().exact.devices[:1]
    where = Devices(devices, ACCELERATOR_LANES, np.float64, ACCELERATOR_WIDTH)
    [(build, _)] = Machine(where, where).chunks([call._replace(run=True)] * ACCELERATOR_LANES)
    with build.precision():
        text = compilation.traced(build).lower(lowering_platforms=("cuda", "rocm", "tpu")).as_text()
    assert "dot_general" in text
    assert "custom_call" not in text  # nothing that only one platform's libraries provide


class Linear:
    """A target whose optimum and profiles are known exactly."""

    def __init__(self, seed, best):
        self.matrix = 20 * np.random.default_rng(seed).normal(size=(48, len(PLAIN)))
        self.best = best

    def at(self, z):
        yield []
        return Point(z, z, self.matrix @ (z - self.best), self.matrix)


@pytest.mark.parametrize("seed", range(5))
def test_the_descent_finds_an_optimum_on_the_limits(seed):
    target = Linear(seed, PLAIN + np.random.default_rng(seed).normal(size=len(PLAIN)))
    exact = lsq_linear(target.matrix, target.matrix @ target.best, (LOWEST, HIGHEST), "bvls")
    found = run(descend(target.at, ALTERNATIVE, run(target.at(PLAIN))))
    assert found.cost == pytest.approx(2 * exact.cost, abs=0.03)


@pytest.mark.parametrize("side", [-1, 1])
def test_an_interval_reaches_as_far_as_any_scenario_does(side):
    inside = moved(PLAIN, repeat_hits=3)  # away from every limit
    target, split = Linear(1, inside), Profiled(lambda x: x.split, 0.01, 100)
    wider, best, ends = SIMPLEST._replace(species_changes=1), run(target.at(inside)), []
    for scenario in (SIMPLEST, wider):
        jacobian = target.matrix @ directions(scenario)
        ends.append(side * 1.96 * np.sqrt(np.linalg.inv(jacobian.T @ jacobian)[0, 0]))
    for fits, end in (({SIMPLEST: best}, ends[0]), ({SIMPLEST: best, wider: best}, ends[1])):
        found = moved(PLAIN, split=run(interval_end(target, fits, split, side, 3.84)))
        assert (found - PLAIN)[0] == pytest.approx(end, rel=0.01)
    target.matrix[:, 0] = 0
    assert run(interval_end(target, {SIMPLEST: best}, split, side, 3.84)) is None


def test_a_date_that_only_the_limit_of_the_search_bounds_has_an_open_end():
    contact = SIMPLEST._replace(timing="secondary-contact")
    for recent, is_open in ((0.01, True), (0.3, False)):
        best = moved(PLAIN, recent=recent, recent_into1=1, recent_into2=1)
        target = Linear(1, best)
        t1 = run(weigh(target, {contact: run(target.at(best))}, True, 1)).estimates["t1"]
        assert (t1.low is None) == is_open
        assert t1.value < t1.high


def test_the_simplest_of_the_good_scenarios_is_chosen():
    changing, steady = SIMPLEST._replace(species_changes=1), SIMPLEST._replace(timing="im")
    chosen, admitted = choose({SIMPLEST: 3, changing: 0, steady: 5, ALTERNATIVE: 20}, flow=False)
    assert chosen == SIMPLEST
    assert set(admitted) == {SIMPLEST, changing, steady, changing._replace(timing="im")}
    assert choose({SIMPLEST: 7, changing: 0}, flow=False)[0] == changing
    assert choose({SIMPLEST: 0, steady: 5, ALTERNATIVE: 20}, flow=True) == (steady, [steady])


def test_the_quantities_of_a_plain_contact():
    z = moved(PLAIN, split=2, size1=2, size2=3, ancestor=4, recent=0.25, recent_into2=0.2)
    expected = {"t1": 0.5, "Na": 4, "N1": 2, "N2": 3, "N2_today": 3, "m_into1": 0, "m_into2": 0.1}
    expected |= {"crossed_into1": 0, "crossed_into2": 1 - np.exp(-0.05), "t_half": 2}
    every = quantities.TIMES | quantities.SIZES | quantities.RATES | quantities.SHARES
    assert {name: value_at(every[name], z) for name in expected} == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_species_are_half_separated_when_the_rates_of_coalescence_say(seed):
    rng = np.random.default_rng(seed)
    flows = ["early_into1", "early_into2", "recent_into1"][: 2 + seed % 2]
    z = moved(PLAIN, split=4, size2=rng.uniform(0.3, 2), **{x: rng.uniform(1, 6) for x in flows})
    expected = obvious.half_separated(flexible_history(to_parameters(z)))
    assert expected < 4
    assert value_at(quantities.half_separated, z) == pytest.approx(expected, rel=0.005)
