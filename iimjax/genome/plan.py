"""Choosing, from the data, the lengths of loci and what to measure at them.

The measure is the mean of (1 - s)^k: the chance that a pair is identical at a random share s of a
locus's sites. A few values of s, the *probes*, hold nearly all that a histogram of k does. Unlike
its classes they can be corrected exactly for missing calls, and no locus has much say.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iimjax.genome.exposure import Clock, exposures, flank_divergence, relative_rates
from iimjax.genome.pairs import Pairs, lay
from iimjax.genome.survey import Survey
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.sequences.sites import Array

LONGEST = 10_000
_SHORTEST, _PIECES = 16, 4  # a long locus has at least so many sites, and so many short ones
_PROBES = 5, 4  # at the long and at the short length
_MOST_DIFFERENCES = 12  # between the species, at a long locus
_LEAST_USED = 0.7  # the share of the islands' sites that long loci should cover
_FLANK = 10  # long loci on either side
_LOOKED_AT, _EVERY = 8, 7  # so many batches, and every so many of their loci, give the exposures
# A pair's exposure must be this share of the highest s, or (1 - s/e)^k would hardly fall with k.
_LEAST_EXPOSURE = 0.6


class Plan(NamedTuple):
    """What is measured."""

    lengths: tuple[int, int]  # long, then short
    s: Array  # [state, probe]
    length: Array  # [probe]: that of its loci
    least_exposure: float
    least_share: float  # of a locus's sites that a pair must have compared
    clock: Clock | None
    rate_spread: float | None  # the standard deviation of the rates that the clock gives


def choose_lengths(survey: Survey) -> tuple[int, int]:
    """A long locus has a few differences within species and several between them."""
    between = survey.per_site[2]
    within = np.nanmean([*survey.per_site[:2], between / 100])
    # The geometric mean of the lengths at which these are 2 and 6.
    ideal = np.sqrt(2 / max(within, between / 100) * 6 / between)
    longest = max(_SHORTEST, int(min(ideal, _MOST_DIFFERENCES / between, LONGEST)))
    spans, counts = np.unique(survey.spans, return_counts=True)
    for short in range(longest // _PIECES, _SHORTEST // _PIECES - 1, -1):
        long = short * _PIECES
        if (spans // long * long) @ counts >= _LEAST_USED * (spans @ counts):
            break
    return long, short


def make_plan(
    batches: Sequence[Genotypes], survey: Survey, lengths: tuple[int, int], min_sites: int
) -> Plan:
    """The probes for loci of those lengths."""
    some = [batches[i] for i in range(0, len(batches), -(-len(batches) // _LOOKED_AT))]
    clock = _clock(some, survey, lengths[0])
    layouts = [(batch, lay(batch, lengths[0])) for batch in some]
    found = [exposures(batch, Pairs(batch), loci, clock)[:, ::_EVERY] for batch, loci in layouts]
    exposure = np.concatenate([[1.0], *(each[each > 0] for each in found)])
    # Where s passes the exposure, (1 - s/e)^k changes sign with k, which is right but noisy.
    top = min(1.0, np.quantile(exposure[exposure > np.median(exposure) / 2], 0.1))
    s = []
    for length, probes in zip(lengths, _PROBES, strict=True):
        mean_k = np.fmax(survey.per_site[:3] * length, 1e-3)
        # Geometric steps, down to the s at which a pair is expected to show 0.3 differences.
        step = np.minimum(0.6, (0.3 / (top * mean_k)) ** (1 / (probes - 1)))
        s.append(top * step[:, None] ** np.arange(probes))
    rates = [relative_rates(*each, clock) for each in layouts] if clock else []
    spread = float(np.concatenate([[1.0], *rates]).std()) if clock else None
    length_of = np.repeat(lengths, _PROBES)
    return Plan(
        lengths,
        np.hstack(s),
        length_of,
        float(_LEAST_EXPOSURE * top),  # a NumPy number would change the precision of `tally`
        min_sites / lengths[0],
        clock,
        spread,
    )


def _clock(batches: Sequence[Genotypes], survey: Survey, length: int) -> Clock | None:
    """An outgroup's divergence varies for other reasons too, so it is believed as far as it
    predicts the species' own."""
    if not survey.outgroup_differences:
        return None
    clock = Clock(survey.outgroup_differences / survey.outgroup_sites, _FLANK * length, 0.0)
    columns = []
    for batch in batches:
        pairs, loci = Pairs(batch), lay(batch, length)
        spans, between = (loci.first, loci.first + length), pairs.state == 2
        counts = (count(*spans)[between].sum(0) for count in (pairs.differences, pairs.compared))
        columns.append([flank_divergence(batch, loci, clock), *counts])
    flank, k, compared = np.hstack(columns)
    if not k.any():
        return clock
    flank = flank - np.average(flank, weights=compared)
    spread = flank**2 @ compared * k.sum() / compared.sum()
    return clock._replace(slope=float(np.clip(flank @ k / spread, 0, 1.5)) if spread > 1 else 0.0)
