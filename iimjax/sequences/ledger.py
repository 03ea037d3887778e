"""The account of what was kept and what was left out."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Reason(StrEnum):
    """Why sites or loci were left out. Each counts once, under the first reason that applies."""

    NOT_CALLABLE = "outside the callable regions"
    EXCLUDED = "in the excluded regions"
    FILTERED = "failed a filter"
    INDEL = "indel or structural variant"
    NO_RECORD = "no record in the VCF"
    NO_SITES = "no callable sites"
    NO_POPULATION = "a population has no calls"
    NO_OUTGROUP = "an outgroup has no calls"
    ONE_POPULATION = "under two populations have calls"
    FEW_SITES = "too few sites to compare"
    FEW_DIFFERENCES = "too few differences to trim"
    IN_DROPPED_LOCUS = "in a dropped locus"
    MISSING = "missing or ambiguous calls"
    TRIMMED = "trimmed off"


@dataclass
class Flanks:
    """The sites where a VCF lists a variant, and the invariant sites on either side of them.

    The two kinds share their reads, so they should be lost alike however patchy the coverage is.
    """

    variants: int = 0
    flanks: int = 0
    unrecorded: int = 0  # further flanks, which have no record
    # For each population and outgroup, the sum over those sites of its share of usable calls.
    variants_kept: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    flanks_kept: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))


@dataclass
class Ledger:
    """What the stages of one count have to report. Warnings wait until the count has succeeded."""

    dropped_loci: Counter[Reason] = field(default_factory=Counter)
    dropped_sites: Counter[Reason] = field(default_factory=Counter)
    dropped_pieces: Counter[int] = field(default_factory=Counter)  # by block length
    dropped_pairs: Counter[Reason] = field(default_factory=Counter)  # at loci that were kept
    flanks: Flanks = field(default_factory=Flanks)
    absent_samples: set[str] = field(default_factory=set)  # chosen, but in no alignment
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    distortions: list[str] = field(default_factory=list)  # the warnings that bar a verdict
    corrects_no_calls: bool = False  # those at variants will be allowed for, and need no warning
    # Whether a row of alignments must be the same individual at every locus, as in other input.
    follows_individuals: bool = False
    individuals: list[str] = field(default_factory=list)  # if so, the name of each `Sites.owner`

    def warn_of_distortion(self, warning: str) -> None:
        """`infer` gives no verdict after such a warning, unless it is told to."""
        self.warnings.append(warning)
        self.distortions.append(warning)


@dataclass(frozen=True, repr=False)
class Totals:
    """A finished count in numbers. Distances are per site, and None where nothing was compared."""

    populations: tuple[str, ...]  # followed by the outgroups
    outgroups: tuple[str, ...]
    numbered: bool  # the populations were given as 1 and 2
    loci: int  # of several block lengths, those of the longest
    sites: int
    datasets: int
    dropped_loci: Mapping[str, int]
    dropped_sites: Mapping[str, int]
    loci_without: Mapping[str, int]  # those kept in which a population has no sequence to compare
    diversities: Mapping[str, float | None]
    divergences: Mapping[tuple[str, str], float | None]
    outgroup_divergences: Mapping[str, float]  # of each, averaged over the populations
    diversity1: float | None  # this and the next two are None with more than two populations
    diversity2: float | None
    divergence: float | None
    outgroup_divergence: float | None  # averaged over the outgroups
    uncertain_pairs: int
    notes: tuple[str, ...]
    # By block length, if there are several: each data set's rows, and pieces with too few sites.
    rows_by_length: Mapping[int, int] = field(default_factory=dict)
    dropped_pieces: Mapping[int, int] = field(default_factory=dict)
    samples: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of each of `populations`
    # With every pair in one data set: their number at the loci kept, and those dropped there.
    pairs: int | None = None
    dropped_pairs: Mapping[str, int] = field(default_factory=dict)


def by_reason(counts: Counter[Reason]) -> dict[str, int]:
    """The counts that are not zero, in the order of the reasons."""
    return {reason.value: int(counts[reason]) for reason in Reason if counts[reason]}
