"""Filling in the result of `infer`, step by step, in the user's units."""

from dataclasses import replace
from typing import Any

import numpy as np

from iimjax.genomes.fitting.coordinates import to_parameters
from iimjax.genomes.fitting.flow_test import FlowTest
from iimjax.genomes.fitting.intervals import value_at
from iimjax.genomes.fitting.quantities import NO_FLOW, RATES, SHARES, SIZES, TIMES
from iimjax.genomes.fitting.scenarios import NULL, Parameters, Scenario, flexible_history
from iimjax.genomes.fitting.search import Fits
from iimjax.genomes.fitting.target import Target
from iimjax.genomes.fitting.weighing import Weighed, aic, choose
from iimjax.genomes.options import InferOptions
from iimjax.genomes.preparing import Prepared
from iimjax.genomes.summaries.covariance import stretch_starts
from iimjax.genomes.summaries.observed import Observed
from iimjax.genomes.summaries.spectrum import cell_names
from iimjax.genomes.summaries.two_sites import KINDS
from iimjax.results import Inference
from iimjax.verdicts import (
    SCREENED,
    UNCALLED,
    Candidate,
    Epoch,
    Evidence,
    Genome,
    Quantity,
    Scale,
    Summary,
    Verdict,
)

_ALWAYS_ESTIMATED = "t0", "t_half", *SIZES, *RATES, *SHARES


def unanswered(about: dict[str, Any], data: Prepared, options: InferOptions) -> Inference:
    """What is known before any history is fitted."""
    rate, years = options["mutation_rate_per_site"], options["generation_time"]
    time = "years" if years else "generations" if rate else "differences per site"
    scale = Scale(time, "individuals" if rate else "4Nμ per site", rate, years)
    unknown = {name: Quantity(None, (None, None), _unit(name, scale)) for name in _ALWAYS_ESTIMATED}
    verdict, genome = Verdict("inconclusive", None, None, unknown), _genome(about, data, scale)
    species, outgroups = tuple(about["species"]), tuple(about["outgroups"])
    return Inference(verdict, species, outgroups, scale, (), (), None, genome, ())


def _genome(about: dict[str, Any], data: Prepared, scale: Scale) -> Genome:
    diversity, sites = data.diversity, int(data.windows.sites.sum())
    one, two = (list(calls.ploidy.values()) for calls in data.individuals.survey.calls)
    dropped = {
        UNCALLED: about["sites"] - sites - data.left_out_sites,
        SCREENED: data.left_out_sites,
    }
    diversities, fst = (diversity.within(0), diversity.within(1)), diversity.fst()
    age = diversity.between * _factor("t0", scale, 1.0)
    return Genome(
        sites=sites,
        variable_sites=int(diversity.variable.sum()),
        contigs=len(data.individuals.survey.contigs),
        sequences=(sum(one), sum(two)),
        diversities=diversities,
        divergence=diversity.between,
        lengths=(),  # this, and the three fields on phase and the outgroup, serve older results
        loci=int(np.count_nonzero(data.windows.sites)),
        stretches=len(stretch_starts(data.windows.sites)),
        unphased=0.0,
        simulated_loci=0,
        outgroup_spread=None,
        dropped_sites=about["dropped_sites"] | {why: n for why, n in dropped.items() if n},
        is_subset=about["is_subset"],
        individuals=(len(one), len(two)),
        fst=fst[0] if fst else None,
        rough_split=Quantity(age * max(fst[0], 0) if fst else None, (None, age), scale.time),
        left_out_windows=tuple(data.left_out),
        relatives=tuple(data.individuals.relatives),
    )


def inconclusive(result: Inference, reason: str) -> Inference:
    """The result as it stands, with the reason."""
    return replace(result, verdict=replace(result.verdict, reason=reason))


