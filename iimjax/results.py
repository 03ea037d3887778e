"""The results that users hold. They are immutable, and their fields are the keys of the JSON.

Exports are imported when they are used, so that printing a result waits for none of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar, cast, get_args

from iimjax.models.model import Model
from iimjax.records import (
    Average,
    Distribution,
    Estimate,
    OtherOptimum,
    Outlier,
    Provenance,
    RatioTest,
    Recovery,
    Rejections,
    Uncertainty,
    Units,
)
from iimjax.report import frames, lookups, saved
from iimjax.report.display import Display
from iimjax.report.displays.batch import batch_display
from iimjax.report.displays.comparison import comparison_display
from iimjax.report.displays.fit import fit_display
from iimjax.report.displays.goodness import goodness_display
from iimjax.report.displays.study import study_display
from iimjax.report.inference.display import inference_display
from iimjax.report.markup import to_notebook
from iimjax.report.scan.display import scan_display
from iimjax.report.selection import DEME_NAMES, only_dataset
from iimjax.report.text import to_text
from iimjax.support.errors import InputError, absent, unknown
from iimjax.support.files import PathLike, write_text
from iimjax.support.frozen import Frozen
from iimjax.verdicts import (
    Answer,
    Barriers,
    Candidate,
    Epoch,
    Evidence,
    Genome,
    Region,
    Scale,
    Verdict,
)


class _Result(Frozen):
    _inner: ClassVar[tuple[str, ...]] = ()  # the fields that hold other results

    def _display(self) -> Display:
        raise NotImplementedError

    def __repr__(self) -> str:
        return to_text(self._display())

    def _repr_html_(self) -> str:
        return to_notebook(self._display())

    def to_json(self) -> str:
        """The result as strict JSON."""
        return saved.to_json(cast(Result, self))

    def save(self, path: PathLike) -> None:
        """Write the result as JSON, for `iimjax.load`."""
        write_text(path, self.to_json() + "\n")


class _Reportable(_Result):
    def _datasets(self) -> "Sequence[Comparison]":
        """The result as a comparison for each data set."""
        raise NotImplementedError

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page, with figures and methods (the extra `report`)."""
        from iimjax.report.page import write_report

        write_report(cast(Fit | Comparison | Batch, self), path)

    def to_demes(self, names: Sequence[str] = DEME_NAMES) -> Any:
        """The history, of the best model if there are several, as a `demes.Graph`.

        It needs the extra `demes`. A graph model keeps its own names and time units. A built-in
        one needs natural units, and is in years. Its demes have the table's names, or `names`.
        A number that is not an estimate gets a warning, and a line in the graph's description.
        Of several data sets, choose one first, as in `batch["set1"].to_demes()`.
        """
        from iimjax.report.graph import to_demes

        return to_demes(cast(Fit | Comparison | Batch, self), names)


@dataclass(frozen=True, repr=False)
class Fit(_Reportable):
    """One model fitted to one data set.

    `estimates`, `standard_errors` and `intervals` list the model's parameters. With a mutation
    rate, `natural["t0"]` is a quantity in years or individuals, and `intervals["t0"]` its interval.
    """

    kind: ClassVar[Literal["fit"]] = "fit"

    model: Model
    loglik: float
    aic: float  # the composite-likelihood AIC, when linkage is allowed for
    n_parameters: int
    converged: bool
    parameters: dict[str, Estimate]
    covariance: dict[str, dict[str, float]]  # of the parameters whose status is "ok"
    uncertainty: Uncertainty
    starts: int
    starts_at_best: int
    other_optima: tuple[OtherOptimum, ...]
    notes: tuple[str, ...]  # whole sentences: what to beware of, and what to try
    loci: float
    dropped: float
    rate_model: str
    natural: dict[str, Estimate] | None = None
    units: Units | None = None
    provenance: Provenance | None = None
    mutation_model: str = "infinite-sites"
    species: tuple[str, str] | None = None  # a built-in model's 1 and 2, if the table names them

    @property
    def estimates(self) -> dict[str, float]:
        """The value of each parameter."""
        return {name: each.estimate for name, each in self.parameters.items()}

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """The standard error of each parameter, or None where its status says why not."""
        return {name: each.se for name, each in self.parameters.items()}

    @property
    def intervals(self) -> dict[str, tuple[float | None, float | None] | None]:
        """The interval of each parameter. An end that was not found is None."""
        return lookups.intervals(self)

    def _display(self) -> Display:
        return fit_display(self)

    def _datasets(self) -> "Sequence[Comparison]":
        name = self.model.name
        return [Comparison(None, self.loci, self.dropped, name, {name: self}, ())]

    def to_frame(self, table: str = "estimates") -> Any:
        """A pandas frame of the "estimates". One that the data do not give is NaN."""
        return frames.to_frame(self, frames.FIT, table)


