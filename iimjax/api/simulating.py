"""`simulate`: a table of loci from a model, a history and a design."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from iimjax.analyses.design import make_design
from iimjax.loci import Loci
from iimjax.models.model import Model
from iimjax.options import SimulationOptions
from iimjax.support.checks import check_whole
from iimjax.support.errors import InputError
from iimjax.support.keywords import completed, shows_options


@shows_options
def simulate(
    model: str | Model,
    params: Mapping[str, float],
    loci: Mapping[Any, int] | Loci,
    *,
    seed: int,
    rates: ArrayLike | None = None,
    **options: Unpack[SimulationOptions],
) -> Loci:
    """Simulate unlinked loci.

    `loci` gives their number for each pair, as in `{11: 500, 12: 1000}`, or is a table whose pairs
    and rates are copied. Rates are equal, or `rates` (in the order 11, 22, 12), times a gamma of
    shape `rate_shape`, scaled as a fit scales them: to a mean of 1 over the loci it keeps. With
    `outgroup_mean`, the table has Poisson outgroup distances of that mean in place of the rates.
    With `hide_rates` alone, it has neither.

    If `params` has `recombination`, its ratio to mutation, loci recombine (the extra `simulate`).
    The mutation model "jc69" needs `sites_per_locus`, or a table with lengths.

    A graph needs `mutation_rate`, and has its own value for any parameter not in `params`. Its
    pairs are named, as in `{"east-east": 500, "east-west": 1000}`; those within demes come first.
    """
    given = completed(SimulationOptions, options)
    design = make_design(model, params, loci, rates, given, given["mutation_rate"])
    if given["recombination"] and not design.model.recombination:
        raise InputError("give the ratio of recombination to mutation, as in --set recombination=1")
    return design.draw(np.random.default_rng(check_whole("seed", seed, 0)))
