"""From the file of counts to the result."""

from dataclasses import replace

import numpy as np

from iimjax.analyses.inference import notes, records
from iimjax.analyses.inference.judging import Stage, judge
from iimjax.genome.phase_bias import Simulate
from iimjax.genome.phasing import Unphased, guess_phase
from iimjax.genome.plan import choose_lengths, make_plan
from iimjax.genome.survey import Survey, survey
from iimjax.genome.tally import Tally, tally
from iimjax.genomes.options import InferOptions
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.genomes.stored.store import Counts
from iimjax.matching.weighing import are_apart, weigh
from iimjax.results import Inference
from iimjax.running.machine import Machine
from iimjax.support.errors import InputError


def answer(
    counts: Counts, options: InferOptions, machine: Machine, simulate: Simulate, stage: Stage
) -> Inference:
    """Each step may find that no verdict can be given, and then the result holds what is known."""
    about, seed = counts.about, options["seed"]
    batches = Unphased(counts) if options["ignore_phase"] else counts
    with stage("Choosing the lengths of loci"):
        seen = survey(batches)
    if not seen.compared[2]:
        raise InputError(f"{about['input']}: no site has a call in both species")
    result = records.unanswered(about, seen, options)
    result = replace(
        result, notes=(*about["warnings"], *notes.on_data(result, seen), *about["notes"])
    )
    distortions = [*about["distortions"], *notes.too_homozygous(result, seen)]
    if distortions and not (options["insist"] or about["insisted"]):
        return records.inconclusive(result, notes.distorted(distortions))
    if reason := notes.too_few_differences(seen):
        return records.inconclusive(result, reason)

    with stage("Comparing every pair of sequences") as advance:
        lengths = _lengths(seen, about["block_length"], options)
        if options["min_sites"] > lengths[0]:
            raise InputError(
                f"--min-sites is {options['min_sites']:,}, but the loci have {lengths[0]:,} sites"
            )
        plan = make_plan(batches, seen, lengths, options["min_sites"])

        def tallied(number: int, batch: Genotypes) -> Tally:
            advance(0)
            rng = np.random.default_rng([seed, 0, number])
            return tally(guess_phase(batch, lengths[0], rng), plan)

        whole = Tally.joined(tallied(*each) for each in enumerate(batches))
    result = records.with_loci(result, plan, whole)
    if reason := notes.too_few_loci(result.genome):
        return records.inconclusive(result, reason)

    judged = judge(batches, seen, plan, whole, machine, simulate, seed, stage)
    target, fits, dispersion = judged.target, judged.fits, judged.misfit.dispersion
    result = records.with_evidence(result, judged)
    if judged.misfit.rejects:
        return records.inconclusive(result, notes.no_model_fits(judged.misfit))
    with stage("Finding intervals") as advance:
        if not judged.finds_flow and not machine.run(are_apart(target, fits, dispersion), advance):
            return records.inconclusive(result, notes.one_population(result.species))
        weighed = machine.run(weigh(target, fits, judged.finds_flow, dispersion), advance)
    result = records.with_verdict(result, judged, weighed)
    return replace(result, notes=(*result.notes, *notes.on_fit(result, judged, whole)))


def _lengths(seen: Survey, cut_at: int | None, options: InferOptions) -> tuple[int, int]:
    """Those that the user gave, or at which the readers cut, or else those that suit the data."""
    given: list[int] = options["block_length"] or ([cut_at] if cut_at else [])  # type: ignore[assignment]
    if not given:
        return choose_lengths(seen)
    return given[0], given[1] if given[1:] else given[0] // 4
