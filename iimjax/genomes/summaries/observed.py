"""All the summaries of a genome, under one covariance."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.genomes.summaries.covariance import Errors, Estimates, over_stretches, ratios
from iimjax.genomes.summaries.diversity import Diversity, joined
from iimjax.genomes.summaries.plan import Plan
from iimjax.genomes.summaries.spectrum import spectrum_sums
from iimjax.genomes.summaries.two_sites import product_sums
from iimjax.genomes.summaries.variants import variants_of, windows_of
from iimjax.sequences.sites import Array


class Task(NamedTuple):
    """One batch to summarise, which another process may do."""

    batch: Genotypes
    is_kept: Array  # [window]: whether it passed the screen
    plan: Plan


class Sums(NamedTuple):
    """What `spectrum_sums` and `product_sums` give, for the windows that are kept."""

    cells: Array
    divergence_at_cells: Array
    products: Array
    divergences_at_products: Array
    overlaps: Array
    all_divergences: Array


class Observed(NamedTuple):
    """The cells of the spectra, and then those products at two sites that the data have."""

    plan: Plan
    has_product: Array  # [kind, distance]
    overlap: Array  # [species, distance]: the chance that individuals drawn at two sites are one
    values: Array
    errors: Errors  # of sampling
    systematic: Array  # the standard deviation of each one's other errors


def summarise(task: Task) -> Sums:
    """The sums of one batch."""
    batch, is_kept, plan = task
    windows = windows_of(batch, plan.width)
    variants = variants_of(batch, is_kept[windows.holding(batch.variable)])
    spectra = [spectrum_sums(variants, windows, draws) for draws in plan.spectra]
    sums = *map(np.vstack, zip(*spectra, strict=True)), *product_sums(variants, windows, plan)
    return Sums(*(each[..., is_kept] for each in sums))


def observed_from(
    parts: Iterable[Sums], plan: Plan, diversity: Diversity, screened: int
) -> Observed:
    """From the sums of every batch, and the diversity of the same windows. The screen left out
    `screened` variable sites."""
    sums = joined(parts)
    # A cell is measured against the divergence at its own sites, and scaled by that of all sites.
    relative = ratios(sums.cells, sums.divergence_at_cells)
    scale = ratios(diversity.divergence[None], diversity.sites[None])
    spectrum = Estimates(
        relative.values * scale.values,
        relative.deviations * scale.values + relative.values[:, None] * scale.deviations,
    )
    # A product that few windows have would have no covariance.
    has_product = (sums.divergences_at_products > 0).sum(-1) >= policy.FEWEST_STRETCHES / 2
    weights = sums.divergences_at_products[has_product]
    products = ratios(sums.products[has_product], weights)
    both = Estimates(*map(np.concatenate, zip(spectrum, products, strict=True)))

    one_site = scale.values / sums.divergence_at_cells.sum(1)
    stray_sites = policy.STRAY_SITES * diversity.variable.sum() + policy.MISSED_FAULTS * screened
    stray = stray_sites / diversity.sites.sum()
    least = np.append(
        np.hypot(policy.FEW_SITES * one_site, stray), policy.FEW_SITES / weights.sum(1)
    )
    errors = over_stretches(both, diversity.sites)
    surplus = max(1.0, diversity.sites.sum() / plan.width / policy.MOST_WINDOWS)
    return Observed(
        plan,
        has_product,
        overlap=sums.overlaps.sum(-1) / np.maximum(sums.all_divergences.sum(-1), 1e-9),
        values=both.values,
        errors=errors._replace(covariance=errors.covariance * surplus),
        systematic=np.hypot(least, policy.SYSTEMATIC_ERROR * both.values),
    )
