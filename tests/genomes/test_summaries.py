"""The observed summaries, against plain counts of every draw of alleles."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iimjax.genomes.stored import bits
from iimjax.genomes.summaries.covariance import over_stretches, ratios
from iimjax.genomes.summaries.diversity import diversity_of
from iimjax.genomes.summaries.plan import Draw, Plan, Species
from iimjax.genomes.summaries.spectrum import cells, spectrum_sums
from iimjax.genomes.summaries.two_sites import KINDS, product_sums
from iimjax.genomes.summaries.variants import variants_of, windows_of
from tests.genomes.made import batch_of

INDIVIDUAL = np.array([0, 0, 1, 1, 2, 2, 2, 3, 3, 4])  # a triploid and a haploid among diploids
SPECIES = (INDIVIDUAL > 2).astype(int)
MEMBERS = [0, 1, 2], [3, 4]


def random_bases(seed, sites=40):
    rng = np.random.default_rng(seed)
    bases = rng.choice(np.array([1, 2, 4, 8], np.uint8), (10, sites), p=[0.75, 0.15, 0.06, 0.04])
    return bases * (rng.random((5, sites)) > 0.2)[INDIVIDUAL]


def alleles(bases, site):
    """Of each individual that is called."""
    own = {i: bases[i == INDIVIDUAL, site].tolist() for i in range(5)}
    return {i: each for i, each in own.items() if each[0]}


def differ(one, other):
    return np.mean([a != b for a, b in product(one, other)])


def summed(function, bases, *arguments):
    batch = batch_of(bases, SPECIES, INDIVIDUAL)
    return function(variants_of(batch), windows_of(batch, 16), *arguments)


@given(st.lists(st.booleans(), max_size=200), st.data())
def test_packed_flags_are_counted_between_any_two_places(flags, data):
    first, end = sorted(data.draw(st.integers(0, len(flags))) for _ in range(2))
    words = bits.packed(np.array(flags, bool))
    assert bits.unpacked(words)[: len(flags)].tolist() == flags
    assert bits.count_between(words, np.array([first]), np.array([end])) == sum(flags[first:end])


@given(st.lists(st.tuples(st.integers(1, 30), st.integers(1, 30)), min_size=1), st.integers(1, 40))
def test_windows_hold_each_site_once(islands, width):
    gaps, spans = np.array(islands).T
    starts, bases = np.cumsum(gaps + spans) - spans, np.ones((2, spans.sum()), np.uint8)
    batch = batch_of(bases, [0, 1], [0, 1])._replace(
        chrom=np.full(len(spans), "1"), start=starts, span=spans, first=np.cumsum(spans) - spans
    )
    positions = np.concatenate([at + np.arange(n) for at, n in zip(starts, spans, strict=True)])
    _, first, sites = np.unique(positions // width, return_index=True, return_counts=True)
    windows = windows_of(batch, width)
    assert windows.sites.tolist() == sites.tolist()
    assert windows.start.tolist() == positions[first].tolist()
    assert windows.holding(np.arange(len(positions))).tolist() == [
        window for window, n in enumerate(sites) for _ in range(n)
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("draws", [(Draw(2, True), Draw(2, True)), (Draw(4, False), Draw(1, True))])
def test_the_spectrum_is_the_mean_over_every_draw(seed, draws):
    bases, sample = random_bases(seed), np.array([each.size for each in draws])
    expected = dict.fromkeys(cells(draws), 0.0)
    for site in range(bases.shape[1]):
        called, drawn = alleles(bases, site), []
        for members, draw in zip(MEMBERS, draws, strict=True):
            units = [called[i] for i in members if i in called]
            units = units if draw.one_each else [[base] for each in units for base in each]
            sets = list(combinations(units, draw.size))
            ways = [list(product(*some)) for some in sets]
            drawn.append([(x, 1 / len(own) / len(sets)) for own in ways for x in own])
        for ((one, p), (two, q)), base in product(product(*drawn), (1, 2, 4, 8)):
            copies = one.count(base), two.count(base)
            for cell in {copies, tuple(sample - copies)} & set(expected):
                expected[cell] += p * q / 2
    found = summed(spectrum_sums, bases, draws)[0].sum(1)
    np.testing.assert_allclose(found, list(expected.values()), atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_products_are_the_sums_over_every_pair_of_sites(seed):
    bases, species = random_bases(seed), Species(False, 2, True, 0.5, 0.01)
    found = summed(product_sums, bases, Plan(16, (species, species), [], [3, 7, 20]))
    sites = {x: alleles(bases, x) for x in range(bases.shape[1])}
    sites = {x: own for x, own in sites.items() if all(set(own) & set(m) for m in MEMBERS)}

    def mean(own, pairs):
        return np.mean([differ(own[i], own[j]) for i, j in pairs if {i, j} <= set(own)] or [0])

    def heterozygous(own, i):
        return np.mean([a != b for a, b in permutations(own.get(i, []), 2)] or [0])

    within, between = list(combinations(MEMBERS[0], 2)), list(product(*MEMBERS))
    near, far = ([[(i, j) for j in members if j != i] for i in MEMBERS[0]] for members in MEMBERS)
    kinds = {
        "one pair within 1": lambda x, y: [mean(x, [p]) * mean(y, [p]) for p in within],
        "one pair between": lambda x, y: [mean(x, [p]) * mean(y, [p]) for p in between],
        "within 1, and between": lambda x, y: [
            mean(x, a) * mean(y, b) for a, b in zip(near + far, far + near, strict=True)
        ],
        "within 1, and within 2": lambda x, y: [
            mean(a, within) * mean(b, [(3, 4)]) for a, b in ((x, y), (y, x))
        ],
        "one individual of 1": lambda x, y: [
            heterozygous(x, i) * heterozygous(y, i) for i in range(3)
        ],
    }
    pairs = [(sites[x], sites[y]) for x, y in combinations(sites, 2) if 7 <= y - x < 20]
    for name, products in kinds.items():
        expected = sum(np.mean(products(x, y)) for x, y in pairs)
        assert found.products[KINDS.index(name), 1].sum() == pytest.approx(expected, rel=1e-5), name
    divergences = sum(mean(x, between) * mean(y, between) for x, y in pairs)
    assert found.all_divergences[1].sum() == pytest.approx(divergences, rel=1e-5)


def test_the_order_of_an_individuals_sequences_changes_nothing():
    bases = random_bases(1, 200)
    swapped = bases.copy()
    swapped[[0, 1], ::2] = bases[[1, 0], ::2]
    species = Species(False, 2, True, 0.5, 0.01)
    plan = Plan(16, (species, species), [], [3, 20])
    for function, *arguments in (product_sums, plan), (diversity_of,):
        both = (summed(function, each, *arguments) for each in (bases, swapped))
        assert all(np.array_equal(a, b) for a, b in zip(*both, strict=True))


@pytest.mark.parametrize("run", [1, 10, 30])
def test_the_variance_of_a_mean_allows_for_linkage(run):
    """Windows come in runs that share their value, so there are only 3,000 / run values."""
    rng, variances = np.random.default_rng(run), []
    for _ in range(10):
        sums = np.repeat(rng.normal(size=(5, 3000 // run)), run, 1)
        errors = over_stretches(ratios(sums, np.ones_like(sums)), np.ones(3000))
        variances.append(np.diag(errors.covariance))
    assert np.mean(variances) == pytest.approx(run / 3000, rel=0.25)
