"""Timing Python calls: iimjax once it is compiled, and the baseline."""

import importlib
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

import numpy as np

import iimjax
from benchmarks import baseline
from benchmarks.data import MUTATION_RATE, three_species
from benchmarks.jobs import Job, brief
from benchmarks.records import Measurement, Optimum, Run, Settings, summarise

T = TypeVar("T")


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    """Call it where nothing is compiled yet. The harness itself then never holds a device."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def seeds(job: Job, settings: Settings) -> range:
    """One for each timed run. Seed 0 is kept for warming up."""
    return range(1, settings.repeats * job.rounds + 1)


def time_baseline(job: Job, settings: Settings) -> Measurement:
    runs = []
    for seed in seeds(job, settings):
        loci = job.design.draw(seed)
        began = time.perf_counter()
        found = baseline.fit(loci.pair, loci.k, loci.rate)
        runs.append(Run(seed, time.perf_counter() - began, Optimum(*found)))
    return Measurement(job, runs)


def time_compiled(job: Job, settings: Settings) -> Measurement:
    """Compile time is what a first call takes beyond a second on the same table."""
    importlib.import_module("jax")  # importing is not compiling
    first, _ = timed_fit(brief(job), settings, 0)
    second, batch = timed_fit(brief(job), settings, 0)
    runs = []
    for seed in seeds(job, settings):
        seconds, batch = timed_fit(job, settings, seed)
        runs.append(Run(seed, seconds, *summarise(job, batch)))
    return Measurement(job, runs, batch.provenance.device, first - second)


def timed_fit(job: Job, settings: Settings, seed: int) -> tuple[float, iimjax.Batch]:
    """From plain arrays to the finished result."""
    tables = (job.design.draw(seed, index).columns() for index in range(job.design.datasets))
    arrays = [{name: np.array(column) for name, column in table.items()} for table in tables]
    model = three_species() if job.design.graph else job.model
    began = time.perf_counter()
    batch = iimjax.fit_many(
        [iimjax.Loci(**columns) for columns in arrays],
        model,
        mutation_rate=MUTATION_RATE if job.design.graph else None,
        rate_model="outgroup" if job.design.rates == "outgroup" else "known",
        intervals=job.intervals,
        replicates=job.replicates,
        device=settings.device,
        precision=settings.precision,
        **job.design.options,
    )
    return time.perf_counter() - began, batch
