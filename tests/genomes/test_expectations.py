"""The expected spectrum and products of any history, against obvious versions and msprime."""

import jax
import msprime
import numpy as np
import pytest

from iimjax.genomes.expectations.lineages import Lineage, values_today
from iimjax.genomes.expectations.spectrum import cell_weights, folded_cells, spectrum_system
from iimjax.genomes.expectations.two_sites import two_site_system
from iimjax.history import History
from iimjax.simulation.demography import to_demography
from tests.genomes import obvious


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def random_history(seed, populations=2, theta=0.01, grows=False):
    """Two stages with migration and a pulse between them, and then the root."""
    rng, apart = np.random.default_rng(seed), np.eye(populations)
    pulse = 0.8 * apart + 0.2 * rng.dirichlet(np.ones(populations), populations)
    return History(
        durations=theta * 10 ** rng.uniform(-1, 0.7, 2),
        sizes=theta * 10 ** rng.uniform(-1, 0.5, (2, populations)),
        migration=10 ** rng.uniform(-2, 0.5, (2, populations, populations)) * (1 - apart),
        mixing=np.array([pulse, apart[[0] * populations]]),
        root_size=theta,
        growth=np.outer([1, 0], rng.uniform(-1, 2, populations)) if grows else None,
    )


def cells(history, sample):
    system = spectrum_system(len(sample), sum(sample))
    values = np.array(values_today(system, history))
    return np.array([cell_weights(system, sample, cell) @ values for cell in folded_cells(sample)])


def folded(chances):
    """From the chances of the counts of each base, summed over the four."""
    sample = tuple(n - 1 for n in chances.shape)
    mirrored = [{cell, tuple(np.subtract(sample, cell))} for cell in folded_cells(sample)]
    return np.array([sum(chances[cell] for cell in pair) / 2 for pair in mirrored])


HISTORIES = [
    *((random_history(seed), (3, 2)) for seed in range(4)),
    (random_history(4, theta=0.2), (4, 4)),
    (random_history(5, populations=3), (2, 1, 1)),
    (random_history(6, grows=True), (2, 2)),
]


@pytest.mark.parametrize(("history", "sample"), HISTORIES)
def test_the_spectrum_is_that_of_the_moment_equations(history, sample):
    exact = folded(4 * obvious.spectrum(history, sample))
    np.testing.assert_allclose(cells(history, sample), exact, rtol=5e-5)


@pytest.mark.parametrize("history", [history for history, _ in HISTORIES])
def test_the_products_are_those_of_the_killed_chain(history):
    system, last = two_site_system(history.sizes.shape[1]), history.sizes.shape[1] - 1
    ratio = 3 / history.root_size
    values = values_today(system, history, ratio)
    starts = [(0, "xy"), (last, "xy")], [(1, "xy"), (1, "x"), (0, "y")]
    for lineages in starts:
        found = values[system.place(Lineage(*each) for each in lineages)]
        assert found == pytest.approx(obvious.both_differ(history, ratio, lineages), rel=5e-5)


def test_a_clean_split_has_the_textbook_divergence():
    joined = np.array([[[1.0, 0], [1, 0]]])
    history = History(np.array([0.03]), np.array([[1e-5, 0.02]]), np.zeros((1, 2, 2)), joined, 0.01)
    exact = 3 / 4 * (1 - np.exp(-4 / 3 * 0.03) / (1 + 4 / 3 * 0.01))
    assert cells(history, (1, 1)) == pytest.approx([exact], rel=1e-7)


@pytest.mark.parametrize(("seed", "sample"), [(1, (3, 2)), (2, (2, 1, 2))])
def test_both_families_match_msprime(seed, sample):
    """Loci have two sites, each drawn many times with fresh mutations on its own genealogy."""
    history, ratio, loci, draws = random_history(seed, len(sample), 0.15, True), 10, 2500, 40
    genealogies = msprime.sim_ancestry(
        dict(enumerate(sample)),
        demography=to_demography(history),
        ploidy=1,
        recombination_rate=msprime.RateMap(
            position=[0, draws, draws + 1, 2 * draws], rate=[0, ratio / 2, 0]
        ),
        num_replicates=loci,
        random_seed=seed,
        record_provenance=False,
    )
    rows, species = [], np.repeat(np.eye(len(sample), dtype=int), sample, 0)
    for number, genealogy in enumerate(genealogies, 1):
        mutated = msprime.sim_mutations(genealogy, 0.5, random_seed=number, record_provenance=False)
        bases = np.zeros((2 * draws, sum(sample)), int)
        bases[mutated.sites_position.astype(int)] = mutated.genotype_matrix()
        counts = np.zeros([n + 1 for n in sample])
        for base in range(4):
            np.add.at(counts, tuple(((bases == base) @ species).T), 1 / len(bases))
        x, y = np.split(bases, 2)
        pairs = [((0, 1), (0, 1)), ((0, -1), (0, -1)), ((0, 1), (0, -1))]
        both = [
            np.mean(x[:, a] != x[:, b]) * np.mean(y[:, c] != y[:, d]) for (a, b), (c, d) in pairs
        ]
        rows.append([*folded(counts), *both])

    system, last = two_site_system(len(sample)), len(sample) - 1
    starts = [(0, "xy")] * 2, [(0, "xy"), (last, "xy")], [(0, "xy"), (0, "x"), (last, "y")]
    places = [system.place(Lineage(*each) for each in start) for start in starts]
    expected = [*cells(history, sample), *np.array(values_today(system, history, ratio))[places]]
    errors = np.std(rows, 0) / np.sqrt(loci)
    assert np.abs((np.mean(rows, 0) - expected) / errors).max() < 3.5
    assert np.median(errors / expected) < 0.05