def with_evidence(
    result: Inference, data: Prepared, target: Target, fits: Fits, test: FlowTest
) -> Inference:
    """The test, and how the scenario of the estimates fits; or if none does, the least bad."""
    misfit = test.misfit
    scores = aic(fits, misfit.dispersion)
    chosen, _ = choose(scores, test.finds_flow)
    best, null = (
        fits[min(scores, key=scores.__getitem__) if test.is_void else chosen],
        fits[NULL],
    )
    columns = target.observed.values, target.errors, best.expected, null.expected
    rows = np.column_stack([*columns, *map(target.conditional_residuals, (best, null))]).tolist()
    labels = _labels(target.observed)
    evidence = Evidence(
        statistic=test.statistic,
        mixture=tuple(test.mixture.tolist()),
        misfit=misfit.statistic,
        misfit_df=misfit.df,
        misfit_p=misfit.p,
        recombination=float(to_parameters(best.z).recombination),
        rate_variance=data.diversity.rate_variance(),
        identities=(),
        summaries=tuple(Summary(*label, *row) for label, row in zip(labels, rows, strict=True)),
        widened_by=misfit.dispersion,
    )
    genome = replace(result.genome, stretches=target.observed.errors.stretches)
    return replace(result, evidence=evidence, genome=genome)


def _labels(observed: Observed) -> list[Any]:
    """The family, name and distance of each summary."""
    plan = observed.plan
    cells = [("spectrum", name, None) for draws in plan.spectra for name in cell_names(draws)]
    return cells + [
        ("two sites", KINDS[kind], tuple(plan.edges[distance : distance + 2]))
        for kind, distance in np.argwhere(observed.has_product)
    ]


def with_verdict(result: Inference, fits: Fits, test: FlowTest, weighed: Weighed) -> Inference:
    """The verdict, the estimates and the scenarios that were weighed."""
    scale, divergence = result.scale, result.genome.divergence
    estimates = {}
    for name, (value, *ends) in weighed.estimates.items():
        factor = _factor(name, scale, divergence)
        low, high = (None if end is None else float(end * factor) for end in ends)
        estimate = None if low is None and high is None else float(value * factor)
        estimates[name] = Quantity(estimate, (low, high), _unit(name, scale))
    verdict = Verdict(
        gene_flow="supported" if test.finds_flow else "not supported",
        p=test.p,
        model=weighed.chosen.timing,
        estimates=estimates,
        timing=weighed.timing,
        direction=weighed.direction,
        on_ridge=test.finds_flow and weighed.on_ridge,
    )
    time, size = (_factor(name, scale, divergence) for name in ("t0", "Na"))
    models = tuple(
        Candidate(
            *each,
            n_parameters=len(each.free),
            aic=weighed.aic[each],
            admitted=each in weighed.admitted,
            chosen=each == weighed.chosen,
            t0=value_at(TIMES["t0"], fits[each].z) * time,
            crossed=value_at(SHARES["crossed"], fits[each].z) * each.flows,
        )
        for each in sorted(fits, key=weighed.aic.__getitem__)
    )
    history = _epochs(weighed.chosen, to_parameters(fits[weighed.chosen].z), time, size)
    return replace(result, verdict=verdict, models=models, history=history)


def _unit(name: str, scale: Scale) -> str:
    if name in RATES:
        return "per generation" if scale.mutation_rate_per_site else "m/μ"
    return scale.time if name in TIMES else scale.size if name in SIZES else "share"


def _factor(name: str, scale: Scale, divergence: float) -> float:
    """To the user's units. Times 2μt and sizes 4Nμ were fitted as multiples of the divergence, and
    rates per such unit of time."""
    rate = scale.mutation_rate_per_site
    if name in TIMES:
        return divergence * (scale.generation_time or 1) / (2 * rate) if rate else divergence
    if name in SIZES:
        return divergence / (4 * rate) if rate else divergence
    return 2 * (rate or 1) / divergence if name in RATES else 1.0


def _epochs(scenario: Scenario, x: Parameters, time: float, size: float) -> tuple[Epoch, ...]:
    """Without the changes that the scenario does not have."""
    history = flexible_history(x)
    migrants = history.migration.sum(2)
    migrants = np.where(migrants / (2 * history.sizes) * x.split > NO_FLOW, migrants, 0)
    stages = list(zip(history.sizes[:-1], migrants[:-1], strict=True))
    stages += [(np.array([x.ancestor]), np.zeros(0)), (np.array([history.root_size]), np.zeros(0))]
    starts = [*(np.cumsum(history.durations) * time).tolist(), None]
    ends_here = [("latest",) in scenario.free, ("recent",) in scenario.free, True]
    ends_here += [scenario.ancestor_changes, True]
    epochs, end = [], 0.0
    for start, (sizes, flows), is_real in zip(starts, stages, ends_here, strict=True):
        if is_real:
            epochs.append(Epoch(start, end, tuple((sizes * size).tolist()), tuple(flows.tolist())))
            end = start or 0.0
    return tuple(epochs)
