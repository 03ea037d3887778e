"""The display of an inference: the answer, the estimates and the data."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from iimjax.report.display import Display, Table, table
from iimjax.report.inference.answer import answer, diversities, scale_sentence
from iimjax.report.inference.estimates import (
    FLOW_TIMES,
    SHARE,
    estimate_rows,
    is_conclusive,
    p_words,
    rounded,
    worst_summaries,
)
from iimjax.report.wording import MISSING, counted, decimal, listed, number
from iimjax.verdicts import SCREENED, Genome, Summary

if TYPE_CHECKING:
    from iimjax.results import Inference

_MOST_LISTED = 100  # of the windows left out, and of the pairs of relatives
_NONE_CROSSED = 1e-5  # a smaller share is as good as 0


def inference_display(result: Inference, details: bool = False) -> Display:
    """The answer first. `details` adds the tests, every model, and what was left out."""
    tables = [*_estimates(result), *_data(result)]
    if details:
        tables += [*_dropped(result), *_left_out(result.genome), *_relatives(result.genome)]
        tables += [*_tests(result), *_models(result)]
    title = f"Gene flow between {listed(result.species)}: {result.verdict.gene_flow}"
    return Display(title, list(answer(result)), tables, list(dict.fromkeys(result.notes)))


def _estimates(result: Inference) -> list[Table]:
    def cell(value: float | None, unit: str, otherwise: str) -> str:
        return otherwise if value is None else rounded(value, unit)

    short = {f"crossed_into{n}": f"  into {name}" for n, name in enumerate(result.species, 1)}
    short |= {f"N{n}": f"Mean size of {x} since the split" for n, x in enumerate(result.species, 1)}
    short |= {"N1_today": "  today", "N2_today": "  today", "Na": "Mean size of their ancestor"}
    rows = [
        {
            "quantity": short.get(row.name, row.label),
            "estimate": cell(row.estimate, row.unit, "undetermined"),
            "low": cell(row.low, row.unit, "open"),
            "high": cell(row.high, row.unit, "open"),
            "unit": "" if row.unit == SHARE else row.unit,
        }
        for row in estimate_rows(result)
        if row.name != "t_half" or result.verdict.gene_flow == "supported"  # otherwise it is t0
    ]
    return table("Estimates, with 95% intervals", rows, ["unit"], _legend(result), "lead")


def _legend(result: Inference) -> str:
    verdict = result.verdict
    flows = verdict.gene_flow == "supported"
    sentences = [
        f"The intervals span the models {'with' if flows else 'without'} gene flow that fit about "
        "as well as the best of them"
        + ", and also steady gene flow and any close rival with gene flow" * (not flows)
        + ".",
        "Sizes are effective sizes.",
        scale_sentence(result.scale),
    ]
    if flows and "t_half" in verdict.estimates and not verdict.on_ridge:  # a ridge's answer says it
        sentences.append(
            "The species were half separated when pairs between them last coalesced at half the "
            "rate of pairs within."
        )
    if rate := verdict.estimates.get("m_into1"):
        when = "if genes flowed steadily" if verdict.model == "isolation" else "while genes flowed"
        sentences.append(
            f"A migration rate is the share of a species replaced in each generation, {when}"
            + ", over the mutation rate" * (rate.unit == "m/μ")
            + "."
        )
    if "crossed_into1" in verdict.estimates:
        sentences.append("What crossed into a species is a share of its genome today.")
    return " ".join(sentences)


def _facts(title: str, facts: dict[str, str]) -> list[Table]:
    rows = [{"what": what, "value": value} for what, value in facts.items() if value]
    return table(title, rows, ["value"])


def _data(result: Inference) -> list[Table]:
    genome = result.genome

    def of_each(counts: tuple[int, int]) -> str:
        return listed(f"{n} in {name}" for n, name in zip(counts, result.species, strict=True))

    facts = {
        "Sites": (
            f"{genome.sites:,} on {counted(genome.contigs, 'contig')}, "
            f"{genome.variable_sites:,} of them variable"
        ),
        "Sites left out": f"{n:,}" if (n := sum(genome.dropped_sites.values())) else "",
        "Screened out": _screened(genome),
        "Individuals": of_each(genome.individuals) if genome.individuals else "",
        "Sequences": of_each(genome.sequences),
        "Relatives": _relations(genome),
        "Diversity per site": diversities(result),
        "Divergence per site": number(genome.divergence, 3),
        "FST": "" if genome.fst is None else number(genome.fst, 3),
        **_cutting(genome),
        "Outgroup": listed(result.outgroups) if result.outgroups else "",
    }
    return _facts("Data", facts)


def _screened(genome: Genome) -> str:
    """How many of the sites left out were lost to the screen, and in how many places."""
    if not (windows := genome.left_out_windows):
        return ""
    runs = counted(len(windows), "locus or run of windows", "loci or runs of windows")
    sites = genome.dropped_sites.get(SCREENED)
    return f"{sites:,} of the sites left out, in {runs}" if sites else runs


def _relations(genome: Genome) -> str:
    found = Counter(each.relation for each in genome.relatives)
    return ", ".join(f"{counted(n, 'pair')} of {relation}" for relation, n in found.items())


def _cutting(genome: Genome) -> dict[str, str]:
    """The windows; or the loci and their phase, in a stored result that has identities."""
    stretches = f"in {counted(genome.stretches, 'stretch', 'stretches')} of genome"
    if not genome.lengths:
        return {"Windows": f"{genome.loci:,}, {stretches}" if genome.loci else ""}
    guessed = f"guessed for {rounded(genome.unphased, SHARE)} of heterozygous calls"
    guessed += ", and corrected by simulation" * bool(genome.simulated_loci)
    return {
        "Loci": f"{genome.loci:,} of {max(genome.lengths):,} sites, {stretches}",
        "Phase": guessed if genome.unphased else "known",
    }


def _dropped(result: Inference) -> list[Table]:
    dropped = result.genome.dropped_sites
    return table("Sites left out", [{"reason": x, "sites": f"{n:,}"} for x, n in dropped.items()])


def _left_out(genome: Genome) -> list[Table]:
    windows = genome.left_out_windows
    rows = [
        {"contig": x.chrom, "start": f"{x.start:,}", "end": f"{x.end:,}", "reason": x.reason}
        for x in windows[:_MOST_LISTED]
    ]
    legend = "Starts count from 0, as in BED."
    if len(windows) > len(rows):
        legend += (
            f" These are the first {len(rows)} of {len(windows):,}; left-out.bed has them all."
        )
    return table("Loci and windows screened out", rows, ["reason"], legend)


def _relatives(genome: Genome) -> list[Table]:
    rows = [
        {
            "samples": listed(each.samples),
            "relation": each.relation,
            "kinship": decimal(each.kinship, 3),
            "left out": each.left_out or "neither",
        }
        for each in sorted(genome.relatives, key=lambda each: -each.kinship)[:_MOST_LISTED]
    ]
    legend = "Kinship is 0.5 for one individual, and 0.25 for parent and child."
    if len(genome.relatives) > len(rows):
        legend += f" These are the closest {len(rows)} of {len(genome.relatives):,} pairs."
    return table("Relatives", rows, ["relation", "left out"], legend)


def _residual(each: Summary) -> str:
    apart = f" at {each.distance[0]:,} to {each.distance[1]:,} sites" if each.distance else ""
    return f"{each.residual:+.1f} for “{each.name}”{apart}"


def _tests(result: Inference) -> list[Table]:
    evidence = result.evidence
    if evidence is None:
        return []
    freedom = counted(evidence.misfit_df, "degree of freedom", "degrees of freedom")
    facts = {
        "Fit of the most flexible model": (
            f"χ² = {decimal(evidence.misfit, 1)} on {freedom}, {p_words(evidence.misfit_p)}"
        ),
        "Largest residuals": "; ".join(map(_residual, worst_summaries(evidence))),
    }
    if is_conclusive(result) and (evidence.widened_by or 1) > 1:
        divisor = number(evidence.widened_by, 3)
        facts["Allowance for misfit"] = f"differences in χ² were divided by {divisor}"
    if is_conclusive(result):
        facts |= {
            "Test of gene flow": (
                f"χ² falls by {decimal(evidence.statistic, 1)}, {p_words(result.verdict.p)}"
            ),
            "Ratio of recombination to mutation": number(evidence.recombination, 2),
            "Variance of relative mutation rates": (
                number(evidence.rate_variance, 2)
                + ", beyond what the outgroup shows" * (result.genome.outgroup_spread is not None)
            ),
        }
    return _facts("Tests and rates", facts)


def _models(result: Inference) -> list[Table]:
    if not is_conclusive(result):
        return []
    rows = []
    for each in sorted(result.models, key=lambda each: each.aic):
        changes = [[], ["species"], ["species (twice)"]][each.species_changes]
        changes += ["ancestor"] * each.ancestor_changes
        rows.append(
            {
                "model": each.model,
                "gene flow": FLOW_TIMES.get(each.model, MISSING),
                "sizes change in": listed(changes) if changes else "neither",
                "parameters": str(each.n_parameters),
                "ΔAIC": decimal(each.aic, 1),
                "split": rounded(each.t0, result.scale.time),
                "crossed": rounded(each.crossed if each.crossed >= _NONE_CROSSED else 0, SHARE),
                "used for": "estimates" if each.chosen else "intervals" * each.admitted,
            }
        )
    legend = f"The split is in {result.scale.time}. The methods say how the model was chosen."
    return table("The models weighed", rows, ["gene flow", "sizes change in", "used for"], legend)