@dataclass(frozen=True, repr=False)
class Goodness(_Result):
    """How well a fitted model describes the loci."""

    kind: ClassVar[Literal["goodness"]] = "goodness"

    model: str
    distributions: dict[str, Distribution]  # by pair, such as "12" or "east-west"
    statistic: float  # G, over pooled classes of k
    p_value: float | None  # from refitted simulations; None when there were none
    replicates: int
    failed: int
    worst: tuple[Outlier, ...]
    notes: tuple[str, ...]
    provenance: Provenance | None = None
    resampled: bool = False  # whether loci were resampled, in place of simulations
    species: tuple[str, str] | None = None  # populations 1 and 2, if the table names them
    linked: bool = False  # whether rows share sites or stretches of genome

    def _display(self) -> Display:
        return goodness_display(self)

    def to_frame(self, table: str = "distributions") -> Any:
        """A pandas frame of the "distributions" of k, or of the "worst" loci."""
        return frames.to_frame(self, frames.GOODNESS, table)


@dataclass(frozen=True, repr=False)
class Comparison(_Reportable):
    """Several models fitted to one data set. If that failed, `error` says why, and none is here."""

    kind: ClassVar[Literal["comparison"]] = "comparison"
    _inner = ("fits", "goodness")

    name: str | None
    loci: float
    dropped: float
    best: str | None  # lowest AIC
    fits: dict[str, Fit]
    tests: tuple[RatioTest, ...]
    pairs: dict[str, float] = field(default_factory=dict)  # loci of each kind
    rates: str = ""  # where the relative rates came from, in words
    notes: tuple[str, ...] = ()  # about the data, whatever the model
    goodness: Goodness | None = None  # of the best model
    error: str | None = None
    provenance: Provenance | None = None

    @property
    def delta_aic(self) -> dict[str, float]:
        """Each model's AIC less the best one's."""
        lowest = min((fit.aic for fit in self.fits.values()), default=0.0)
        return {name: fit.aic - lowest for name, fit in self.fits.items()}

    if not TYPE_CHECKING:  # which would then let any name pass

        def __getattr__(self, name: str) -> Any:
            if name in _attributes(Fit):
                raise AttributeError(
                    f"each model has its own {name}. For that of the best one, use "
                    f"result.fits[result.best].{name}"
                )
            return object.__getattribute__(self, name)

    def _display(self) -> Display:
        return comparison_display(self)

    def _datasets(self) -> "Sequence[Comparison]":
        return [self]

    def to_frame(self, table: str = "estimates") -> Any:
        """A pandas frame of the "estimates", the "models" or the "tests"."""
        return frames.to_frame(self, frames.COMPARISON, table)


@dataclass(frozen=True, repr=False)
class Batch(_Reportable):
    """The same models fitted to each of several data sets. Index it by name or by position.

    The command's JSON always loads as one. If it has a single data set, it also has the attributes
    of that `Comparison`, such as `best` and `fits`.
    """

    kind: ClassVar[Literal["batch"]] = "batch"
    _inner = ("datasets",)

    datasets: tuple[Comparison, ...]
    average: dict[str, Average] | None = None  # by model, when asked for
    provenance: Provenance | None = None

    def _display(self) -> Display:
        return batch_display(self)

    def _datasets(self) -> Sequence[Comparison]:
        return self.datasets

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in _attributes(Comparison) | _attributes(Fit):
                return object.__getattribute__(self, name)
            try:
                return getattr(only_dataset(self, f"`{name}`"), name)
            except InputError as error:
                raise AttributeError(str(error)) from None

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *(_attributes(Comparison) if len(self) == 1 else ())})

    def __len__(self) -> int:
        return len(self.datasets)

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self.datasets)

    def __contains__(self, item: object) -> bool:
        return any(item in (each.name, each) for each in self.datasets)

    def __getitem__(self, key: str | int) -> Comparison:
        if not isinstance(key, str):
            return self.datasets[key]
        named = {each.name: each for each in self.datasets if each.name is not None}
        if key in named:
            return named[key]
        if any(key in each.fits for each in self.datasets):
            raise absent(key, f"{key} is a model, not a data set. Use batch[0].fits[{key!r}]")
        if not named:
            raise absent(
                key, f"there is no data set {key!r}: the one here has no name. Use batch[0]"
            )
        raise absent(key, str(unknown("data set", key, named)))

    def summary(self, details: bool = False) -> str:
        """The text that printing gives. With `details`, every data set is shown in full."""
        return to_text(batch_display(self, details))

    def to_frame(self, table: str = "estimates") -> Any:
        """A pandas frame of each data set's "estimates", "models" or "tests", or the "average"."""
        return frames.to_frame(self, frames.BATCH, table)


