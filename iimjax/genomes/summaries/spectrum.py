"""The observed frequency spectra, averaged over every way to draw their samples."""

from math import comb

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.expectations.spectrum import (
    Copies,
    cell_weights,
    folded_cells,
    sample_sizes,
    spectrum_system,
)
from iimjax.genomes.summaries.plan import Draw
from iimjax.genomes.summaries.variants import Sample, Variants, Windows, alike
from iimjax.sequences.sites import Array

SYSTEM = spectrum_system(2, max(2 * policy.JOINT_SAMPLE, policy.LARGE_SAMPLE))
Draws = tuple[Draw, Draw]


def cells(draws: Draws) -> list[Copies]:
    """Those that are used: all of a joint spectrum, and the rare alleles of one species' own."""
    sample = draws[0].size, draws[1].size
    return folded_cells(sample)[: None if all(sample) else policy.RARE_COPIES]


def cell_names(draws: Draws) -> list[str]:
    """Such as "1/4, 0/4", or "1/8, -" where species 2 is ignored."""
    return [
        ", ".join(f"{i}/{n}" if n else "-" for i, (n, _) in zip(cell, draws, strict=True))
        for cell in cells(draws)
    ]


def from_states(draws: Draws) -> Array:
    """[cell, state]: what turns the chances that samples vary into the cells."""
    sample = draws[0].size, draws[1].size
    return np.array([cell_weights(SYSTEM, sample, cell) for cell in cells(draws)])


def spectrum_sums(variants: Variants, windows: Windows, draws: Draws) -> tuple[Array, Array]:
    """Two arrays [cell, window]: the sites in each cell, and the divergence at all the sites that
    have enough calls for the sample."""
    (one, is_usable), (two, also) = map(_all_alike, variants.samples, draws)
    is_usable, weights = is_usable & also, from_states(draws)
    varying = np.zeros((len(SYSTEM.states), len(windows.sites)))
    for state, (a, b) in enumerate(sample_sizes(SYSTEM)):
        if weights[:, state].any():
            varying[state] = windows.sums(variants, (1 - alike(one[a], two[b])) * is_usable)
    sums = weights @ varying
    divergence = windows.sums(variants, variants.divergence * is_usable)
    return sums, np.broadcast_to(divergence, sums.shape)


def _all_alike(sample: Sample, draw: Draw) -> tuple[Array, Array]:
    """[k, base, site]: the chance that k sequences, drawn without replacement, all have the base;
    and [site]: whether there are enough calls for the whole draw.

    That chance is the mean, over all sets of k individuals, of the product of their shares. The sum
    of those products is built up one individual at a time.
    """
    units = sample.shares if draw.one_each else sample.carries
    called = (sample.called if draw.one_each else sample.sequences).sum(0, int)
    sums = np.zeros((draw.size + 1, len(units), len(called)), np.float32)
    sums[0] = 1
    for shares in units.swapaxes(0, 1) if draw.size else ():
        sums[1:] += shares * sums[:-1]
    sets = [[max(comb(n, k), 1) for n in range(units.shape[1] + 1)] for k in range(draw.size + 1)]
    return sums / np.array(sets, np.float32)[:, None, called], called >= draw.size
