"""What guessing the phase does to the probes, found by simulation.

Genomes are simulated under a fitted history, with the user's own samples and missing calls, and are
tallied twice: with their true phase, and with a guessed one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from iimjax.genome.exposure import variants_seen
from iimjax.genome.pairs import lay
from iimjax.genome.phasing import guess_phase
from iimjax.genome.plan import Plan
from iimjax.genome.tally import Tally, tally
from iimjax.genomes.stored.bits import unpacked
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.models.flexible import Numbers, flexible_history, halves, resized
from iimjax.sequences.sites import BASES, Array
from iimjax.simulation.demography import load_msprime, to_demography
from iimjax.support.arrays import Floats
from iimjax.support.progress import Advance

_SHARE = 500  # long loci simulated in one go
_PIECE = 20  # linked loci, at most
_EVENTS = 200  # roughly, recombinations along a pair's genealogy in one piece: more are slow


class Simulation(NamedTuple):
    """All that decides one simulation, whichever process runs it."""

    seed: list[int]  # ends with its number
    batch: Genotypes  # the first thing that the seed draws
    batches: int  # out of so many
    x: Floats  # the `Numbers`
    plan: Plan


Simulate = Callable[[Iterable[Simulation]], Iterator[Tally]]  # a lazy `map` of `phase_effect`


def phase_bias(
    batches: Sequence[Genotypes],
    plan: Plan,
    x: Numbers,
    loci: int,
    seed: list[int],
    simulate: Simulate,
    advance: Advance,
) -> Tally:
    """The tally with the true phase less that with a guessed one, over about so many long loci."""

    quarters = [
        resized(x, size)._replace(recombination=x.recombination * ratio)
        for size in halves(x.size_variance)
        for ratio in halves(x.recombination_variance)
    ]

    def simulation(number: int) -> Simulation:
        own = [*seed, number]
        batch = batches[int(np.random.default_rng(own).integers(len(batches)))]
        return Simulation(own, batch, len(batches), np.array(quarters[number % 4]), plan)

    # Recombination makes a locus slow to simulate, and leaves little phase to guess.
    loci = round(loci / max(1, x.recombination * (x.split + x.ancestor) / 40))
    parts: list[Tally] = []
    done = 0
    effects = simulate(map(simulation, count()))
    while done < loci or len(parts) % len(quarters):
        parts.append(next(effects))
        done += max(parts[-1].long_loci, 1)
        advance(0)
    return Tally.joined(parts)


def phase_effect(simulation: Simulation) -> Tally:
    """As `phase_bias`, from one simulation."""
    seed, batch, batches, x, plan = simulation
    plan, length = plan._replace(clock=None), plan.lengths[0]
    rng = np.random.default_rng(seed)
    rng.integers(batches)  # skip the number with which `phase_bias` drew the batch
    batch = simulated(_part(batch, length, rng), Numbers(*x), length, rng)
    true, guessed = (tally(each, plan) for each in (batch, guess_phase(batch, length, rng)))
    return true._replace(chrom=np.full(len(true.chrom), seed[-1]), sums=true.sums - guessed.sums)


def _part(batch: Genotypes, length: int, rng: np.random.Generator) -> Genotypes:
    """Consecutive islands, with about `_SHARE` loci."""
    reached = np.cumsum(batch.span) - batch.span
    size = _SHARE * length
    begin = rng.choice(reached[reached <= max(0, batch.span.sum() - size)])
    kept = (reached >= begin) & (reached < begin + size)
    return batch._replace(
        chrom=batch.chrom[kept],
        start=batch.start[kept],
        span=batch.span[kept],
        first=batch.first[kept],
    )


def simulated(template: Genotypes, x: Numbers, length: int, rng: np.random.Generator) -> Genotypes:
    """The template's islands, sequences and missing calls, with bases from this history."""
    loci = lay(template, length, remainders=True)
    position, bases = _variants(x, np.bincount(template.species), len(loci.first), length, rng)
    locus, into = np.divmod(position, length)
    place = loci.first[locus] + into
    inside = place < (template.first + template.span)[loci.island[locus]]
    place, bases = place[inside], bases[:, inside]
    seen = variants_seen(template)
    shown = (rng.random((len(seen), len(place))) < seen[:, None])[template.individual]
    return template._replace(
        variable=place, bases=bases * (unpacked(template.called)[:, place] & shown)
    )


def _variants(
    x: Numbers, sequences: Array, loci: int, length: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The positions of the variable sites along so many loci, and their bases."""
    msprime = load_msprime()
    depth = x.split + x.ancestor
    piece = int(np.clip(_EVENTS / (1 + x.recombination * depth), 1, _PIECE))
    rate = 1 / (2 * length)  # on each of a pair's two lineages, at one site
    genealogies = msprime.sim_ancestry(
        dict(enumerate(sequences.tolist())),
        demography=to_demography(flexible_history(x)),
        ploidy=1,
        sequence_length=piece * length,
        recombination_rate=x.recombination * rate,
        num_replicates=-(-loci // piece),
        random_seed=rng.integers(1, 2**31),
        record_provenance=False,
    )
    positions, alleles = [], []
    for number, genealogy in enumerate(genealogies):
        rates = rate * rng.gamma(1 / x.rate_variance, x.rate_variance, piece)
        mutated = msprime.sim_mutations(
            genealogy,
            msprime.RateMap(position=length * np.arange(piece + 1), rate=rates),
            random_seed=rng.integers(1, 2**31),
            record_provenance=False,
        )
        positions.append(mutated.sites_position.astype(int) + number * piece * length)
        alleles.append(mutated.genotype_matrix(alleles=tuple(BASES)))
    position = np.concatenate(positions)
    bases = np.array(list(BASES.values()), np.uint8)[np.concatenate(alleles)].T
    return position[position < loci * length], bases[:, position < loci * length]
