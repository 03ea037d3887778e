"""The paragraph of methods. It is stored in the result, so that it stays true of that result."""

from collections.abc import Iterator

from iimjax.genomes import policy
from iimjax.genomes.summaries.plan import Plan
from iimjax.report.wording import counted
from iimjax.results import Inference
from iimjax.support.version import __version__
from iimjax.verdicts import SCREENED


def methods(result: Inference, plan: Plan, shown: float, seed: int) -> str:
    """Of a result whose histories were fitted. The report adds the references that it cites.
    No-calls left the share `shown` of the variable sites to be seen."""
    one, two = result.species
    opening = (
        f"We tested for gene flow between {one} and {two} with the command infer of iimjax "
        f"{__version__}, with the random seed {seed}."
    )
    parts = _data(result, shown), _summaries(plan), _fitting(result, plan), _concluding(result)
    return " ".join([opening, *(sentence for part in parts for sentence in part)])


def _data(result: Inference, shown: float) -> Iterator[str]:
    genome = result.genome
    samples = " and ".join(
        f"{counted(individuals, 'individual')} of {name} ({counted(sequences, 'sequence')})"
        for individuals, sequences, name in zip(
            genome.individuals or (), genome.sequences, result.species, strict=True
        )
    )
    drawn = ", drawn at random from a larger sample" if genome.is_subset else ""
    contigs = counted(genome.contigs, "contig")
    yield f"The data were {genome.sites:,} sites on {contigs}, in {samples}{drawn}."
    relatives = sum(each.left_out is not None for each in genome.relatives)
    yield (
        "We had left out duplicates and first-degree relatives, found by their kinship "
        f"(Manichaikul et al. 2010; {counted(relatives, 'individual')}), and windows with dense "
        "clusters of variants, sites heterozygous in nearly everyone, or over "
        f"{policy.DIVERGENT_FACTOR} times the mean divergence "
        f"({counted(len(genome.left_out_windows), 'region')}, with "
        f"{genome.dropped_sites.get(SCREENED, 0):,} called sites)."
    )
    if shown < 1:
        yield f"We allowed for no-calls that hid {1 - shown:.1%} of the variable sites."
    if genome.fst is not None:
        yield f"FST (Hudson et al. 1992) was {genome.fst:.3g}, too high for one population."


def _summaries(plan: Plan) -> Iterator[str]:
    (one, two), *alone = plan.spectra
    rare = ", and the rare alleles in a larger sample of one species at a time" if alone else ""
    yield (
        "No phase was used. We summarised the data by the folded joint frequency spectrum of "
        f"{one.size} + {two.size} sequences{rare}, averaged over all ways to draw them; an "
        "individual gave more than one only if its species had an FIS near 0."
    )
    if plan.edges:
        yield (
            "To these we added the chance that pairs of alleles, within and between the species, "
            "differ at each of two sites, relative to the product of the divergences at those "
            f"sites, in {counted(len(plan.edges) - 1, 'class', 'classes')} of distance from "
            f"{plan.edges[0]:,} to {plan.edges[-1]:,} sites."
        )


def _fitting(result: Inference, plan: Plan) -> Iterator[str]:
    yield (
        "Expected values were exact under the structured coalescent with recombination, at the "
        "middle of each class, with mutation at equal rates among the four bases (Jukes and Cantor "
        "1969). Every model also had a share of sites that never mutate, two classes of population "
        "size and two of recombination rate along the genome, a recombination rate for each "
        "distance, and the chance that an individual's alleles at two sites lie on one chromosome."
    )
    yield (
        "Models were fitted by minimum χ², with weak priors on those and on changes of size, under "
        f"the covariance of the summaries among {result.genome.stretches:,} stretches of genome "
        "(Hartlap et al. 2007), which allows for linkage, and was raised where "
        "neighbouring stretches were still correlated. Since no model is exact, the errors were "
        f"never less than those of {policy.MOST_WINDOWS * plan.width / 1e6:,.0f} Mb, each summary "
        f"had a systematic error of {policy.SYSTEMATIC_ERROR:.2%}, and each cell of the spectrum "
        f"one of {policy.STRAY_SITES:.3%} of the variable sites, plus "
        f"{policy.MISSED_FAULTS:.1%} of those that were left out."
    )


def _concluding(result: Inference) -> Iterator[str]:
    assert result.evidence is not None
    yield (
        "The test of gene flow compares a history without it, in which each species may change "
        "size twice and their ancestor once, against the same history with four migration rates "
        "(early and recent, in each direction). The two species change size at the same times, and "
        "gene flow changes at the older of them. The fall in χ² was tested at the level "
        f"{policy.LEVEL}, against a mixture of F distributions with weights found by simulation. "
        "The history with gene flow left a χ² of "
        f"{result.evidence.misfit:.1f} on {result.evidence.misfit_df} degrees of freedom; where "
        "their ratio exceeds 1, all differences in χ² are divided by it."
    )
    if result.verdict.gene_flow == "inconclusive":
        yield "The analysis was inconclusive, so we report neither that test nor any estimate."
        return
    yield (
        f"We weighed {len(result.models)} models, which differ in when genes flowed and in which "
        "sizes changed. Of those that agree with the test, estimates are from the simplest whose "
        f"AIC (Akaike 1974) is within {policy.AS_GOOD} of their lowest. Intervals are the union of "
        f"the 95% profile intervals of all within {policy.ADMITTED}; for migration rates, "
        "of those with one stage of gene flow."
    )
    if result.verdict.gene_flow == "not supported":
        yield (
            "They also admit steady gene flow, which gives the upper limits on migration, and any "
            f"other model with gene flow whose AIC is at most {policy.RIVAL} higher; these could "
            "not make the split older than the mean ancestor of a pair between the species."
        )
    yield (
        "Effective sizes are harmonic means over time, weighted by the chance that the lineages "
        "of a pair are still apart. The species count as half separated where the relative rate of "
        "cross-coalescence is 0.5 (Schiffels and Durbin 2014)."
    )
