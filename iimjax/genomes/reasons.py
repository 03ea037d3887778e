"""Why `infer` gives no verdict, in words. A function that finds no such reason returns None."""

from iimjax.genomes import policy
from iimjax.genomes.fitting.flow_test import FlowTest
from iimjax.genomes.preparing import Prepared
from iimjax.genomes.summaries.covariance import Errors
from iimjax.genomes.summaries.diversity import Diversity
from iimjax.report.inference.estimates import worst_summaries
from iimjax.results import Inference
from iimjax.verdicts import Summary


def before_fitting(result: Inference, data: Prepared, distortions: list[str]) -> str | None:
    """The first fault of the data that bars a verdict."""
    genome = result.genome
    if distortions:
        return (
            f"The input seems to have a fault that can pass for another history: {distortions[0]}. "
            "Give --insist for a verdict all the same."
        )
    if genome.sequences == (1, 1):
        return (
            "There is only one sequence of each species. That shows their divergence, but not how "
            "much of it is older than the split, nor whether genes flowed. Add a second sequence "
            "of either: one diploid individual is enough."
        )
    if genome.variable_sites < policy.FEWEST_VARIABLE:
        return (
            f"The data are too few: {genome.variable_sites:,} of the {genome.sites:,} sites vary, "
            f"and a verdict needs at least {policy.FEWEST_VARIABLE} that do."
        )
    if not any(genome.diversities):
        return (
            "Neither species has any diversity: its sequences are copies of one. Their divergence "
            "alone cannot tell when they split, nor whether genes flowed."
        )
    if data.individuals.is_one_genealogy:
        return (
            "The genome is one genealogy, or very few: distant sites are as strongly linked as "
            "neighbours, as in an organelle, a Y chromosome or clones. However long it is, it is "
            "then a single draw from the history. Use loci that recombine. If they do, the samples "
            "of one species probably come from populations that are far apart: choose one."
        )
    if genome.stretches < policy.FEWEST_STRETCHES:
        return (
            f"The data are too few: they make {genome.stretches:,} stretches of genome, and a "
            f"verdict needs at least {policy.FEWEST_STRETCHES}. A stretch is a locus, or "
            f"{data.width:,} sites of a longer one."
        )
    return _one_population(result, data.diversity)


def _one_population(result: Inference, diversity: Diversity) -> str | None:
    fst, error = diversity.fst() or (1.0, 0.0)
    if fst > max(policy.LEAST_FST, policy.BEYOND_CHANCE * error):
        return None
    return (
        f"As far as these data can tell, {result.species[0]} and {result.species[1]} are one "
        f"population (FST {fst:.4f} ± {error:.4f}). There is no split to date, and a very young "
        "one cannot be told from free exchange."
    )


def few_genealogies(errors: Errors) -> str | None:
    """Why there is no verdict, if even the longest stretches are like their neighbours."""
    if errors.correlation <= policy.FEW_GENEALOGIES:
        return None
    return (
        "The genome holds too few genealogies for errors to be known: even among its "
        f"{errors.stretches} longest stretches, neighbours have a correlation of "
        f"{errors.correlation:.2f}. Use more of the genome, or parts that recombine more."
    )


def after_fitting(result: Inference, diversity: Diversity, test: FlowTest) -> str | None:
    """Why there is no verdict, if the fit shows no linkage, or if it misfits grossly."""
    assert result.evidence is not None and result.genome.individuals is not None
    is_small = max(result.genome.individuals) < policy.INDIVIDUALS_FOR_LINKAGE
    if is_small and result.evidence.recombination > policy.NO_LINKAGE:
        return (
            "The genome seems to be one genealogy, as in an organelle, a Y chromosome or clones: "
            "neighbouring sites are no more alike than distant ones. Very frequent recombination "
            f"has that effect too; {policy.INDIVIDUALS_FOR_LINKAGE} individuals of one species "
            "would tell which it is."
        )
    if not test.is_void:
        return None
    return (
        f"No model fits: the most flexible leaves a χ² of {result.evidence.misfit:,.0f} on "
        f"{result.evidence.misfit_df} degrees of freedom. {diagnosis(result, diversity)}"
    )


def diagnosis(result: Inference, diversity: Diversity) -> str:
    """Which summaries misfit most, and the likeliest cause."""
    assert result.evidence is not None
    worst = worst_summaries(result.evidence)
    named = "; ".join(f"{_described(each)} ({each.residual:+.1f})" for each in worst)
    return (
        f"The worst summaries, in standard errors, are: {named}. The likeliest cause is "
        f"{_cause(result, diversity, worst)}."
    )


def _described(summary: Summary) -> str:
    if summary.distance is None:
        return f"the spectrum's cell {summary.name}"
    return f"{summary.name}, {summary.distance[0]:,} to {summary.distance[1]:,} sites apart"


def _cause(result: Inference, diversity: Diversity, worst: list[Summary]) -> str:
    for i, name in enumerate(result.species):
        if fis := diversity.unusual_fis(i):
            fault = "structure or inbreeding" if fis > 0 else "paralogues, hybrids or contamination"
            return f"{fault} in {name}, whose FIS is {fis:.2f}"
    first = worst[0]
    copies = sorted(each.split("/")[0] for each in first.name.split(", "))
    if first.family == "spectrum" and copies in (["0", "1"], ["-", "1"]):
        if first.residual < 0:
            return "a filter or low depth that has removed rare alleles"
        return "errors of sequencing or damaged DNA, which add rare alleles"
    distances = [each.distance for each in result.evidence.summaries if each.distance]  # type: ignore[union-attr]
    if distances and all(each.distance == min(distances) for each in worst):
        return "errors that come in clusters, as from misalignment near indels"
    return (
        "genes from a third, unsampled species, or parts of the genome with a history of their "
        "own, such as sex chromosomes and inversions"
    )