@dataclass(frozen=True, repr=False)
class Study(_Result):
    """Data sets simulated under one history, and the models fitted to each."""

    kind: ClassVar[Literal["study"]] = "study"
    _inner = ("replicates",)

    model: Model
    truth: dict[str, float]
    loci: dict[str, int]  # by pair
    failed: int
    chosen: dict[str, int]  # replicates in which each model had the lowest AIC
    parameters: dict[str, dict[str, Recovery]]  # by model
    rejections: tuple[Rejections, ...]
    replicates: tuple[Comparison, ...]
    natural: dict[str, dict[str, Recovery]] | None = None
    provenance: Provenance | None = None

    def _display(self) -> Display:
        return study_display(self)

    def to_frame(self, table: str = "recovery") -> Any:
        """A pandas frame of the "recovery" of the truth, or of the "rejections".

        "estimates", "models" and "tests" have the rows of every replicate.
        """
        return frames.to_frame(self, frames.STUDY, table)


@dataclass(frozen=True, repr=False)
class Inference(_Result):
    """The answer of `infer`: was there gene flow between two species, and what was the history?"""

    kind: ClassVar[Literal["inference"]] = "inference"

    verdict: Verdict
    species: tuple[str, str]
    outgroups: tuple[str, ...]
    scale: Scale
    history: tuple[Epoch, ...]  # from today back; empty if the verdict is inconclusive
    models: tuple[Candidate, ...]
    evidence: Evidence | None  # None if nothing was fitted
    genome: Genome
    notes: tuple[str, ...]
    provenance: Provenance | None = None
    methods: str = ""  # a paragraph on how this result was found

    def _display(self) -> Display:
        return inference_display(self)

    def to_frame(self, table: str = "estimates") -> Any:
        """A pandas frame of the "estimates", the "models" that were weighed, the "summaries" that
        were fitted, or the loci and windows that were "left_out".

        The first two have no rows if the verdict is inconclusive. An open end is NaN. A stored
        result that has no summaries has "identities" instead; in any other that frame is empty.
        """
        return frames.to_frame(self, frames.INFERENCE, table)

    def to_demes(self) -> Any:
        """The history as a `demes.Graph` (the extra `demes`), under the species' names.

        It is in years, or in generations if there is no generation time. Without a mutation rate
        its scale is nominal, as its description says. An inconclusive result has none.
        """
        from iimjax.report.inference.graph import to_demes

        return to_demes(self)

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page, with figures and methods (the extra `report`)."""
        from iimjax.report.inference.page import write_report

        write_report(self, path)


@dataclass(frozen=True, repr=False)
class Scan(_Result):
    """The answer of `scan`: which windows of the genome resisted gene flow?"""

    kind: ClassVar[Literal["scan"]] = "scan"

    species: tuple[str, str]
    gene_flow: Answer  # the verdict of `infer`
    window: int
    step: int
    fdr: float  # the q-value below which windows join a region
    barriers: Barriers | None  # None if no window was tested
    regions: tuple[Region, ...]
    windows: dict[str, list[Any]]  # the table, by column
    sequences: tuple[int, int]  # of each species that a site must have
    simulated: int  # windows
    rates_from: tuple[str, ...]  # which of "outgroup" and "map" were used
    notes: tuple[str, ...]
    provenance: Provenance | None = None

    def _display(self) -> Display:
        return scan_display(self)

    def to_frame(self, table: str = "windows") -> Any:
        """A pandas frame of the "windows", or of the "regions" that they form."""
        return frames.to_frame(self, frames.scan_tables(self), table)


Result = Fit | Comparison | Batch | Goodness | Study | Inference | Scan
AnyResult = TypeVar("AnyResult", bound=Result)


def _attributes(kind: type) -> set[str]:
    return {name for name in (*vars(kind), *kind.__annotations__) if not name.startswith("_")}


def with_provenance(result: AnyResult, provenance: Provenance | None) -> AnyResult:
    """The result with this provenance, which each result within it gets too."""

    def marked(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: marked(item) for key, item in value.items()}
        if isinstance(value, tuple):
            return tuple(map(marked, value))
        return value if value is None else with_provenance(value, provenance)

    inner = {name: marked(getattr(result, name)) for name in result._inner}
    return cast(AnyResult, replace(result, **inner, provenance=provenance))


def load(path: PathLike) -> Any:
    """The result that `save`, or a command's `--json`, wrote."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    result = saved.from_json(content, str(path), get_args(Result))
    return with_provenance(result, result.provenance)
