"""From the file of counts to the result."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

from iimjax.genomes import notes, reasons, records
from iimjax.genomes.fitting.expected import begin_compiling
from iimjax.genomes.fitting.flow_test import flow_test
from iimjax.genomes.fitting.search import fit_scenarios
from iimjax.genomes.fitting.target import Target
from iimjax.genomes.fitting.weighing import weigh
from iimjax.genomes.methods import methods
from iimjax.genomes.options import InferOptions
from iimjax.genomes.preparing import Prepared, in_threads, prepare
from iimjax.genomes.stored.store import Counts
from iimjax.genomes.summaries.observed import Observed, Sums, Task, observed_from, summarise
from iimjax.genomes.summaries.plan import make_plan
from iimjax.results import Inference
from iimjax.running.machine import Machine
from iimjax.support.progress import Advance

Stage = Callable[[str], AbstractContextManager[Advance]]  # announces one, and shows its progress
Summarise = Callable[[Iterable[Task]], Iterator[Sums]]  # as `map(summarise, tasks)` would


def answer(
    counts: Counts, options: InferOptions, machine: Machine, shared: Summarise | None, stage: Stage
) -> Inference:
    """Each step may find that no verdict can be given, and then the result holds what is known.
    In a distributed run, `shared` gives batches to the other processes to summarise."""
    about = counts.about
    machine.run(begin_compiling())
    with stage("Checking the samples, and screening the windows") as advance:
        data = prepare(counts, advance)
    result = records.unanswered(about, data, options)
    on_data = notes.on_data(result, data, options)
    result = replace(result, notes=(*about["warnings"], *on_data, *about["notes"]))
    distortions = [] if options["insist"] or about["insisted"] else about["distortions"]
    if reason := reasons.before_fitting(result, data, distortions):
        return records.inconclusive(result, reason)

    with stage("Summarising the genome") as advance:
        observed = _observed(counts, data, shared or partial(in_threads, summarise), advance)
    if reason := reasons.few_genealogies(observed.errors):
        return records.inconclusive(result, reason)

    target = Target(observed, data.diversity)
    with stage("Fitting histories, and testing for gene flow") as advance:
        fits = machine.run(fit_scenarios(target), advance)
        test = machine.run(flow_test(target, fits, options["seed"]), advance)
    result = records.with_evidence(result, data, target, fits, test)
    if reason := reasons.after_fitting(result, data.diversity, test):
        result = records.inconclusive(result, reason)
    else:
        with stage("Finding intervals") as advance:
            weighed = machine.run(
                weigh(target, fits, test.finds_flow, test.misfit.dispersion), advance
            )
        result = records.with_verdict(result, fits, test, weighed)
        result = replace(result, notes=(*result.notes, *notes.on_fit(result, data.diversity)))
    return replace(result, methods=methods(result, observed.plan, data.shown, options["seed"]))


def _observed(counts: Counts, data: Prepared, each_batch: Summarise, advance: Advance) -> Observed:
    plan, parts = make_plan(data.individuals.survey, data.width, data.windows, data.diversity), []
    for part in each_batch(data.tasks(counts, plan)):
        parts.append(part)
        advance(0)
    return observed_from(parts, plan, data.diversity, data.left_out_variable)
