"""From sequences to probes, against counting them one by one."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iimjax.genome.exposure import Clock, relative_rates, variants_seen
from iimjax.genome.pairs import Pairs, lay
from iimjax.genome.phase_bias import simulated
from iimjax.genome.phasing import guess_phase, in_doubt
from iimjax.genome.plan import Plan, choose_lengths, make_plan
from iimjax.genome.stretches import over_stretches
from iimjax.genome.survey import survey
from iimjax.genome.tally import Tally, tally
from iimjax.genomes.stored import bits
from iimjax.genomes.stored.genotypes import batches
from iimjax.matching.coordinates import PLAIN, to_numbers
from iimjax.sequences.sites import UNPHASED, Sites


def as_sites(bases, group, phase=0, position=None, chrom="1", individual=None):
    """One locus, from bases as (rows, 2, sites)."""
    count = bases.shape[-1]
    position = np.arange(count) if position is None else position
    ends = [np.array([x]) for x in (position[0], position[-1] + 1, count)]
    phases = np.full((len(bases), count), phase)
    weight = np.ones(count, int)
    return Sites([chrom], *ends, np.array(group), bases, phases, position, weight, individual)


def batch_of(*pieces, inbred=False, seed=0):
    [batch] = batches(pieces, inbred, seed)
    return batch


def random_bases(rng, rows, sites, share=0.05):
    mutated = rng.random((rows, 2, sites)) < share
    return np.where(mutated, rng.choice([2, 4, 8], mutated.shape), 1).astype(np.uint8)


@given(st.lists(st.booleans(), max_size=200), st.data())
def test_packed_flags_are_counted_between_any_two_places(flags, data):
    first, end = sorted(data.draw(st.integers(0, len(flags))) for _ in range(2))
    words = bits.packed(np.array(flags, bool))
    assert bits.unpacked(words)[: len(flags)].tolist() == flags
    assert bits.count_between(words, np.array([first]), np.array([end])) == sum(flags[first:end])


@pytest.mark.parametrize("seed", range(4))
def test_the_tally_is_that_of_every_pair_at_every_locus(seed):
    rng = np.random.default_rng(seed)
    group, runs = [1, 0, 1, 0], [(7, 230), (400, 95), (600, 17)]
    position = np.concatenate([start + np.arange(span) for start, span in runs])
    bases = random_bases(rng, 4, len(position))
    bases[2, 1] = 0  # a haploid
    bases[3] *= rng.random(len(position)) > 0.3
    lengths = np.array([40, 40, 10])
    plan = Plan((40, 10), np.tile([0.6, 0.2, 0.5], (3, 1)), lengths, 0.55, 0.0, None, None)
    batch = batch_of(as_sites(bases, group, position=position))
    assert (variants_seen(batch) == 1).all()

    sequences = [
        (group[row], bases[row, i]) for row in range(4) for i in (0, 1) if bases[row, i].any()
    ]
    sums, loci = np.zeros((2, 3, 3))
    for probe, length in enumerate(lengths):
        for at in (
            at for start, span in runs for at in range(start, start + span - length + 1, length)
        ):
            values, inside = {}, (position >= at) & (position < at + length)
            for (a, one), (b, other) in combinations(sequences, 2):
                both = inside & (one > 0) & (other > 0)
                if (share := both.sum() / length) >= 0.55:
                    value = (1 - plan.s[0, probe] / share) ** (both & (one != other)).sum()
                    values.setdefault(a if a == b else 2, []).append(value)
            for state, each in values.items():
                sums[state, probe] += np.mean(each)
                loci[state, probe] += 1
    found = tally(batch, plan)
    np.testing.assert_array_equal(found.loci.sum(0)[:3], loci)  # the other kinds need a guess
    np.testing.assert_allclose(found.sums.sum(0)[:3], sums, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("only_variants", [False, True])
def test_missing_calls_do_not_move_the_probes(only_variants):
    rng = np.random.default_rng(1)
    bases = random_bases(rng, 4, 200_000, 0.01)
    whole = batch_of(as_sites(bases, [0, 0, 1, 1]))
    lost = rng.random((4, 1, bases.shape[-1])) < 0.2
    holed = batch_of(
        as_sites(bases * ~(lost & ((bases != 1).any((0, 1)) | (not only_variants))), [0, 0, 1, 1])
    )
    plan = make_plan([holed], survey([holed]), (100, 25), 1)
    tallies = [tally(each, plan) for each in (whole, holed)]
    true, found = (each.sums.sum(0)[:3] / each.loci.sum(0)[:3] for each in tallies)
    np.testing.assert_allclose(found, true, atol=0.015, equal_nan=False)


def test_an_outgroup_tells_the_rates_of_loci_from_their_flanks():
    rng = np.random.default_rng(2)
    rates = np.repeat(rng.choice([0.5, 1.5], 30), 10_000)
    bases = random_bases(rng, 3, len(rates), np.array([0.01, 0.01, 0.1])[:, None, None] * rates)
    batch = batch_of(as_sites(bases, [0, 1, 2]))
    clock = make_plan([batch], survey([batch]), (100, 25), 1).clock
    assert isinstance(clock, Clock)
    found = relative_rates(batch, lay(batch, 100), clock)
    assert np.abs(found - rates[::100] / rates.mean()).mean() < 0.12


def test_loci_are_no_longer_than_the_runs_of_sites():
    rng = np.random.default_rng(3)
    tags = (as_sites(random_bases(rng, 2, 90, 0.002), [0, 1], chrom=str(i)) for i in range(200))
    assert choose_lengths(survey([batch_of(*tags)])) == (88, 22)


def test_many_individuals_are_cut_to_a_seeded_subset_of_whole_ones():
    bases = random_bases(np.random.default_rng(4), 32, 50)
    sites = as_sites(bases, [0] * 30 + [1] * 2, individual=np.arange(32) // 2)
    one, same, other = (batch_of(sites, seed=seed) for seed in (1, 1, 2))
    assert np.bincount(one.species).tolist() == [20, 4]
    assert set(np.bincount(one.individual)) == {4}
    assert np.array_equal(one.bases, same.bases)
    assert not np.array_equal(one.bases, other.bases)


def test_inbred_lines_give_one_sequence_each_with_no_bias_to_the_reference():
    bases = np.tile(np.array([1, 2], np.uint8)[:, None], (2, 1, 2000))
    batch = batch_of(as_sites(bases, [0, 1], UNPHASED), inbred=True)
    assert batch.species.tolist() == [0, 1]
    assert not in_doubt(batch).any()
    assert np.mean(batch.bases == 1) == pytest.approx(0.5, abs=0.03)


def test_the_guess_keeps_the_genotypes_and_beats_a_coin():
    rng = np.random.default_rng(5)
    blank = np.ones((8, 2, 100_000), np.uint8)
    template = batch_of(as_sites(blank, [0] * 4 + [1] * 4))
    true = simulated(template, to_numbers(PLAIN)._replace(size1=3, size2=3, split=4), 500, rng)
    assert guess_phase(true, 500, rng) is true

    unknown = true._replace(heterozygous=np.ones(8), unphased=np.ones(8))
    guessed = guess_phase(unknown, 500, rng)
    genotypes = true.bases.reshape(8, 2, -1)
    assert np.array_equal(np.sort(guessed.bases.reshape(8, 2, -1), 1), np.sort(genotypes, 1))

    def spread(batch):
        first = lay(batch, 500).first
        pairs = Pairs(batch)
        return pairs.differences(first, first + 500)[pairs.state < 2].var()

    coin = true._replace(bases=rng.permuted(genotypes, axis=1).reshape(16, -1))
    assert abs(spread(guessed) - spread(true)) < abs(spread(coin) - spread(true)) / 2


@pytest.mark.parametrize("run", [1, 8, 30])
def test_the_variance_of_a_mean_allows_for_linkage(run):
    """Windows come in runs that share their value, so there are only 3,000 / run values."""
    rng = np.random.default_rng(run)
    variances = []
    for _ in range(10):
        sums = np.repeat(rng.normal(size=(3000 // run, 5)), run, 0)
        variances.append(np.diag(over_stretches(sums, np.ones_like(sums)).covariance))
    assert np.mean(variances) == pytest.approx(run / 3000, rel=0.25)


def test_a_window_that_two_batches_share_becomes_one():
    ones = np.ones((2, 3, 9))
    parts = [
        Tally(np.array(c), np.array(s), ones, ones)
        for c, s in ((["a", "a"], [0, 5]), (["a", "b"], [5, 5]))
    ]
    assert Tally.joined(parts).loci[:, 0, 0].tolist() == [1, 2, 1]
