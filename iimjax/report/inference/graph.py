"""The history of an inference as a demes graph."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from iimjax.report.display import visible
from iimjax.report.graph import ANCESTOR, identifiers, require_extras
from iimjax.report.inference.answer import answer, scale_sentence
from iimjax.report.inference.estimates import epochs, migration_rate
from iimjax.report.wording import listed, number
from iimjax.support.errors import InputError

if TYPE_CHECKING:
    from iimjax.results import Inference

_NOMINAL_RATE = 1e-8  # of mutation, per site and generation


def to_demes(result: Inference) -> Any:
    """The `demes.Graph`, in years, or in generations if there is no generation time."""
    history, scale = epochs(result, "A demes graph"), result.scale
    time = size = rate_unit = 1.0
    if scale.mutation_rate_per_site is None:  # times are 2μt, sizes 4Nμ, and rates m/μ
        time, size, rate_unit = 1 / (2 * _NOMINAL_RATE), 1 / (4 * _NOMINAL_RATE), _NOMINAL_RATE
    in_years = scale.time == "years"
    builder = require_extras().Builder(
        description=visible(" ".join(_description(result))),
        time_units="years" if in_years else "generations",
        generation_time=scale.generation_time if in_years else None,
    )

    def deme_epochs(populations: int, side: int) -> list[dict[str, float]]:
        lived = [each for each in reversed(history) if len(each.sizes) == populations]
        return [
            {"start_size": value * size, "end_time": min(each.end for each in run) * time}
            for value, run in groupby(lived, lambda each: each.sizes[side])
        ]

    builder.add_deme(ANCESTOR, epochs=deme_epochs(1, 0))
    names = identifiers(result.species)
    for side, (name, species) in enumerate(zip(names, result.species, strict=True)):
        if own := deme_epochs(2, side):
            builder.add_deme(name, description=visible(species), ancestors=[ANCESTOR], epochs=own)
    apart = [each for each in history if each.migrants]
    for side in (0, 1):
        for value, stages in groupby(apart, partial(migration_rate, result, side=side)):
            rate, run = value * rate_unit, list(stages)
            if rate > 1:
                raise InputError(
                    f"demes cannot hold this history: the rate of migration into {names[side]} is "
                    f"{number(rate)} per generation, and the most is 1. Check the mutation rate"
                )
            if rate > 0 and (start := run[-1].start) is not None:
                span = {"start_time": start * time, "end_time": run[0].end * time}
                builder.add_migration(source=names[1 - side], dest=names[side], rate=rate, **span)
    return builder.resolve()


def _description(result: Inference) -> Iterator[str]:
    yield f"The history of {listed(result.species)} under the best model of iimjax infer."
    yield from answer(result)
    yield "Other histories may fit about as well."
    if result.scale.mutation_rate_per_site is None:
        yield (
            "The scale is NOMINAL: no mutation rate was given, so times and sizes assume "
            f"{_NOMINAL_RATE:g} per site and generation. Simulate with that rate. For a true rate, "
            f"multiply times and sizes by {_NOMINAL_RATE:g} / rate, and divide migration by that."
        )
    else:
        yield scale_sentence(result.scale)
    yield "The graph leaves out the fitted variation along the genome, such as in mutation rate."
    if all(len(each.sizes) == 1 for each in epochs(result, "A demes graph")):
        yield f"The split is at time 0, so {ANCESTOR} is the only deme."
