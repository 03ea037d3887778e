"""What inbreeding and faults of sequencing do to the simulated genotypes of one contig."""

from typing import NamedTuple

import numpy as np

_AUTOZYGOUS_TRACT = 50_000
_HOLES = 100, 10_000  # the shortest and the longest; their logarithm is uniform
_DUPLICATIONS = 1_000, 10_000  # the shortest and the longest
_PARALOGUE_DIVERGENCE = 0.01, 0.04  # the least and the most


class Variants(NamedTuple):
    """The sites of a contig that may vary."""

    positions: np.ndarray  # from 0, in order
    bases: np.ndarray  # 0 to 3, by site, individual and copy


def inbreeding(selfing: float, individuals: int, rng: np.random.Generator) -> np.ndarray:
    """The inbreeding coefficient of each individual: 1 - 2⁻ᵏ after k generations of selfing."""
    return 1 - 0.5 ** (rng.geometric(1 - selfing, individuals) - 1)


def with_autozygosity(
    variants: Variants, length: int, coefficients: np.ndarray, rng: np.random.Generator
) -> Variants:
    """Make each individual homozygous in tracts, over the share given by its coefficient."""
    positions, bases = variants
    tracts = rng.random((length // _AUTOZYGOUS_TRACT + 1, len(coefficients))) < coefficients
    is_autozygous = tracts[positions // _AUTOZYGOUS_TRACT, :, None]
    return Variants(positions, np.where(is_autozygous, bases[:, :, :1], bases))


def with_holes(variants: Variants, length: int, share: float, rng: np.random.Generator) -> Variants:
    """Drop the sites in holes that cover this share of the contig, on average."""
    shortest, longest = _HOLES
    mean_hole = (longest - shortest) / np.log(longest / shortest)
    edges = [-5.0 * longest]  # well before the contig, so that its start is like any other place
    while edges[-1] < length:
        edges.append(edges[-1] + shortest * (longest / shortest) ** rng.random())
        edges.append(edges[-1] + rng.exponential(mean_hole * (1 - share) / share))
    is_called = np.searchsorted(edges, variants.positions) % 2 == 0
    return Variants(variants.positions[is_called], variants.bases[is_called])


def duplications(length: int, share: float, rng: np.random.Generator) -> list[range]:
    """Segments that cover this share of a contig, on average. They may overlap."""
    count = rng.poisson(share * length / np.mean(_DUPLICATIONS))
    spans = rng.integers(*_DUPLICATIONS, count)
    starts = rng.integers(length - spans)
    return list(map(range, starts, starts + spans))


def with_duplications(
    variants: Variants, segments: list[range], species: np.ndarray, rng: np.random.Generator
) -> Variants:
    """Collapse a paralogue onto each segment.

    Wherever the paralogue differs, all who carry it are heterozygous. Half of the paralogues are
    in both species, and the others in one. `species` is 0 or 1 for each individual.
    """
    positions, bases = variants
    for segment in map(np.array, segments):
        differs = rng.random(len(segment)) < rng.uniform(*_PARALOGUE_DIVERGENCE)
        sites = np.setdiff1d(segment[differs], positions)
        carriers = species < 2 if rng.random() < 0.5 else species == rng.integers(2)
        added = np.tile(rng.integers(4, size=(len(sites), 1, 1)), (1, *bases.shape[1:]))
        added[:, carriers, 0] += rng.integers(1, 4, size=(len(sites), 1))
        positions, bases = np.append(positions, sites), np.concatenate([bases, added % 4])
    order = np.argsort(positions)
    return Variants(positions[order], bases[order])
