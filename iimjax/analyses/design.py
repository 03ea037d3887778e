"""The design of a simulated data set: its history, its pairs and its mutation rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iimjax.data.dataset import MOST_SIMULATED, prepare
from iimjax.data.pairs import Pairs, requested_pairs
from iimjax.history import History
from iimjax.loci import MAX_K, Loci, Origin, check_column
from iimjax.models.model import Model
from iimjax.models.values import given_values, model_at_given_rates
from iimjax.options import RateOptions, checked_options
from iimjax.simulation.differences import differences
from iimjax.support.checks import check_whole
from iimjax.support.errors import InputError

_MOST_MIGRATION = 10_000  # each migration is one step of the simulator, about 2M of them a locus


@dataclass(frozen=True, eq=False)
class Design:
    """Everything about a simulated data set but its random numbers."""

    model: Model
    values: dict[str, float]  # of its free parameters
    history: History
    pairs: Pairs
    rates: NDArray[np.float64] | None
    rate_shape: float | None
    outgroup_mean: float | None
    hide_rates: bool

    def draw(self, rng: np.random.Generator) -> Loci:
        """One data set."""
        populations, state, _ = self.pairs
        rate = np.ones(len(state)) if self.rates is None else self.rates
        if self.rate_shape:
            rate = rate * np.maximum(rng.gamma(self.rate_shape, size=len(rate)), 1e-20)
        # As a fit scales them, so that the truth is the truth: it drops known rates of 0 first.
        rate = rate / (rate if self.outgroup_mean else rate[rate > 0]).mean()
        k = differences(self.history, len(populations), state, rate, rng)
        if k.max() > MAX_K:
            raise InputError(
                f"this history gives a locus more than the limit of {MAX_K:,} differences"
            )
        columns = self.pairs.columns()
        if self.outgroup_mean:
            columns["outgroup"] = rng.poisson(self.outgroup_mean * rate)
        elif self.hide_rates:  # given rates are then lengths, which the gamma multiplies
            columns["length"] = self.rates
        elif self.rate_shape or self.rates is not None:
            columns["rate"] = rate
        return Loci(k=k, **columns)


def make_design(
    model: Any,
    params: Mapping[str, float],
    loci: Mapping[Any, int] | Loci,
    rates: ArrayLike | None,
    options: RateOptions,
    mutation_rate: float | None,
) -> Design:
    """The checked arguments of `simulate`."""
    chosen = model_at_given_rates(model, mutation_rate)
    distance, hide_rates = options["outgroup_mean"], options["hide_rates"]
    given = None if rates is None else check_column("rate", rates, Origin())
    if isinstance(loci, Loci):
        if given is not None:
            raise InputError("give either rates, or a table to take them from")
        pairs, given = _copied(loci, chosen, hide_rates)
    else:
        pairs = _counted(loci, chosen)
    count = len(pairs.state)
    if given is not None and (len(given) != count or not given.any()):
        raise InputError(f"{count:,} loci need as many rates, not all 0; {len(given):,} were given")
    if distance and distance > MAX_K:
        raise InputError(f"the outgroup mean is above the limit of {MAX_K:,}")
    values = given_values(chosen, params, pairs.sampling)
    history = chosen.to_history(values, pairs.populations, mutation_rate)
    if history.migration.max() > _MOST_MIGRATION:
        raise InputError(
            f"a migration rate is above the limit of {_MOST_MIGRATION:,} (as 4Nm) for simulation"
        )
    return Design(
        chosen, values, history, pairs, given, options["rate_shape"], distance, hide_rates
    )


def _counted(loci: Mapping[Any, int], model: Model) -> Pairs:
    """So many pairs of each kind, in the order of their states."""
    if not isinstance(loci, Mapping):
        raise InputError("loci must give a number for each kind of pair, as in {11: 500, 12: 1000}")
    labels = ["-".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in loci]
    for label in labels:
        if label not in ("11", "22", "12", "21") and not (model.graph and "-" in label):
            wanted = "two demes, as in east-west" if model.graph else "11, 22 or 12"
            raise InputError(f"{label} is an unknown pair: use {wanted}")
    counts = [
        check_whole(f"the number of {label} loci", count, 0, MOST_SIMULATED)
        for label, count in zip(labels, loci.values(), strict=True)
    ]
    check_whole("the number of loci", sum(counts), 1, MOST_SIMULATED)
    kinds = requested_pairs(labels, model)
    return kinds._replace(state=np.sort(np.repeat(kinds.state, counts), kind="stable"))


def _copied(loci: Loci, model: Model, hide_rates: bool) -> tuple[Pairs, NDArray[np.float64] | None]:
    """The pairs and rates of the loci that a fit would keep; with hidden rates, their lengths."""
    if len(loci.datasets()) > 1:
        raise InputError(
            f"{loci.origin.prefix()}the table holds several data sets. "
            "Keep the rows of one; in Python, choose from loci.datasets()"
        )
    options = checked_options({"rate_model": "gamma" if hide_rates else "known"})
    data = prepare(None, loci, options, [model])
    copies = np.diff(np.rint(np.cumsum(data.weight)), prepend=0).astype(np.intp)
    check_whole("the number of loci", int(copies.sum()), 1, MOST_SIMULATED)
    rates = data.loci.length if hide_rates else data.rate if np.ptp(data.rate) else None
    pairs = data.pairs._replace(state=np.repeat(data.pairs.state, copies))
    return pairs, None if rates is None else np.repeat(rates, copies)
