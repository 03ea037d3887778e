"""What a model declares about each of its parameters."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from iimjax.support.checks import check_number
from iimjax.support.errors import DataWarning, InputError

Kind = Literal["time", "size", "migration", "proportion", "shape", "recombination"]
Source = str | float  # what fills a place in a history: a parameter, by name, or a constant


@dataclass(frozen=True)
class Parameter:
    """One number that can be fitted. Only a graph's parameters have a start and bounds."""

    name: str
    kind: Kind
    meaning: str
    start: float | None = None
    lower: float | None = None
    upper: float | None = None

    def check(self, value: Any) -> float:
        """`value` as a float, if a number of this kind can take it."""
        number = check_number(self.name, value)
        if number <= 0 and self.kind in ("size", "shape"):
            raise InputError(f"{self.name} is {number:g}, but it must be above 0")
        if number < 0:
            raise InputError(f"{self.name} is {number:g}, but it cannot be negative")
        if 0 < number < 1e-4 and self.kind == "recombination":
            message = f"{self.name} is {number:g}, which is as good as 0. It is not a rate per site"
            warnings.warn(
                f"{message}, but that divided by the mutation rate", DataWarning, stacklevel=2
            )
        if number > 1 and self.kind == "proportion":
            raise InputError(f"{self.name} is {number:g}, but a proportion is at most 1")
        if number > 1 and self.kind == "migration" and self.start is not None:
            raise InputError(
                f"{self.name} is {number:g}, but in a graph migration is a share of the population "
                "in each generation, and not 4Nm"
            )
        return number


SHAPE = "rate_shape"  # any model gains it under the rate model "gamma"
RATE_SHAPE = Parameter(
    SHAPE, "shape", "shape of the gamma distribution of mutation rates among loci"
)
RECOMBINATION = "recombination"  # and this one with the option of that name
RECOMBINATION_RATIO = Parameter(
    RECOMBINATION, "recombination", "ratio of the recombination rate to the mutation rate"
)

# Near 0, times and gene flow decide where a pair can coalesce at all. With recombination the
# chain's rates there are a limit, 0 / 0, so those that are free are kept this far from 0.
NUDGE = 1e-10
NUDGED_KINDS = ("time", "migration", "proportion")


def value_of(source: Source, values: Mapping[str, Any]) -> Any:
    """The constant, or the parameter's value."""
    return values[source] if isinstance(source, str) else source
