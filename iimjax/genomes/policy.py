"""Every constant that steers a verdict or an interval of `infer`, each with its reason.

Changing one calls for a run of `validation.verdicts` on a fresh seed.
"""

from math import inf
from typing import NamedTuple

BEYOND_CHANCE = 3  # standard errors, for a check of the data that should seldom act by mistake

# ---- How much data a verdict needs ----

FEWEST_VARIABLE = 500  # sites; with fewer, most cells of the spectrum are empty
FEWEST_STRETCHES = 60  # twice the summaries of a small data set, whose covariance they must give
# Below this many stretches there are fewer summaries: two distances, and no larger samples.
STRETCHES_FOR_ALL_SUMMARIES = 150
# A mean correlation between neighbouring stretches, even the longest, at which the genome holds too
# few genealogies for its errors to be known. Fifty contigs that never recombine give 0.2.
FEW_GENEALOGIES = 0.18
# In one genealogy, distant sites are in as strong linkage disequilibrium as neighbours. These are
# the least excess of r² over chance at distant sites, and its least share of the neighbours'.
DISTANT_LINKAGE, UNDECAYED_LINKAGE = 0.02, 0.8
NEIGHBOURS = 1000  # sites apart at most
# That takes three individuals of a species. With fewer, one genealogy looks like sites that are not
# linked at all, and a fitted ratio of recombination to mutation above this is taken for it.
INDIVIDUALS_FOR_LINKAGE, NO_LINKAGE = 3, 30
# Samples are of one population unless FST is beyond chance and above this. Below it,
# differences in calling between two batches of samples can match the signal.
LEAST_FST = 0.002

# ---- Individuals ----

# One is mislabelled if it lies this share of the way to the other species. A hybrid is halfway.
STRAY_LEAN = 0.2
STRAY_ERRORS, STRAY_LOCI = 5, 10  # standard errors, from so many loci: each individual is tested
# Kinship halves with each degree, and these limits lie between (Manichaikul et al. 2010).
DUPLICATES, FIRST_DEGREE, SECOND_DEGREE = 0.354, 0.177, 0.088
IDENTICAL_HAPLOIDS = 0.49  # without heterozygosity, structure could pass for any lower kinship
# The differences expected of an unrelated pair, below which chance could make it seem related.
DIFFERENCES_FOR_DUPLICATES, DIFFERENCES_FOR_RELATIVES = 100, 1000

# ---- The screen for windows that cannot be right ----

# Each test asks for what gene flow does not do. Migrants add no variable sites beyond those of a
# deep genealogy, make no pair older than the divergence allows, and respect Hardy-Weinberg.
CLUSTER_SIZES = 8, 24  # variable sites in a row: a short misaligned piece, and a long one
CLUSTER_DENSITY = 4  # times the mean, which a deep genealogy with a high mutation rate can reach
CLUSTER_CHANCE = 1e-3  # of so tight a cluster at that density, for each variable site
NEARLY_EVERYONE = 0.8  # of the individuals; a caller misses some heterozygotes of a paralogue
FEWEST_HETEROZYGOUS = 3  # such sites in a window; one or two can be errors, and do no harm
HETEROZYGOUS_CHANCE = 1e-3  # of so many in a window that does not recombine, so it is cautious
DIVERGENT_FACTOR, DIVERGENT_CHANCE = 3, 1e-4  # a window must pass both to be too divergent
LEAST_SPREAD = 0.1  # of the true divergence among windows, as a share of its mean
# Faulty windows would hide each other. So this share, the most divergent, is set aside at first,
# and each test is repeated so many times against the windows that still seem sound.
FIRST_SUSPECTS, SCREEN_ROUNDS = 0.02, 4

# ---- The summaries ----

JOINT_SAMPLE = 4  # sequences of each species; more make rare cells, whose errors are ill known
LARGE_SAMPLE = 8  # of one species alone, for the rare alleles that tell its recent size
RARE_COPIES = 2  # the cells of that sample that are used; the joint spectrum holds the rest
# The share of sites that must have enough calls for a size of sample. It is lower for a sample of
# two, without which the spectrum would say nothing of the species.
USABLE_SITES, USABLE_FOR_A_PAIR = 0.6, 0.25
# An individual gives more than one sequence to a sample only if FIS is within this, plus so many
# standard errors, of 0. Otherwise inbreeding or missed heterozygotes would distort the spectrum.
RANDOM_MATING, RANDOM_MATING_ERRORS = 0.01, 2
DISTANCES = 4  # classes. The parameters `nearer1` to `nearer3` are for that many
DISTANCE_STEPS = 1.5, 4  # a class ends so many times as far as it begins; a wider one blurs linkage
NEAREST = 12  # sites; closer ones often mutate together, or are misaligned together
# The farthest distance, as the differences that a typical pair has in it. Where recombination is as
# common as mutation, little linkage is left there. It is also the width of a window.
FARTHEST_DIFFERENCES = 42
# So that windows stay many: the least diversity that counts in that, as a share of the divergence,
# and the most sites in a window.
LEAST_DIVERSITY, WIDEST = 1 / 30, 200_000

# ---- Their errors ----

