"""Two passes over the genotypes, which decide the individuals and the windows that are used."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from iimjax.genomes.checks.linkage import is_one_genealogy, linkage_sums
from iimjax.genomes.checks.no_calls import no_call_sums, share_shown
from iimjax.genomes.checks.relatives import find_relatives, pair_sums
from iimjax.genomes.checks.screen import Signs, left_out, screen, signs_of
from iimjax.genomes.stored.genotypes import Genotypes, without
from iimjax.genomes.stored.store import Counts
from iimjax.genomes.summaries.diversity import Diversity, diversity_of, joined, only
from iimjax.genomes.summaries.observed import Task
from iimjax.genomes.summaries.plan import Plan, window_width
from iimjax.genomes.summaries.survey import Survey, survey_of, whole_survey
from iimjax.genomes.summaries.variants import Windows, variants_of, windows_of
from iimjax.sequences.sites import Array
from iimjax.support.errors import InputError
from iimjax.support.progress import Advance, silent
from iimjax.support.workers import worker_count
from iimjax.verdicts import LeftOut, Relatives

Item = TypeVar("Item")
Result = TypeVar("Result")


class Individuals(NamedTuple):
    """What the first pass finds."""

    survey: Survey  # of those that are used
    relatives: list[Relatives]
    unused: set[int]
    is_one_genealogy: bool


class Prepared(NamedTuple):
    """The data that are fit to be summarised, and what was left out."""

    individuals: Individuals
    width: int
    windows: Windows  # those that are kept,
    diversity: Diversity  # and their sums
    is_kept: list[Array]  # [batch][window]
    left_out: list[LeftOut]
    left_out_sites: int
    left_out_variable: int
    shown: float  # the share of variable sites that no-calls leave to be seen

    def tasks(self, counts: Counts, plan: Plan) -> Iterator[Task]:
        """Each batch, ready to be summarised."""
        for batch, is_kept in zip(
            _batches(counts, self.individuals.unused), self.is_kept, strict=True
        ):
            yield Task(batch, is_kept, plan)


def prepare(counts: Counts, advance: Advance) -> Prepared:
    """Survey the individuals, leave out close relatives, and then screen the windows."""
    if not len(counts):
        raise InputError(f"{counts.about['input']}: no site has a call in both species")
    individuals = _individuals(counts, advance)
    width = window_width(individuals.survey.diversity)

    def measured(batch: Genotypes) -> tuple[Windows, Diversity, Signs, Array]:
        variants, windows = variants_of(batch), windows_of(batch, width)
        sums = diversity_of(variants, windows), signs_of(variants, windows)
        return windows, *sums, no_call_sums(batch, windows)

    parts = list(in_threads(measured, _batches(counts, individuals.unused, advance)))
    *tables, no_calls = zip(*parts, strict=True)
    windows, diversity, signs = map(joined, tables)
    reasons = screen(windows, diversity, signs)
    is_kept, ends = reasons == 0, np.cumsum([len(part[0].sites) for part in parts])
    shown = share_shown(np.concatenate(no_calls, -1)[..., is_kept])
    return Prepared(
        individuals,
        width,
        only(windows, is_kept),
        only(diversity._replace(sites=diversity.sites * shown), is_kept),
        np.split(is_kept, ends[:-1]),
        left_out(windows, reasons),
        int(windows.sites[~is_kept].sum()),
        int(diversity.variable[~is_kept].sum()),
        shown,
    )


def _individuals(counts: Counts, advance: Advance) -> Individuals:
    survey, pairs, linkage = _surveyed(counts, set(), advance)
    relatives, unused = find_relatives(pairs, survey, counts.about["individuals"])
    if unused:  # duplicates alone can look like one genealogy, so that is judged without them
        fewer, _, linkage = _surveyed(counts, unused, advance)
        if not is_one_genealogy(linkage):
            return Individuals(fewer, relatives, unused, is_one_genealogy=False)
    if is_one_genealogy(linkage):  # in which some individuals are bound to be close
        return Individuals(survey, [], set(), is_one_genealogy=True)
    return Individuals(survey, relatives, unused, is_one_genealogy=False)


def _surveyed(counts: Counts, unused: set[int], advance: Advance) -> tuple[Survey, Array, Array]:
    """The survey, with the totals of `pair_sums` and of `linkage_sums`."""
    n = len(counts.about["individuals"])

    def look(batch: Genotypes) -> tuple[Survey, Array, Array]:
        variants = variants_of(batch)
        return survey_of(batch, variants), pair_sums(variants, n), linkage_sums(variants)

    parts, pairs, linkage = [], np.zeros((3, n, n)), np.zeros((2, 4))
    for part, own_pairs, own_linkage in in_threads(look, _batches(counts, unused, advance)):
        parts.append(part)
        pairs, linkage = pairs + own_pairs, linkage + own_linkage
    return whole_survey(parts), pairs, linkage


def _batches(counts: Counts, unused: set[int], advance: Advance = silent) -> Iterator[Genotypes]:
    """Less the unused individuals, and less any batch in which a species then has none."""
    for stored in counts:
        advance(0)
        batch = without(stored, unused)
        if 0 in batch.species and 1 in batch.species:
            yield batch


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, with a few items at a time on different cores."""
    items, threads = iter(items), max(worker_count(), 1)
    with ThreadPoolExecutor(threads) as pool:
        running = [pool.submit(function, item) for item in islice(items, threads)]
        while running:
            running += [pool.submit(function, item) for item in islice(items, 1)]
            yield running.pop(0).result()
