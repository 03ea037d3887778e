"""Choosing what to measure, and turning the sums of a span into features.

The features are ratios among a span's variable sites, and their number. They do not know how many
bases the span has, so a high mutation rate looks only like a longer span with less recombination.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.scanning.patterns import OF_A_SITE, Gauge, Sums, calls, site_weights
from iimjax.scanning.windows import Tiling, Windows, count_windows, gathered
from iimjax.sequences.sites import Array

FEWEST_VARIABLE = 20  # sites, in a window or a part of one that is to be fitted
FEWEST_TELLING = 4  # sequences of a species, below which its shared variants say little
# Variable sites times the ratio of recombination to mutation, in what is simulated in one piece.
PIECE = 500
_MOST_RECOMBINATION = 10
_LEFT_OUT = 0.15  # the share of variable sites that may have too few calls in a species


class Outline(NamedTuple):
    """What a look at some of the genome has settled."""

    tiling: Tiling
    gauge: Gauge
    usual: Sums  # for each variable site
    recombination: float  # its ratio to mutation, with the gaps between called sites closed up


def choose_sample(batches: Iterable[Genotypes]) -> tuple[int, int]:
    """How many calls of each species a site must have: what most sites have in nearly every batch.
    So males do not cost the X chromosome. It is lowered by half at most."""
    held = []
    for batch in batches:
        called = calls(batch.bases, batch.species)
        if (called := called[:, called.all(0)]).size:
            held.append(np.quantile(called, _LEFT_OUT, axis=1, method="lower"))
    least, usual = np.quantile(held, [0.02, 0.5], axis=0, method="lower")
    one, other = np.max([least, (usual + 1) // 2, np.minimum(usual, FEWEST_TELLING)], 0).tolist()
    return one, other


def outline(
    some: Sequence[Genotypes], sample: tuple[int, int], window: int, step: int, recombination: float
) -> Outline:
    """From a few batches, and the ratio of recombination to mutation."""
    gauge, tiling = Gauge(sample), Tiling(window, window)
    seen = gathered([count_windows(batch, tiling, gauge) for batch in some], tiling)
    total = Sums(*np.sum(seen.sums, (1, 2), float))
    usual = Sums(*(np.array(total) / max(total.variable, 1)))

    # Those of the window that a typical site lies in.
    sites = seen.extent.sites[:, 0]
    variable = np.quantile(seen.sums.variable[:, 0], 0.5, weights=sites, method="inverted_cdf")
    spanned = sum(_spanned(batch, window) for batch in some)
    recombination = float(np.clip(recombination * spanned / sites.sum(), 0.02, _MOST_RECOMBINATION))
    parts = int(np.ceil((variable + 1) / max(PIECE / recombination, 300)))
    variable /= parts
    lag = max(1, round(min(2 / recombination, variable / 80)))
    run = max(4, round(min(2 / (float(usual.fixed) + 1e-9), variable / 8)))
    gauge = Gauge(gauge.sample, lag, run, max(8, round(variable / 8)))
    return Outline(Tiling(window, step, parts), gauge, usual, recombination)


def _spanned(batch: Genotypes, window: int) -> int:
    """The sites of the islands, and of those gaps between them that would fit in a window."""
    gaps = (batch.start[1:] - (batch.start + batch.span)[:-1])[batch.chrom[1:] == batch.chrom[:-1]]
    return int(batch.span.sum() + gaps[(gaps > 0) & (gaps < window / 2)].sum())


def usable_sites(windows: Windows) -> Array:
    """[window, part]: the called sites, less the share that has too few calls. That is judged at
    the variable sites, since a VCF of variants has no-calls only there."""
    extent = windows.extent
    return extent.sites * (windows.sums.variable + 1e-9) / (extent.all_variable + 1e-9)


def features(sums: Sums, plan: Outline) -> Array:
    """[span, feature], for spans of at least `FEWEST_VARIABLE` sites. Roots and logarithms make
    their noise more even."""
    between, distinct = sums.between, _distinct(plan.gauge.sample)

    def share(name: str, floor: float) -> Array:
        usual = getattr(plan.usual, name) / plan.usual.between
        return (getattr(sums, name) + 0.5) / between + floor * usual

    columns = [np.log(share(name, 0.03)) for name in distinct if name in OF_A_SITE[1:3]]
    columns += [np.sqrt(share(name, 0.15)) for name in distinct if name in OF_A_SITE[3:]]
    columns += [
        np.log((sums.open_runs + 0.5) / (sums.runs + 1) + 0.1),
        np.log((sums.near_covariance + 1) / (sums.near_variance + 2)),
        np.log((sums.far_covariance + 1) / (sums.far_variance + 2)),
        np.log((sums.near_contrast + 1) / (sums.far_contrast + 1)),
        np.log((sums.recombined + 0.5) / (sums.tested + 100) + 1e-4),
        np.log(sums.variable),
    ]
    return np.column_stack(columns).astype(float)


def _distinct(sample: tuple[int, int]) -> list[str]:
    """The sums that those before them do not determine, as some do in a small sample."""
    weights = site_weights(sample).reshape(len(OF_A_SITE), -1)
    ranks = [np.linalg.matrix_rank(weights[: i + 1]) for i in range(len(weights))]
    return [name for name, gain in zip(OF_A_SITE, np.diff(ranks, prepend=0), strict=True) if gain]