MOST_STRETCHES, ENOUGH_STRETCHES = 800, 100  # more give a better covariance, longer a safer one
ALIKE_NEIGHBOURS = 0.05  # a mean correlation between neighbours that calls for longer stretches
STRETCHES_A_SUMMARY = 3  # they are not joined to fewer, which would give a noisy covariance
# A correlation that remains raises a variance if it passes so many standard errors, up to 19-fold.
CORRELATION_ERRORS, MOST_CORRELATION = 2, 0.9
# No model is exact, and a large genome would take its faults for history. So none counts as more
# precise than so many full windows: 90 Mb at a diversity of 0.004, or 650 Mb of humans.
MOST_WINDOWS = 15_000
# The summaries nearly determine each other, and the model cannot be trusted with their finest
# contrasts. So each has a systematic error of this share of its value,
SYSTEMATIC_ERROR = 1e-4
# and each cell of the spectrum may be off by this share of all variable sites, through bad calls,
STRAY_SITES = 2e-5
# and by this share of the variable sites that the screen left out, since it misses milder faults,
MISSED_FAULTS = 0.002
FEW_SITES = 3  # and any summary by so many sites, as a rare kind of site may not have been met

# ---- The histories ----


class Range(NamedTuple):
    """The values that a parameter may take. It is searched as log(value + shift)."""

    lowest: float
    highest: float
    plain: float  # its value in a scenario that does not set it
    shift: float = 0.0  # lets it reach its lowest value, which for gene flow is as good as 0
    # The standard deviation of a weak prior around the plain value, on the scale of the search. It
    # stops a parameter that leaves little trace in the data from running to an extreme.
    spread: float = inf


SPLIT = Range(1e-5, 100, 1, shift=0.003)  # times and sizes are multiples of the divergence
SIZE = Range(1e-5, 300, 1, shift=0.001)
CHANGE = Range(1e-3, 1e3, 1, spread=2)  # of size: within about fiftyfold, unless the data insist
# A stage shorter than this share of a species' diversity leaves almost no trace of its size, which
# is therefore held near the size before it. Otherwise no interval of today's size would close.
BRIEF_STAGE = 0.03
RECENT = Range(0.01, 0.8, 0.4, spread=2)  # gene flow that ended earlier is just a later split
LATEST = Range(0.02, 0.95, 0.4, spread=2)
LATE = Range(0.01, 5, 0.7, spread=2)  # after five times its size, no pair is left in the ancestor
FLOW = Range(1e-7, 20, 1e-7, shift=0.05)  # beyond that, the species are one population
SIZE_VARIANCE = Range(1e-5, 0.6, 0.01, shift=0.2, spread=0.7)  # up to eightfold between regions
REPEAT_HITS = Range(1, 30, 1, spread=1.5)  # transitions and CpG give about 5, and genes more
RECOMBINATION = Range(1e-4, 100, 1, shift=0.03, spread=2)
# Gene conversion raises the ratio at short distances, by up to about twofold for each class.
NEARER = Range(0.1, 10, 1, spread=0.3)
# The distances within one class already differ by 0.35 on this scale, and hotspots add more.
RECOMBINATION_SPREAD = Range(0.3, 2.5, 0.4, spread=0.5)
LINK = Range(0.3, 2, 1)
# The prior spread of a link, which is known from the ploidy but for these doubts: a least one; a
# share of FIS, which has causes other than inbreeding; and that haploids may be wrongly phased.
LINK_DOUBT, INBREEDING_DOUBT, HAPLOID_DOUBT = 0.01, 0.5, 0.15

# ---- The test and the check of fit ----

LEVEL = 0.05
# The validation has some hundred genomes without gene flow, and says nothing of the far tail. So
# p is printed as "p < 0.001" at least, and is never stored below this.
LEAST_P = 1e-4
NOISE_DRAWS = 2000  # for the weights of the test's distribution, each then good to about 0.01
# The shares of the split's age at which that noise may be fitted with a change in gene flow, beside
# the fitted share. They span its range, since without gene flow the data do not fix it.
TRIED_TIMINGS = 0.03, 0.2, 0.8
NO_FALL = 0.05  # in χ²: less is within the precision of the search, and gives p = 1
# To first order any parameter could take up noise by going far, though it cannot in truth. So in
# counting degrees of freedom each gets a prior of this precision, on the scale of the search.
MISFIT_RIDGE, TEST_RIDGE = 1, 0.1
CLOSE_CALL = 0.01, 0.15  # a p in this range could cross the level in another part of the genome
FEWEST_DF = 5  # with fewer, χ² / df would be too unsteady to divide by
LOOSE_FIT = 0.01  # the p of a misfit that is worth a note
# A misfit bars a verdict if it is this certain, and χ² / df is above a limit. Gene flow can take
# up part of any fault in the data, so the limit is stricter when the test finds some. Structure
# within species stays below both; genes from a third species mostly lie above.
GROSS_MISFIT_P, GROSS_WITH_FLOW, GROSS_WITHOUT_FLOW = 1e-3, 5, 12
UNUSUAL_FIS = 0.05  # beyond this either way it gets a note, and is the first suspect for a misfit

# ---- The estimates ----

CUTOFF = 3.84  # the rise in χ² at the ends of a 95% interval
# AIC above the lowest: a history with gene flow that is a rival although the test found none; one
# that may give the estimates if it is simpler; and one that the intervals must admit.
RIVAL, AS_GOOD, ADMITTED = 2, 4, 6
NONE_CROSSED, ALL_CROSSED = 1e-5, 0.98  # shares of the genome that are as good as 0 and 1
FAR = 30  # a factor from the estimate at which an interval says nothing, and is called open
# The shares of the split's age within which a change in gene flow can be dated. Beyond them, the
# search's limits and prior would end an interval where the data do not.
DATABLE = 0.03, 0.75
ENDED_LONG_AGO, BEGAN_LATELY = 0.25, 0.4  # likewise shares; gene flow is steady if neither fits
HUGE_ANCESTOR = 10  # times the species' diversity, at which another cause is likelier
RIDGE = 3  # t0 is on a ridge if its interval reaches this many times as far back as that of t_half
