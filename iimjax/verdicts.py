"""The parts of the results of `infer` and `scan`, as immutable records. Their fields are the keys
of the JSON.

A number that does not exist is None, never NaN.
"""

from dataclasses import dataclass
from typing import Literal

from iimjax.support.frozen import Frozen

Answer = Literal["supported", "not supported", "inconclusive"]
Timing = Literal["early", "recent", "steady"]
Direction = Literal["into1", "into2", "both"]
# The reasons in `Genome.dropped_sites` for sites that were read into the counts, but not used.
UNCALLED, SCREENED = "a species has no call", "in a window that cannot be right"
TOO_DIVERGENT = "far too divergent"  # one of the reasons of a `LeftOut`


@dataclass(frozen=True)
class Quantity(Frozen):
    """An estimate with its 95% interval. An open end is None."""

    estimate: float | None
    interval: tuple[float | None, float | None]
    unit: str


@dataclass(frozen=True)
class Verdict(Frozen):
    """Was there gene flow, and what was the history?"""

    gene_flow: Answer
    p: float | None  # None, like the model and every estimate, if the answer is inconclusive
    model: str | None  # the built-in model that has the timing of gene flow of the estimates
    # The times t0, t_half and, if it is known when gene flow ended or began, t1; the sizes Na, N1,
    # N2, N1_today and N2_today; the migration rates m_into1 and m_into2; and the shares of the
    # genome `crossed`, `crossed_into1` and `crossed_into2`.
    estimates: dict[str, Quantity]
    reason: str | None = None  # why the answer is inconclusive
    timing: Timing | None = None  # None where the data cannot tell
    direction: Direction | None = None  # those in which gene flow is certain
    on_ridge: bool = False  # whether t0 is vague, as an older split with more flow fits as well


@dataclass(frozen=True)
class Scale(Frozen):
    """The units of times and sizes, and what gave them."""

    time: str
    size: str
    mutation_rate_per_site: float | None
    generation_time: float | None


@dataclass(frozen=True)
class Epoch(Frozen):
    """A stage of the estimated history, in the units of its `Scale`. Times are before today."""

    start: float | None  # its old end; None for the oldest
    end: float
    sizes: tuple[float, ...]  # of the two species, or of their ancestor
    migrants: tuple[float, ...]  # 4Nm into each of the two species; none in the ancestor


@dataclass(frozen=True)
class Candidate(Frozen):
    """One of the models that were weighed."""

    model: str  # the built-in model that has its timing of gene flow
    species_changes: int  # how often each species may have changed its size
    ancestor_changes: bool
    n_parameters: int
    aic: float  # less the lowest
    admitted: bool  # whether the intervals admit it
    chosen: bool  # whether the estimates are its own
    t0: float
    crossed: float


@dataclass(frozen=True)
class Identity(Frozen):
    """The chance that a pair is identical at some sites, picked at random from one locus.

    Only stored results that have no `Summary` hold these.
    """

    pair: Literal["11", "22", "12"]
    length: int  # of the locus
    sites: float  # how many are picked, on average
    observed: float  # corrected for phase
    se: float
    expected: float  # under the model of the estimates; if no model fits, under the least bad
    expected_without_flow: float  # under the most flexible model that has none


@dataclass(frozen=True)
class Summary(Frozen):
    """One summary statistic of the genome, beside what two histories expect of it."""

    family: Literal["spectrum", "two sites"]
    # In the spectrum, the copies of an allele: "1/4, 0/4" is one of four sequences of species 1 and
    # none of four of species 2, and "1/8, -" ignores species 2. At two sites, the pairs compared.
    name: str
    distance: tuple[int, int] | None  # between two sites: at least the first, and under the second
    observed: float  # per site; at two sites, over the product of the divergences there
    se: float
    expected: float  # under the model of the estimates; if no model fits, under the least bad
    expected_without_flow: float  # under the most flexible model that has none
    # Observed less expected, in standard errors, given all the other summaries. They share their
    # data, so this shows a misfit that the plain difference would hide.
    residual: float
    residual_without_flow: float


@dataclass(frozen=True)
class Evidence(Frozen):
    """The test of gene flow, and the check that some model fits."""

    statistic: float  # the fall in χ² when the most flexible model is given gene flow
    mixture: tuple[float, ...]  # the weight of 0, 1, ... degrees of freedom in its distribution
    misfit: float  # χ² of the most flexible model
    misfit_df: int
    misfit_p: float
    recombination: float  # that model's ratio of recombination to mutation
    rate_variance: float  # and its variance of relative mutation rates along the genome
    identities: tuple[Identity, ...]
    summaries: tuple[Summary, ...] = ()
    widened_by: float | None = None  # what differences in χ² were divided by for misfit; 1 or more


@dataclass(frozen=True)
class LeftOut(Frozen):
    """A locus, or a run of windows, that cannot be right and was not used."""

    chrom: str
    start: int  # from 0
    end: int  # past its last site
    reason: str


@dataclass(frozen=True)
class Relatives(Frozen):
    """Two samples that are too alike to be unrelated."""

    samples: tuple[str, str]
    kinship: float  # 0.5 for one individual, 0.25 for parent and child
    relation: Literal["duplicates", "first-degree relatives", "second-degree relatives"]
    left_out: str | None  # the one that was not used


@dataclass(frozen=True)
class Genome(Frozen):
    """What was read, and how it was cut."""

    sites: int  # at which both species have a call
    variable_sites: int
    contigs: int
    sequences: tuple[int, int]  # of each species, at most
    diversities: tuple[float | None, float | None]  # per site
    divergence: float
    lengths: tuple[int, ...]  # of loci, in a result that has identities; otherwise empty
    loci: int  # the windows with data; a short locus is one
    stretches: int  # runs of windows, among which the summaries' covariance is found
    # The next three describe a result that has identities. In others they are 0, 0 and None.
    unphased: float  # the share of heterozygous calls whose phase was guessed
    simulated_loci: int  # behind the correction for phase
    outgroup_spread: float | None  # the standard deviation of the relative rates that it gave
    dropped_sites: dict[str, int]  # by reason
    is_subset: bool  # whether a species had so many individuals that some were drawn by lot
    individuals: tuple[int, int] | None = None  # of each species that were used
    fst: float | None = None  # Hudson's: 1 - mean diversity / divergence
    # What diversity and divergence alone say of the split: the estimate is the age of the net
    # divergence, and the upper end that of the whole divergence.
    rough_split: Quantity | None = None
    left_out_windows: tuple[LeftOut, ...] = ()
    relatives: tuple[Relatives, ...] = ()


@dataclass(frozen=True)
class Barriers(Frozen):
    """What the windows of a scan say together."""

    share: Quantity  # of the genome that has no gene flow
    background: float  # the gene flow of ordinary windows, as a multiple of the history's
    inflation: float  # their scores' standard deviation over that of simulated ones; at least 1


@dataclass(frozen=True)
class Region(Frozen):
    """Windows of one kind that overlap or touch."""

    chrom: str
    start: int  # from 0
    end: int  # past its last site
    kind: Literal["barrier", "excess"]
    windows: int
    flow_factor: float  # their mean
    q: float  # their lowest
