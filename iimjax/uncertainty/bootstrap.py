"""Refits of replicates: bootstrap estimates, and the null distributions of tests."""

from collections.abc import Sequence

import numpy as np

from iimjax.data.blocks import Blocks
from iimjax.optimum.finishing import SearchResult
from iimjax.optimum.search import search
from iimjax.options import Options, resampling
from iimjax.running.jobs import Job, together
from iimjax.running.runner import Failure, Runner
from iimjax.support.arrays import Floats
from iimjax.uncertainty.fitted import Fitted
from iimjax.uncertainty.replicates import resampled, simulated, stream


def estimates(
    fits: Sequence[Fitted],
    blocks: Blocks | None,
    options: Options,
    runner: Runner,
    label: object,
) -> list[Floats]:
    """For each fit, (replicates, parameters) estimates. Those that failed are left out."""
    sample = fits[0].found.space.sample

    def replicate(index: int) -> Job[list[Floats | None]]:
        rng = stream(options["seed"], label, "bootstrap", index)
        if resampling(options) == "parametric":
            copies = [simulated(fit.found.space, fit.found.best.x, rng) for fit in fits]
        else:
            copies = [resampled(sample, blocks, rng)] * len(fits)
        optima = yield from together(
            fit.refit(copy) for fit, copy in zip(fits, copies, strict=True)
        )
        return [optimum.x if optimum.converged else None for optimum in optima]

    results = runner.map("Bootstrap", replicate, range(options["replicates"]), len(sample.k))
    done = [each for each in results if not isinstance(each, Failure)]
    return [np.array([each[i] for each in done if each[i] is not None]) for i in range(len(fits))]


def null_statistics(
    null: SearchResult,
    alternatives: Sequence[SearchResult],
    options: Options,
    runner: Runner,
    label: object,
) -> list[Floats]:
    """For each alternative, the test's statistic on data simulated under the fitted null."""
    models = [each.space.model for each in (null, *alternatives)]

    def replicate(index: int) -> Job[list[float | None]]:
        rng = stream(options["seed"], label, "test", models[0].name, index)
        small, *larger = yield from search(simulated(null.space, null.best.x, rng), models)
        return [
            2 * (each.best.loglik - small.best.loglik)
            if small.best.converged and each.best.converged
            else None
            for each in larger
        ]

    description = f"Simulating under {models[0].name}"
    results = runner.map(
        description, replicate, range(options["replicates"]), null.space.sample.total
    )
    done = [each for each in results if not isinstance(each, Failure)]
    return [
        np.array([each[i] for each in done if each[i] is not None])
        for i in range(len(alternatives))
    ]


def p_value(observed: float, simulated_values: Floats) -> float | None:
    """The share of values at least as large, counting the observed one among them."""
    if not len(simulated_values):
        return None
    return float((1 + (simulated_values >= observed - 1e-5).sum()) / (1 + len(simulated_values)))
