"""Filling in the result of `infer`, step by step, in the user's units."""

from dataclasses import replace
from typing import Any

import numpy as np

from iimjax.analyses.inference.judging import Judged
from iimjax.genome.plan import Plan
from iimjax.genome.stretches import stretch_starts
from iimjax.genome.survey import Survey
from iimjax.genome.tally import STATES, Tally
from iimjax.genomes.options import InferOptions
from iimjax.history import History
from iimjax.matching.coordinates import to_numbers
from iimjax.matching.weighing import SHARES, SIZES, TIMES, Weighed, aic, choose
from iimjax.models.flexible import NULL, Numbers, Scenario, flexible_history
from iimjax.results import Inference
from iimjax.verdicts import Candidate, Epoch, Evidence, Genome, Identity, Quantity, Scale, Verdict

_PAIRS: Any = "11", "22", "12"


def unanswered(about: dict[str, Any], seen: Survey, options: InferOptions) -> Inference:
    """What is known before any locus is cut."""
    rate, years = options["mutation_rate_per_site"], options["generation_time"]
    time = "years" if years else "generations" if rate else "differences per site"
    scale = Scale(time, "individuals" if rate else "4Nμ per site", rate, years)
    one, two, between = (None if np.isnan(x) else float(x) for x in seen.per_site[:3])
    uncalled = about["sites"] - seen.sites
    genome = Genome(
        sites=seen.sites,
        variable_sites=seen.variable,
        contigs=len(seen.contigs),
        sequences=(int(seen.sequences[0]), int(seen.sequences[1])),
        diversities=(one, two),
        divergence=between or 0.0,
        lengths=(),
        loci=0,
        stretches=0,
        unphased=seen.unphased,
        simulated_loci=0,
        outgroup_spread=None,
        dropped_sites=about["dropped_sites"]
        | ({"a species has no call": uncalled} if uncalled else {}),
        is_subset=about["is_subset"],
    )
    unknown = {
        name: Quantity(None, (None, None), _unit(name, scale)) for name in ("t0", *SIZES, *SHARES)
    }
    verdict = Verdict("inconclusive", None, None, unknown)
    species, outgroups = tuple(about["species"]), tuple(about["outgroups"])
    return Inference(verdict, species, outgroups, scale, (), (), None, genome, ())


def inconclusive(result: Inference, reason: str) -> Inference:
    """The result as it stands, with the reason."""
    return replace(result, verdict=replace(result.verdict, reason=reason))


def with_loci(result: Inference, plan: Plan, tally: Tally) -> Inference:
    """How the genome was cut."""
    genome = replace(
        result.genome,
        lengths=plan.lengths,
        loci=tally.long_loci,
        stretches=len(stretch_starts(tally.loci[:, 2, 0])),
        outgroup_spread=plan.rate_spread,
    )
    return replace(result, genome=genome)


def with_evidence(result: Inference, judged: Judged) -> Inference:
    """The test, and how the scenario of the estimates fits; or if none does, the least bad."""
    target, fits, misfit = judged.target, judged.fits, judged.misfit
    scores = aic(fits, misfit.dispersion)
    chosen, _ = choose(scores, judged.finds_flow)
    best = fits[min(scores, key=scores.__getitem__) if misfit.rejects else chosen]
    x, plan = to_numbers(best.z), target.plan
    columns = np.column_stack([target.observed, target.errors, best.expected, fits[NULL].expected])
    identities = tuple(
        Identity(
            _PAIRS[STATES[kind]],
            int(plan.length[probe]),
            float(plan.s[STATES[kind], probe] * plan.length[probe]),
            *numbers,
        )
        for (kind, probe), numbers in zip(np.argwhere(target.used), columns.tolist(), strict=True)
        if kind < 3 or not target.used[STATES[kind], probe]  # each state once
    )
    evidence = Evidence(
        statistic=judged.test.statistic,
        mixture=tuple(judged.test.mixture.tolist()),
        misfit=misfit.statistic,
        misfit_df=misfit.df,
        misfit_p=misfit.p,
        recombination=float(x.recombination),
        rate_variance=float(x.rate_variance),
        identities=identities,
    )
    genome = replace(
        result.genome, stretches=target.stretches, simulated_loci=judged.simulated_loci
    )
    return replace(result, evidence=evidence, genome=genome)


def with_verdict(result: Inference, judged: Judged, weighed: Weighed) -> Inference:
    """The verdict, the estimates and the scenarios that were weighed."""
    time, size = _factors(result)
    estimates = {}
    for name, (value, *ends) in weighed.estimates.items():
        factor = time if name in TIMES else size if name in SIZES else 1.0
        low, high = (None if end is None else float(end * factor) for end in ends)
        estimate = None if low is None and high is None else float(value * factor)
        estimates[name] = Quantity(estimate, (low, high), _unit(name, result.scale))
    verdict = Verdict(
        gene_flow="supported" if judged.finds_flow else "not supported",
        p=judged.test.p,
        model=weighed.chosen.timing,
        estimates=estimates,
        timing=weighed.timing,
        direction=weighed.direction,
    )
    numbers = {each: to_numbers(point.z) for each, point in judged.fits.items()}
    models = tuple(
        Candidate(
            *each,
            n_parameters=len(each.free),
            aic=weighed.aic[each],
            admitted=each in weighed.admitted,
            chosen=each == weighed.chosen,
            t0=float(numbers[each].split * time),
            crossed=float(SHARES["crossed"](numbers[each]) * each.flows),
        )
        for each in sorted(numbers, key=weighed.aic.__getitem__)
    )
    history = _epochs(weighed.chosen, numbers[weighed.chosen], time, size)
    return replace(result, verdict=verdict, models=models, history=history)


def site_history(result: Inference) -> History:
    """The estimated history again, in differences per site."""
    time, size = (each * result.genome.lengths[0] for each in _factors(result))
    *stages, root = result.history
    apart, joined = np.eye(2), np.array([[1.0, 0.0], [1.0, 0.0]])
    return History(
        np.array([(each.start or 0) - each.end for each in stages]) / time,
        np.array([np.broadcast_to(each.sizes, 2) for each in stages]) / size,
        np.array([np.reshape(each.migrants or (0, 0), (2, 1)) * (1 - apart) for each in stages]),
        np.array([apart if len(older.sizes) == 2 else joined for older in result.history[1:]]),
        root.sizes[0] / size,
    )


def _unit(name: str, scale: Scale) -> str:
    return scale.time if name in TIMES else scale.size if name in SIZES else "share"


def _factors(result: Inference) -> tuple[float, float]:
    """From differences at a long locus, where a time is 2μLt and a size is 4μLN."""
    length, rate = result.genome.lengths[0], result.scale.mutation_rate_per_site
    if rate is None:
        return 1 / length, 1 / length
    return (result.scale.generation_time or 1) / (2 * rate * length), 1 / (4 * rate * length)


def _epochs(scenario: Scenario, x: Numbers, time: float, size: float) -> tuple[Epoch, ...]:
    """Without the changes that the scenario does not have."""
    history = flexible_history(x)
    migrants = history.migration.sum(2)
    migrants = np.where(migrants * x.split / history.sizes < 1e-6, 0, migrants)  # the search's 0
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
