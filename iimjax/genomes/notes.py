"""What `infer` tells the user to beware of."""

from collections.abc import Iterator

import numpy as np

from iimjax.data.units import clock_note
from iimjax.genomes import policy
from iimjax.genomes.options import InferOptions
from iimjax.genomes.preparing import Prepared
from iimjax.genomes.reasons import diagnosis
from iimjax.genomes.summaries.diversity import Diversity
from iimjax.results import Inference

_WORTH_A_NOTE = 0.05  # a share of the variable sites
_MOST_PAIRS = 5  # of relatives that get a note; the report lists them all


def on_data(result: Inference, data: Prepared, options: InferOptions) -> Iterator[str]:
    """The notes on the samples and the sites, which hold whatever the verdict."""
    genome, scale = result.genome, result.scale
    diversities = [each for each in genome.diversities if each is not None]
    if rate := scale.mutation_rate_per_site:
        diversity = float(np.mean(diversities)) if diversities else 0.0
        yield from clock_note(rate, scale.generation_time, genome.divergence, diversity)
    for i, name in enumerate(result.species):
        if genome.diversities[i] is None and diversities:
            yield (
                f"{name} has one sequence, which says almost nothing of its size, so its size in "
                "the history is arbitrary. Gene flow is then harder to find too."
            )
        fis = data.diversity.unusual_fis(i)
        if fis > 0:
            yield (
                f"The individuals of {name} are less heterozygous than expected (FIS {fis:.2f}), "
                "through inbreeding, structure or missed heterozygotes. Only one allele of each "
                "was used at a site. If they come from several populations, choose one."
            )
        elif fis < 0:
            yield (
                f"The individuals of {name} are more heterozygous than expected (FIS {fis:.2f}), "
                "through paralogues, contamination or hybrids. Each can pass for gene flow."
            )
    for pair in genome.relatives[:_MOST_PAIRS]:
        fate = f"{pair.left_out!r} was left out" if pair.left_out else "neither was left out for it"
        yield (
            f"{pair.samples[0]!r} and {pair.samples[1]!r} are {pair.relation} (kinship "
            f"{pair.kinship:.2f}); {fate}."
        )
    if (hidden := 1 - data.shown) > _WORTH_A_NOTE:
        yield (
            f"No-calls at variable sites hide {hidden:.0%} of them. All figures allow for that, as "
            "if they fell at random."
        )
    screened = data.left_out_variable / max(data.left_out_variable + genome.variable_sites, 1)
    if screened > _WORTH_A_NOTE:
        yield (
            f"The windows that were left out held {screened:.0%} of the variable sites. With so "
            "many, milder cases of the same faults probably remain. Sound windows may be lost with "
            "them, which would make the divergence and the split too low."
        )
    yield from _unused_options(result, options)


def _unused_options(result: Inference, options: InferOptions) -> Iterator[str]:
    if result.outgroups:
        yield "Only scan uses the outgroup: mutation rates that vary cancel from these summaries."
    if options["block_length"] and not options["gap"]:
        yield "--block-length has no effect without --gap: infer does not cut the genome into loci."
    if options["min_sites"] > 1:
        yield "--min-sites has no effect: infer uses every site that is called in both species."


def on_fit(result: Inference, diversity: Diversity) -> Iterator[str]:
    """The notes on the test, the fit and the estimates of a result that has a verdict."""
    evidence, verdict = result.evidence, result.verdict
    assert evidence is not None and verdict.p is not None
    if policy.CLOSE_CALL[0] < verdict.p < policy.CLOSE_CALL[1]:
        yield "The test is a close call: another part of the genome could give the other verdict."
    rivals = [x for x in result.models if x.admitted and x.model not in ("isolation", "im")]
    if rivals and verdict.gene_flow == "not supported":
        when = {"iim": "that ended long ago", "secondary-contact": "in recent times"}
        yield (
            f"A history with gene flow {when.get(rivals[0].model, 'that changed over time')}, in "
            f"which {rivals[0].crossed:.1%} of the genome crossed, fits about as well as changes "
            "of size alone. The intervals of the split and the sizes admit it; the upper limit on "
            "steady gene flow does not apply to it."
        )
    ancestor, largest = (
        result.history[-1].sizes[0],
        max(each or 0 for each in result.genome.diversities),
    )
    times = ancestor * 4 * (result.scale.mutation_rate_per_site or 1 / 4) / largest
    if times > policy.HUGE_ANCESTOR:
        yield (
            f"The ancestor comes out {times:,.0f} times as diverse as either species. Loci whose "
            "divergence varies for another reason, as with constraint on genes or errors of "
            "alignment, have that effect. The split is then older than its estimate."
        )
    if evidence.misfit_p < policy.LOOSE_FIT:
        yield (
            f"The fit is loose (χ² {evidence.misfit:.0f} on {evidence.misfit_df} degrees of "
            "freedom), so the test and the intervals were made more cautious to match. "
            f"{diagnosis(result, diversity)}"
        )
