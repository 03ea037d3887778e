"""Two passes over the genotypes, which decide the individuals and the windows that are used."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from iimjax.genomes.checks.linkage import is_one_genealogy, linkage_sums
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
from iimjax.support.progress import Advance
from iimjax.verdicts import LeftOut, Relatives

Item, Result = TypeVar("Item"), TypeVar("Result")
_THREADS = min(4, os.cpu_count() or 1)  # each holds a batch in memory


class Prepared(NamedTuple):
    """The data that are fit to be summarised, and what was left out."""

    survey: Survey
    is_one_genealogy: bool
    relatives: list[Relatives]
    unused: set[int]  # individuals
    width: int
    windows: Windows  # those that are kept,
    diversity: Diversity  # and their sums
    is_kept: list[Array]  # [batch][window]
    left_out: list[LeftOut]
    left_out_sites: int

    def tasks(self, batches: Sequence[Genotypes], plan: Plan) -> Iterator[Task]:
        """Each batch, ready to be summarised."""
        for batch, is_kept in zip(batches, self.is_kept, strict=True):
            yield Task(without(batch, self.unused), is_kept, plan)


def prepare(counts: Counts, advance: Advance) -> Prepared:
    """Survey the individuals, leave out close relatives, and then screen the windows."""
    names = counts.about["individuals"]

    def batches(unused: set[int]) -> Iterator[Genotypes]:
        for batch in counts:
            advance(0)
            yield without(batch, unused)

    def surveyed(unused: set[int]) -> tuple[Survey, Array, Array]:
        def look(batch: Genotypes) -> tuple[Survey, Array, Array]:
            variants = variants_of(batch)
            return (
                survey_of(batch, variants),
                pair_sums(variants, len(names)),
                linkage_sums(variants),
            )

        parts, pairs, linkage = [], np.zeros((3, len(names), len(names))), np.zeros((2, 4))
        for part, own_pairs, own_linkage in in_threads(look, batches(unused)):
            parts.append(part)
            pairs, linkage = pairs + own_pairs, linkage + own_linkage
        return whole_survey(parts), pairs, linkage

    if not len(counts):
        raise InputError(f"{counts.about['input']}: no site has a call in both species")
    survey, pairs, linkage = surveyed(set())
    relatives, unused = find_relatives(pairs, survey, names)
    one_genealogy = is_one_genealogy(linkage)
    if unused:  # duplicates alone can look like one genealogy
        fewer, _, linkage = surveyed(unused)
        if linkage.any() and is_one_genealogy(linkage):
            relatives, unused = [], set()  # in which some individuals are bound to be close
        else:
            survey, one_genealogy = fewer, False
    width = window_width(survey.diversity)
    density = max(survey.diversity.variable.sum(), 1) / max(survey.diversity.sites.sum(), 1)

    def measured(batch: Genotypes) -> tuple[Windows, Diversity, Signs]:
        variants, windows = variants_of(batch), windows_of(batch, width)
        return windows, diversity_of(variants, windows), signs_of(variants, windows, density)

    parts = list(in_threads(measured, batches(unused)))
    windows, diversity, signs = (joined(each) for each in zip(*parts, strict=True))
    diversity = diversity._replace(sites=diversity.sites * survey.shown)
    reasons = screen(windows, diversity, signs)
    is_kept, ends = reasons == 0, np.cumsum([len(part[0].sites) for part in parts])
    return Prepared(
        survey,
        one_genealogy,
        relatives,
        unused,
        width,
        only(windows, is_kept),
        only(diversity, is_kept),
        np.split(is_kept, ends[:-1]),
        left_out(windows, reasons),
        int(windows.sites[~is_kept].sum()),
    )


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, with a few items at a time on different cores."""
    items = iter(items)
    with ThreadPoolExecutor(_THREADS) as pool:
        running = [pool.submit(function, item) for item in islice(items, _THREADS)]
        while running:
            running += [pool.submit(function, item) for item in islice(items, 1)]
            yield running.pop(0).result()
