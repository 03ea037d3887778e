"""A methods paragraph that says what was done, from the result alone, and what it cites."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from iimjax.models.built_in import PAPER_MODELS
from iimjax.records import Average, Provenance, Uncertainty
from iimjax.report.displays.fit import species_sentence
from iimjax.report.displays.goodness import how_made
from iimjax.report.selection import graph_models
from iimjax.report.wording import amount, counted, level, listed, number, years

if TYPE_CHECKING:
    from iimjax.results import Batch, Comparison, Fit

REFERENCES = {
    "Akaike 1974": (
        "Akaike H (1974). A new look at the statistical model identification. "
        "IEEE Transactions on Automatic Control 19: 716–723. doi:10.1109/TAC.1974.1100705"
    ),
    "Baumdicker et al. 2022": (
        "Baumdicker F, Bisschop G, Goldstein D, Gower G, Ragsdale AP, et al. (2022). Efficient "
        "ancestry and mutation simulation with msprime 1.0. Genetics 220(3): iyab229. "
        "doi:10.1093/genetics/iyab229"
    ),
    "Benjamini and Hochberg 1995": (
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57: "
        "289–300. doi:10.1111/j.2517-6161.1995.tb02031.x"
    ),
    "Costa and Wilkinson-Herbots 2017": (
        "Costa RJ, Wilkinson-Herbots H (2017). Inference of gene flow in the process of "
        "speciation: an efficient maximum-likelihood method for the "
        "isolation-with-initial-migration model. Genetics 205: 1597–1618."
    ),
    "Costa and Wilkinson-Herbots 2021": (
        "Costa RJ, Wilkinson-Herbots HM (2021). Inference of gene flow in the process of "
        "speciation: efficient maximum-likelihood implementation of a generalised "
        "isolation-with-migration model. Theoretical Population Biology 140: 1–15. "
        "doi:10.1016/j.tpb.2021.03.001"
    ),
    "Gower et al. 2022": (
        "Gower G, Ragsdale AP, Bisschop G, Gutenkunst RN, Hartfield M, Noskova E, Schiffels S, "
        "Struck TJ, Kelleher J, Thornton KR (2022). Demes: a standard format for demographic "
        "models. Genetics 222(3): iyac131. doi:10.1093/genetics/iyac131"
    ),
    "Hartlap et al. 2007": (
        "Hartlap J, Simon P, Schneider P (2007). Why your model parameter confidences might be too "
        "optimistic: unbiased estimation of the inverse covariance matrix. Astronomy and "
        "Astrophysics 464: 399–404. doi:10.1051/0004-6361:20066170"
    ),
    "Hudson et al. 1992": (
        "Hudson RR, Slatkin M, Maddison WP (1992). Estimation of levels of gene flow from DNA "
        "sequence data. Genetics 132: 583–589. doi:10.1093/genetics/132.2.583"
    ),
    "Jukes and Cantor 1969": (
        "Jukes TH, Cantor CR (1969). Evolution of protein molecules. In Munro HN (ed.), "
        "Mammalian Protein Metabolism, vol. 3: 21–132. Academic Press, New York. "
        "doi:10.1016/B978-1-4832-3211-9.50009-7"
    ),
    "Manichaikul et al. 2010": (
        "Manichaikul A, Mychaleckyj JC, Rich SS, Daly K, Sale M, Chen W-M (2010). Robust "
        "relationship inference in genome-wide association studies. Bioinformatics 26: 2867–2873. "
        "doi:10.1093/bioinformatics/btq559"
    ),
    "Marjoram and Wall 2006": (
        "Marjoram P, Wall JD (2006). Fast “coalescent” simulation. BMC Genetics 7: 16. "
        "doi:10.1186/1471-2156-7-16"
    ),
    "Schiffels and Durbin 2014": (
        "Schiffels S, Durbin R (2014). Inferring human population size and separation history from "
        "multiple genome sequences. Nature Genetics 46: 919–925. doi:10.1038/ng.3015"
    ),
    "Self and Liang 1987": (
        "Self SG, Liang K-Y (1987). Asymptotic properties of maximum likelihood estimators and "
        "likelihood ratio tests under nonstandard conditions. "
        "Journal of the American Statistical Association 82: 605–610. "
        "doi:10.1080/01621459.1987.10478472"
    ),
    "Varin and Vidoni 2005": (
        "Varin C, Vidoni P (2005). A note on composite likelihood inference and model selection. "
        "Biometrika 92: 519–528. doi:10.1093/biomet/92.3.519"
    ),
    "Varin et al. 2011": (
        "Varin C, Reid N, Firth D (2011). An overview of composite likelihood methods. "
        "Statistica Sinica 21: 5–42."
    ),
    "Wilkinson-Herbots 2015": (
        "Wilkinson-Herbots HM (2015). A fast method to estimate speciation parameters in a model "
        "of isolation with an initial period of gene flow and to test alternative evolutionary "
        "scenarios. arXiv preprint."
    ),
}
_RATES = {
    "known": "The relative mutation rates of the loci were treated as known.",
    "outgroup": (
        "The relative mutation rate of each locus was integrated out, given its distance to the "
        "outgroup, under a gamma distribution of rates that was fitted to those distances."
    ),
    "gamma": "The loci's relative mutation rates were integrated out under a gamma distribution.",
}
_RESAMPLES = {
    "loci": "in which loci were resampled",
    "blocks": "in which stretches of genome were resampled",
    "parametric": "simulated under the fitted model",
}


def methods(result: Fit | Comparison | Batch) -> tuple[str, list[str]]:
    """The paragraph and its references. Both are empty if nothing was fitted."""
    sets = [each for each in result._datasets() if each.best is not None]
    if not sets:
        return "", []
    fits = list(sets[0].fits.values())
    options = result.provenance.options if result.provenance else {}
    sentences = [
        *_fitting(sets, fits, result.provenance),
        *_uncertainty(fits[0], options),
        *_comparing(sets, fits),
        *_units(sets, options),
    ]
    if result.kind == "batch" and result.average:
        sentences += _averaging(next(iter(result.average.values())))
    text = " ".join(sentences)
    return text, [reference for key, reference in REFERENCES.items() if key in text]


def _averaging(average: Average) -> Iterator[str]:
    yield (
        "Estimates were averaged over the data sets; the mean of their standard errors is an "
        "upper bound on the standard error of that average."
    )
    if average.matched_by:
        shared = "stretches of genome" if average.matched_by == "blocks" else "loci"
        yield (
            "That standard error itself combines those of the data sets with their correlations, "
            f"from a sandwich estimator on the scores of the {shared} that they share."
        )


def _span(values: Sequence[str]) -> str:
    return values[0] if values[0] == values[-1] else f"{values[0]} to {values[-1]}"


def _fitting(
    sets: Sequence[Comparison], fits: Sequence[Fit], made: Provenance | None
) -> Iterator[str]:
    loci = _span([amount(each) for each in sorted(each.loci for each in sets)])
    program = f"iimjax {made.version}" if made else "iimjax"
    where = f", separately in each of {len(sets):,} data sets" if len(sets) > 1 else ""
    pairs = f"one pair of sequences at each of {loci} loci"
    shared = [next(iter(each.fits.values())).uncertainty.shared_loci for each in sets]
    if any(shared):
        counts = sorted(count or each.loci for count, each in zip(shared, sets, strict=True))
        pairs = f"{loci} pairs of sequences at {_span([amount(each) for each in counts])} loci"
    yield (
        f"We fitted {_models(fits)} to the number of differences between {pairs}{where}, "
        f"by maximum likelihood with {program}."
    )
    if len({fit.species for each in sets for fit in each.fits.values()} - {None}) == 1:
        yield from species_sentence(fits)
    yield from _along_loci(fits)
    equal = all(each.rates.startswith("equal") for each in sets)
    yield "All loci were given the same mutation rate." if equal else _RATES[fits[0].rate_model]
    if dropped := sum(each.dropped for each in sets):
        yield f"We left out {counted(dropped, 'locus', 'loci')} with a rate of 0."
    yield (
        "Each optimum was sought from several starting points by Fisher scoring and "
        "Newton's method."
    )


def _along_loci(fits: Sequence[Fit]) -> Iterator[str]:
    mutation = "neutral mutation at infinitely many sites"
    if fits[0].mutation_model == "jc69":
        mutation = "neutral mutation at equal rates among the four bases (Jukes and Cantor 1969)"
    recombining = [fit.model.name for fit in fits if fit.model.recombines]
    if not recombining:
        yield f"The likelihood assumes {mutation}, and no recombination within a locus."
        return
    where = "" if len(recombining) == len(fits) else f" in {listed(recombining)}"
    yield (
        f"The likelihood assumes {mutation}. Recombination within loci was allowed for{where}, at "
        "a rate in proportion to that of mutation, by treating the coalescence time along a locus "
        "as a Markov chain (SMC′; Marjoram and Wall 2006)."
    )


def _models(fits: Sequence[Fit]) -> str:
    built_in = [fit for fit in fits if not fit.model.graph]
    sources = "Wilkinson-Herbots 2015"
    if any(fit.model.base not in PAPER_MODELS for fit in built_in):
        sources += "; Costa and Wilkinson-Herbots 2017; Costa and Wilkinson-Herbots 2021"
    groups = [
        ("model", built_in, sources),
        ("demes graph", [fit for fit in fits if fit.model.graph], "Gower et al. 2022"),
    ]
    return " and ".join(
        f"the {noun}{'s' * (len(group) > 1)} {listed(map(_model, group))} ({cited})"
        for noun, group, cited in groups
        if group
    )


def _model(fit: Fit) -> str:
    model = fit.model
    base = [] if model.name == model.base else [model.base]
    details = base + ([f"with {model.constraints}"] if model.constraints else [])
    return f"{model.name} ({' '.join(details)})" if details else model.name


def _uncertainty(fit: Fit, options: Mapping[str, Any]) -> Iterator[str]:
    how, size = fit.uncertainty, options.get("block_size")
    composite = "the likelihood was treated as a composite likelihood (Varin et al. 2011)"
    blocks = f"stretches of {size:,} bp" if size else "stretches of genome"
    if how.allows_for_linkage:
        yield f"To allow for linkage, loci were grouped in {blocks}, and {composite}."
    elif how.short_blocks:
        yield (
            f"Loci were grouped in {blocks}, and {composite}; the stretches are so short that the "
            "loci were in effect treated as unlinked."
        )
    elif how.shared_loci:
        yield f"The pairs at a locus were taken together, loci as unlinked, and {composite}."
    elif how.blocks:
        yield (
            f"Those loci overlap, so they were taken together as {how.blocks:,} independent "
            f"groups, and {composite}."
        )
    else:
        yield "Loci were treated as independent."
    if how.errors == "bootstrap":
        yield (
            f"Standard errors and {level(how.level)} percentile intervals are from "
            f"{how.replicates:,} bootstrap replicates {_RESAMPLES[str(how.resample)]}; "
            "replicates whose fit failed were left out."
        )
        return
    errors = "the sandwich (Godambe) estimator" if how.blocks else "the observed information"
    intervals = "Wald intervals, cut off at 0"
    if how.intervals == "profile":
        intervals = "profile-likelihood intervals" + _adjusted(how)
    yield f"Standard errors are from {errors}, and intervals are {level(how.level)} {intervals}."


def _adjusted(how: Uncertainty) -> str:
    cause = "for linkage" if how.allows_for_linkage else "by the sandwich estimator"
    return f", adjusted {cause}" * bool(how.blocks)


def _comparing(sets: Sequence[Comparison], fits: Sequence[Fit]) -> Iterator[str]:
    linked = bool(fits[0].uncertainty.blocks)
    if len(fits) > 1:
        aic = "composite-likelihood AIC (Varin and Vidoni 2005)" if linked else "AIC (Akaike 1974)"
        yield f"Models were ranked by {aic}."
    if tests := [test for each in sets for test in each.tests]:
        text = "Nested models were compared by likelihood-ratio tests"
        text += f"{_adjusted(fits[0].uncertainty)}," * linked + " against the χ² distribution"
        if any(test.mixture for test in tests):
            text += (
                " and, where one applies, the mixture of χ² distributions for a null hypothesis "
                "on a boundary (Self and Liang 1987; Wilkinson-Herbots 2015)"
            )
        yield f"{text}."
        if replicates := tests[0].replicates:
            yield f"Each test was also calibrated on {replicates:,} simulations under its null."
    if (goodness := sets[0].goodness) and goodness.replicates:
        yield (
            "The fit of the best model was tested by a G statistic on the distribution of "
            f"differences, calibrated on {goodness.replicates:,} {how_made(goodness)} and "
            "refitted data sets."
        )


def _units(sets: Sequence[Comparison], options: Mapping[str, Any]) -> Iterator[str]:
    units = [fit.units for each in sets for fit in each.fits.values() if fit.units]
    if not units:
        return
    rates = _span([number(rate) for rate in sorted(each.mutation_rate for each in units)])
    alike = len({each.source for each in units}) == 1
    source = units[0].source if alike else f"in the first data set, {units[0].source}"
    rate = f"a mutation rate of {rates} per locus and generation ({source})"
    both = f"a generation time of {years(units[0].generation_time)} and {rate}, both"
    graphs = graph_models(sets)
    if graphs:
        given = both if options.get("outgroup_split") else f"{rate},"  # which dates the outgroup
        yield (
            "The times, sizes and migration rates of a graph were estimated in its own units, "
            f"given {given} taken as exact."
        )
    if any(fit.natural for each in sets for fit in each.fits.values()):
        yield (
            f"Estimates{' of the other models' * bool(graphs)} were converted to years, "
            f"individuals and migration per generation with {both} taken as exact."
        )
