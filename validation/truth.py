"""The true value of each estimate of `infer`, worked out without iimjax."""

from functools import cache
from itertools import accumulate

import msprime
import numpy as np
from scipy.linalg import expm

from validation.genomes import N, Story, demography

TIMES = "t0", "t1", "t_half"
SIZES = "N1", "N2", "Na", "N1_today", "N2_today"
RATES = "m_into1", "m_into2"
SHARES = "crossed", "crossed_into1", "crossed_into2"
ESTIMATES = *TIMES, *SIZES, *RATES, *SHARES
_STEPS = 1_000  # of time, in each numerical integral


@cache
def truth(story: Story) -> dict[str, float | None]:
    """Times in generations, sizes in diploids, rates per generation, and shares of the genome.

    A value that the story does not define is None, and no interval is judged against it:
    - every size, under selection or structure, or if sizes vary along the genome, since no one
      size then gives the rate at which pairs coalesce;
    - `t_half`, if genes flowed between such species. Without gene flow it is `t0`;
    - `t1`, if gene flow was absent or steady.

    A size is half the number of copies of a gene, whatever the ploidy. Under selfing it is the
    effective size, at which copies in different individuals coalesce. Under growth, today's size is
    that of the very last generation.

    Uncalled sites that are taken for invariant lower the apparent mutation rate. So times and
    sizes count as multiplied by the called share, and migration rates as divided by it.
    """
    has_sizes = not (story.selection or story.demes > 1 or "size" in story.uneven)
    t0, (ended, began), called = story.generations, story.flowing, 1 - story.holes
    times = {"t0": t0, "t1": None, "t_half": t0}
    if any(story.flow):
        times["t1"] = ended * t0 if ended else began * t0 if began < 1 else None
        times["t_half"] = _half_merged(story) if has_sizes else None
    sizes = dict(zip(SIZES, _sizes(story), strict=True)) if has_sizes else dict.fromkeys(SIZES)
    rates = _migration_rates(story)
    crossed = -np.expm1(-rates * (began - ended) * t0)
    return (
        {name: None if x is None else float(x * called) for name, x in (times | sizes).items()}
        | dict(zip(RATES, (rates / called).tolist(), strict=True))
        | dict(zip(SHARES, [float(crossed.mean()), *crossed.tolist()], strict=True))
    )


def timing(story: Story) -> str | None:
    """When genes flowed, in the words of a verdict; None if they never did."""
    ended, began = story.flowing
    if not any(story.flow):
        return None
    return "early" if ended else "recent" if began < 1 else "steady"


def _migration_rates(story: Story) -> np.ndarray:
    return np.array(story.flow) / (4 * N * np.array(story.sizes[:2]))


def _half_merged(story: Story) -> float:
    """The latest time at which pairs between the species coalesce at half the mean rate of pairs
    within them; the time of the split if they never do before it."""
    edges, step = np.linspace(0, story.generations, _STEPS + 1, retstep=True)
    times, middles = edges[:-1], edges[:-1] + step / 2
    sizes = demography(story).debug().population_size_trajectory(middles)[:, :2]
    # A pair is in species 1, in species 2, or has one lineage in each.
    coalescing = np.column_stack([1 / (2 * sizes), np.zeros(_STEPS)])
    m1, m2 = _migration_rates(story)
    moving = np.array([[-2 * m1, 0, 2 * m1], [0, -2 * m2, 2 * m2], [m2, m1, -m1 - m2]])
    ended, began = story.generations * np.array(story.flowing)
    flows = (ended < middles) & (middles < began)
    generators = flows[:, None, None] * moving - coalescing[:, None] * np.eye(3)
    apart = np.array([*accumulate(expm(step * generators[:-1]), np.matmul, initial=np.eye(3))])
    within1, within2, between = ((apart * coalescing[:, None]).sum(2) / apart.sum(2)).T
    relative = 2 * between / (within1 + within2)
    if not (relative >= 0.5).any():
        return story.generations
    first = np.argmax(relative >= 0.5)
    return float(np.interp(0.5, relative[first - 1 : first + 1], times[first - 1 : first + 1]))


def _sizes(story: Story) -> tuple[float, ...]:
    """The mean sizes of the two species and of their ancestor, then the species' sizes today."""
    debugger, t0 = demography(story._replace(outgroup=False)).debug(), story.generations
    lifetimes = (0, t0), (0, t0), (t0, t0 + 40 * N)  # by then all ancestral pairs have coalesced
    means = (_mean_size(debugger, i, *lifetime) for i, lifetime in enumerate(lifetimes))
    return *means, N * story.sizes[0], N * story.sizes[1]


def _mean_size(
    debugger: msprime.DemographyDebugger, population: int, start: float, end: float
) -> float:
    """The harmonic mean of a population's size, in which each time counts by the chance that a
    pair in it has not yet coalesced. Migration is ignored."""
    edges, step = np.linspace(start, end, _STEPS + 1, retstep=True)
    sizes = debugger.population_size_trajectory(edges[:-1] + step / 2)[:, population]
    apart = np.exp(-np.cumsum(np.append(0, step / (2 * sizes))))
    # Weighting 1/N by the chance to be apart is weighting N by the chance to coalesce just then.
    return float(np.average(sizes, weights=-np.diff(apart)))
