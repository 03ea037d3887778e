"""What is left out or recognised before any fit: bad windows, relatives, and one genealogy."""

import numpy as np
import pytest

from iimjax.genomes.preparing import prepare
from iimjax.history import History
from iimjax.simulation.demography import to_demography
from iimjax.support.progress import silent
from tests.genomes.made import counts_of, simulated_bases

SITES = 100_000


def contigs(migrants=0.0, split=0.012, ratio=2, count=5, seed=0):
    """Of four diploids in each species."""
    migration, joined = migrants * (1 - np.eye(2))[None], np.array([[[1.0, 0], [1, 0]]])
    history = History(np.array([split]), np.full((1, 2), 0.004), migration, joined, 0.004)
    demography = to_demography(history)
    return [
        simulated_bases(demography, (8, 8), SITES, ratio, 10 * seed + i + 1) for i in range(count)
    ]


def prepared(bases):
    return prepare(counts_of(bases, (4, 4)), silent)


@pytest.fixture(scope="module")
def sound():
    return contigs()


@pytest.fixture
def genome(sound):
    return [each.copy() for each in sound]


def test_a_sound_genome_loses_nothing(genome):
    data = prepared(genome)
    assert (data.left_out, data.individuals[1:], data.shown) == ([], ([], set(), False), 1)
    assert data.windows.sites.sum() == 5 * SITES


def test_the_screen_keeps_the_windows_that_migrants_made_diverse():
    data = prepared(contigs(migrants=0.05, split=0.06, ratio=0.05))
    diversity = data.diversity.diversity / data.diversity.sites
    assert diversity.max() > 3 * np.median(diversity)
    assert not data.left_out


def test_faulty_windows_are_listed_with_their_reasons(genome):
    rng = np.random.default_rng(1)
    genome[0][3, 50_000:50_040] = rng.choice([1, 2, 4, 8], 40)  # a misaligned piece
    genome[1][::2, 30_000:32_000:40] = 8  # a paralogue on top of every individual
    genome[2][:8, 70_000:80_000:20] = 4  # another gene, in one species
    found = {(x.chrom, x.reason): x for x in prepared(genome).left_out}
    for key, position in {
        ("c0", "a dense cluster of variants"): 50_010,
        ("c1", "heterozygous in nearly everyone"): 31_000,
        ("c2", "far too divergent"): 75_000,
    }.items():
        assert found[key].start <= position < found[key].end < found[key].start + 20_000
    assert {chrom for chrom, _ in found} == {"c0", "c1", "c2"}


@pytest.mark.parametrize(
    ("copied", "contigs_shared", "relation", "kinship"),
    [
        (2, 5, "duplicates", 0.5),
        (1, 5, "first-degree relatives", 0.25),
        (1, 3, "second-degree relatives", 0.15),
    ],
)
def test_relatives_are_named_and_close_ones_left_out(
    genome, copied, contigs_shared, relation, kinship
):
    for bases in genome[:contigs_shared]:
        bases[2 : 2 + copied] = bases[:copied]
    individuals = prepared(genome).individuals
    [found] = individuals.relatives
    assert (found.samples, found.relation) == (("i0", "i1"), relation)
    assert found.kinship == pytest.approx(kinship, abs=0.04)
    assert len(individuals.survey.calls[0].ploidy) == (4 if kinship < 0.2 else 3)
    assert not individuals.is_one_genealogy


@pytest.mark.parametrize("seed", range(6))
def test_one_genealogy_is_recognised(seed):
    [bases] = contigs(ratio=0, count=1, seed=seed)
    individuals = prepared([np.tile(bases, 4)]).individuals
    assert (individuals.is_one_genealogy, individuals.unused) == (True, set())


def test_no_calls_at_variants_alone_leave_divergence_and_diversity_as_they_are(genome):
    whole, rng = prepared(genome).diversity, np.random.default_rng(1)
    for bases in genome:
        varies = (bases != bases[0]).any(0)
        bases[np.repeat(rng.random((8, SITES)) < 0.6, 2, 0) & varies] = 0
    data = prepared(genome)
    assert data.shown == pytest.approx((1 - 0.6**4) ** 2, abs=0.03)
    assert data.diversity.between == pytest.approx(whole.between, rel=0.04)
    assert data.diversity.within(0) == pytest.approx(whole.within(0), rel=0.06)


def test_short_loci_of_a_structured_species_are_not_one_genealogy():
    """Two demes that are far apart make distant sites as strongly linked as the next locus is."""
    joined = np.array([np.eye(3)[[0, 0, 2]], np.eye(3)[[0, 0, 0]]])
    history = History(np.full(2, 0.006), np.full((2, 3), 0.002), np.zeros((2, 3, 3)), joined, 0.002)
    demography = to_demography(history)
    loci = [simulated_bases(demography, (4, 4, 8), 80, 0, seed) for seed in range(1, 1001)]
    [batch] = counts = counts_of([np.hstack(loci)], (4, 4))
    first = 80 * np.arange(len(loci))
    counts[0] = batch._replace(
        chrom=first.astype(str), start=0 * first, span=0 * first + 80, first=first
    )
    assert not prepare(counts, silent).individuals.is_one_genealogy
