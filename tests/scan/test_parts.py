"""The parts of `scan`, each against a plain way of getting the same."""

from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

import iimjax
from iimjax.scanning.background import find_background
from iimjax.scanning.estimates import q_values
from iimjax.scanning.factors import Axis
from iimjax.scanning.features import choose_sample
from iimjax.scanning.measuring import GRID, Curves
from iimjax.scanning.patterns import Gauge, Sums, span_sums
from iimjax.scanning.regression import ridge
from iimjax.sequences.genetic_map import for_contigs, mean_rates, read_maps
from iimjax.sequences.sites import BASES, MISSING

SPECIES, INDIVIDUAL = np.repeat([0, 1], 4), np.repeat(np.arange(4), 2)


def sums_of(bases, sample=(4, 4)):
    spans = np.array([0]), np.array([bases.shape[1]])
    return Sums(*span_sums(bases, SPECIES, INDIVIDUAL, Gauge(sample), *spans)[:, 0])


def random_bases(rng, alleles=2):
    return rng.choice(np.array(list(BASES.values()), np.uint8)[:alleles], (8, 60))


@given(st.integers(0, 1000), st.integers(2, 4))
def test_the_sums_need_no_phase(seed, alleles):
    rng = np.random.default_rng(seed)
    bases = random_bases(rng, alleles)
    shuffled = rng.permuted(bases.reshape(4, 2, -1), axis=1).reshape(8, -1)
    assert sums_of(shuffled) == pytest.approx(sums_of(bases), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_site_counts_as_the_mean_of_its_subsamples(seed):
    rng = np.random.default_rng(seed)
    bases = random_bases(rng)
    bases[rng.random(bases.shape) < 0.2] = MISSING
    expected = np.zeros(4)
    for site in bases.T:
        one, other = (combinations(x[x != MISSING], 3) for x in (site[:4], site[4:]))
        pairs = [(set(a), set(b), np.not_equal.outer(a, b)) for a, b in product(one, other)]
        values = [(1, d.mean(), len(a) > 1 < len(b), d.all()) for a, b, d in pairs]
        expected += np.mean(values, 0) if values else 0
    found = sums_of(bases, (3, 3))
    assert [found.variable, found.between, found.shared, found.fixed] == pytest.approx(expected)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_q_values_are_those_of_scipy(p):
    assert q_values(np.array(p)) == pytest.approx(false_discovery_control(p))


def test_a_left_out_prediction_is_that_of_a_fit_without_the_row():
    rng = np.random.default_rng(1)
    basis, values, weights = rng.normal(size=(20, 3)), rng.normal(size=20), rng.random(20)
    without, _ = ridge(basis[1:], values[1:], weights[1:], np.ones(3))
    assert ridge(basis, values, weights, np.ones(3))[1][0] == pytest.approx(basis[0] @ without)


def read(tmp_path, text):
    (tmp_path / "map").write_text(text)
    return read_maps([tmp_path / "map"])


@pytest.mark.parametrize(
    "text",
    [
        "Chromosome\tPosition(bp)\tRate(cM/Mb)\tMap(cM)\nchr1\t0\t1\t0\nchr1\t1000\t3\t1\n"
        "chr1\t2000\t0\t4\n",
        "chr position COMBINED_rate(cM/Mb) Genetic_Map(cM)\n1 0 1 0\n1 1000 3 1\n1 2000 0 4\n",
        "pos\tchr\tcM\n2000\t1\t4\n0\t1\t0\n1000\t1\t1\n",
        "1 rs1 0 0\n1 rs2 1 1000\n1 rs3 4 2000\n",
        "chrom,start,end,rate\r\nchr1,0,1000,1e-8\r\nchr1,1000,2000,3e-8\r\n",
    ],
    ids=["HapMap", "Eagle", "SHAPEIT", "PLINK", "intervals"],
)
def test_each_layout_of_a_map_gives_the_same_relative_rates(tmp_path, text):
    chromosome = for_contigs(read(tmp_path, text), ["chr1", "chr2"])["chr1"]
    start = np.array([0, 500, 1000, 1600])
    rates = mean_rates(chromosome, start, start + 1000)
    assert rates / rates[0] == pytest.approx([1, 2, 3, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr pos cM\n1 0 0\n1 9 2\n1 20 1\n", "line 4.*falls"),
        ("chr pos cM\n1 0 0\n1 9 x\n", "line 3.*'x'"),
        ("chr pos cM\n1 0 0\n1 9\n", "line 3.*2 cells"),
        ("1 rs1 NA 10\n1 rs2 1 20\n1 rs3 2 30\n", "line 1.*'NA'"),
        ("chr\tpos\tcM\n\t0\t0\n", "line 2.*no chromosome"),
        ("pos cM\n0 0\n9 1\n", "names the chromosome"),
        ("1 rs1 0 10\n1 rs2 0 20\n", "every genetic distance is 0"),
        ("chr start end rate\n1 0 10 1\n1 5 20 1\n", "line 3.*overlaps"),
        ("chr pos cM\nX 0 0\nX 9 1\n", "the genetic map has.*X"),
    ],
)
def test_a_faulty_map_is_refused(tmp_path, text, message):
    with pytest.raises(iimjax.InputError, match=message):
        for_contigs(read(tmp_path, text), ["chr1"])


def test_a_chromosome_with_fewer_sequences_lowers_the_sample_by_half_at_most():
    def batch(called):
        bases = np.where(np.arange(24)[:, None] % 12 < called, BASES["A"], MISSING)
        return SimpleNamespace(bases=bases, species=np.repeat([0, 1], 12))

    assert choose_sample(map(batch, [12] * 19 + [9])) == (9, 9)
    assert choose_sample(map(batch, [12] * 19 + [2])) == (6, 6)


@pytest.mark.parametrize(("distance", "share"), [(4, pytest.approx(0.1, abs=0.03)), (1, None)])
def test_skewed_scores_give_a_share_only_if_barriers_stand_apart(distance, share):
    rng, axis = np.random.default_rng(1), Axis(0, 10, 0.5)
    scores = (rng.gamma(16, size=1000) - 16) / 4 + distance * (np.arange(1000) % 10 == 0)
    slope = distance / (axis.coordinate(1) + 1)
    z = rng.permutation(scores)[:, None] + slope * (GRID - axis.coordinate(1))
    assert find_background(Curves(z, 0 * z, None), axis, is_normal=False).share == share
