"""Choosing, from the data, which summaries to measure."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.summaries.covariance import stretch_starts
from iimjax.genomes.summaries.diversity import Diversity
from iimjax.genomes.summaries.survey import Calls, Survey
from iimjax.genomes.summaries.variants import Windows


class Draw(NamedTuple):
    """How one species is sampled for a frequency spectrum."""

    size: int
    one_each: bool  # whether an individual gives one sequence at most


class Species(NamedTuple):
    """What the summaries may assume of one species' individuals."""

    is_lone: bool  # whether there is only one, so that its own two alleles must serve as a pair
    ploidy: float  # the harmonic mean
    uses_heterozygosity: bool  # whether an individual's sequences are like any others
    # The chance that alleles drawn from one individual at two close sites have one lineage,
    link: float
    link_doubt: float  # and the standard deviation of its logarithm


class Plan(NamedTuple):
    """What is measured."""

    width: int  # of a window
    species: tuple[Species, Species]
    spectra: list[tuple[Draw, Draw]]  # the joint one, and then any of one species alone
    edges: list[int]  # of the classes of distance between two sites


def window_width(diversity: Diversity) -> int:
    """The sites in which a typical pair has `FARTHEST_DIFFERENCES`."""
    within = [each for each in map(diversity.within, (0, 1)) if each]
    typical = np.sqrt(
        max(float(np.mean(within or [0])), diversity.between * policy.LEAST_DIVERSITY)
        * diversity.between
    )
    return int(
        policy.FARTHEST_DIFFERENCES / max(typical, policy.FARTHEST_DIFFERENCES / policy.WIDEST)
    )


def make_plan(survey: Survey, width: int, windows: Windows, diversity: Diversity) -> Plan:
    """Choose the samples and the distances, from the windows that passed the screen."""
    one, two = (_species(calls, diversity.fis(i)) for i, calls in enumerate(survey.calls))
    has_room = len(stretch_starts(windows.sites)) >= policy.STRETCHES_FOR_ALL_SUMMARIES

    def draws(most: int) -> tuple[Draw, Draw]:
        return _draw(survey.calls[0], one, most), _draw(survey.calls[1], two, most)

    spectra, large, none = [draws(policy.JOINT_SAMPLE)], draws(policy.LARGE_SAMPLE), Draw(0, True)
    for alone in ((large[0], none), (none, large[1])):
        if has_room and max(alone).size >= policy.JOINT_SAMPLE + policy.RARE_COPIES:
            spectra.append(alone)
    edges = _edges(width, windows, policy.DISTANCES if has_room else 2)
    return Plan(width, (one, two), spectra, edges)


def _species(calls: Calls, fis: tuple[float, float] | None) -> Species:
    ploidies = np.array(list(calls.ploidy.values()))
    same_sequence = float(np.mean(1 / ploidies))
    inbreeding, error = fis or (0.0, 0.0)
    is_random = abs(inbreeding) <= policy.RANDOM_MATING + policy.RANDOM_MATING_ERRORS * error
    inbreeding *= not is_random
    is_lone = _usual(calls.individuals) < 2 and (len(ploidies) == 1 or bool(is_random))
    doubt = policy.LINK_DOUBT + policy.INBREEDING_DOUBT * abs(inbreeding)
    if len(ploidies) > 1 and ploidies.min() < max(2, ploidies.max()):
        doubt += policy.HAPLOID_DOUBT
    return Species(
        is_lone=is_lone,
        ploidy=1 / same_sequence,
        uses_heterozygosity=bool(is_random and 1 < ploidies.min() == ploidies.max()),
        link=same_sequence + max(inbreeding, 0) * (1 - same_sequence),
        link_doubt=doubt,
    )


def _draw(calls: Calls, species: Species, most: int) -> Draw:
    """One sequence from each individual, unless more are safe and give a larger sample."""
    individuals, sequences = (min(most, _usual(x)) for x in (calls.individuals, calls.sequences))
    if species.uses_heterozygosity and sequences > individuals:
        return Draw(sequences, one_each=False)
    return Draw(individuals, one_each=True)


def _usual(sites: Counter[int]) -> int:
    """The largest number of calls that enough of the sites reach."""
    calls = sorted(sites, reverse=True)
    reached = np.cumsum([sites[each] for each in calls])
    shares = np.array([policy.USABLE_SITES, policy.USABLE_FOR_A_PAIR])
    usual, occasional = (calls[i] for i in np.searchsorted(reached, shares * sites.total()))
    return max(usual, min(occasional, 2))


def _edges(width: int, windows: Windows, classes: int) -> list[int]:
    """Geometric steps up to the width of a window, or to the span of a typical locus."""
    spans = windows.end - windows.start
    farthest = np.quantile(spans, 0.75, weights=windows.sites, method="inverted_cdf")
    nearest = max(
        policy.NEAREST, min(width, farthest) / policy.DISTANCE_STEPS[1] ** policy.DISTANCES
    )
    classes = min(classes, int(np.log(farthest / nearest) / np.log(policy.DISTANCE_STEPS[0])))
    if classes < 1:
        return []
    return np.geomspace(nearest, farthest, classes + 1).round().astype(int).tolist()
