"""The options of fitting and simulating. Each is declared once, for Python and the command."""

import numbers
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypedDict

from iimjax.support.checks import check_number, check_positive, check_whole, one_of, spoken, switch
from iimjax.support.errors import InputError, unknown
from iimjax.support.keywords import Option, completed

CLOCKS = ("mutation_rate", "mutation_rate_per_site", "outgroup_split")
MAX_REPLICATES = 1_000_000


def _by_parameter(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dictionary whose keys are parameters")
    return dict(value)


def _numbers_by_parameter(name: str, value: Any) -> dict[str, float]:
    return {key: check_number(key, item) for key, item in _by_parameter(name, value).items()}


def _positive(name: str, value: Any) -> float:
    return check_positive(f"the {spoken(name)}", value)


def _level(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0.5 <= float(value) < 1:
        raise InputError(f"the level is {value!r}, but it must be from 0.5 to below 1")
    return float(value)


def _recombination(name: str, value: Any) -> bool:
    if isinstance(value, float) or value not in (True, False):
        raise InputError(
            f"{name} is {value!r}, but it must be True or False. To hold the ratio at a value, "
            f"add fix={{'{name}': ...}}"
        )
    return bool(value)


def _device(name: str, value: Any) -> str:
    if not re.fullmatch(r"(cpu|gpu|cuda|rocm|tpu)(:\d+)?", str(value)):
        raise unknown("device", value, ("cpu", "gpu", "cuda", "rocm", "tpu", "gpu:0"))
    return str(value)


class ClockOptions(TypedDict, total=False):
    """What ties the history's units to generations."""

    mutation_rate: Annotated[
        float | None,
        Option(None, "Per locus and generation, for natural units or a graph.", "MU", _positive),
    ]


class SequenceOptions(TypedDict, total=False):
    """What happens along a locus."""

    recombination: Annotated[
        bool,
        Option(
            False,
            "Loci recombine: adds the parameter recombination, its ratio to mutation.",
            None,
            _recombination,
        ),
    ]
    mutation_model: Annotated[
        Literal["infinite-sites", "jc69"],
        Option("infinite-sites", "With jc69 a site can mutate more than once."),
    ]
    sites_per_locus: Annotated[
        int | None,
        Option(
            None,
            "The length of every locus, where no table gives it.",
            "N",
            lambda _, value: check_whole("the sites per locus", value, 1, 1e15),
        ),
    ]


class ModelOptions(ClockOptions, SequenceOptions, total=False):
    """What is fitted, and how its uncertainty is found."""

    mutation_rate_per_site: Annotated[
        float | None,
        Option(
            None,
            "The mutation rate per site; it is multiplied by the mean length.",
            "MU",
            _positive,
        ),
    ]
    outgroup_split: Annotated[
        float | None,
        Option(
            None, "Years since the outgroup split, in place of a mutation rate.", "YEARS", _positive
        ),
    ]
    generation_time: Annotated[
        float | None, Option(None, "In years; 1 unless given.", "YEARS", _positive)
    ]
    fix: Annotated[
        Mapping[str, float],
        Option({}, "Hold a parameter at a value.", "NAME=VALUE", _numbers_by_parameter),
    ]
    tie: Annotated[
        Mapping[str, str],
        Option({}, "Make the first parameter follow the second.", "NAME=NAME", _by_parameter),
    ]
    start: Annotated[
        Mapping[str, float],
        Option({}, "One more start for the search.", "NAME=VALUE", _numbers_by_parameter),
    ]
    rate_model: Annotated[
        Literal["known", "outgroup", "gamma"],
        Option("known", "How mutation rates vary among loci."),
    ]
    intervals: Annotated[
        Literal["wald", "profile", "bootstrap"], Option("wald", "The kind of interval.")
    ]
    level: Annotated[float, Option(0.95, "The intervals' level.", "P", _level)]
    block_size: Annotated[
        int | None,
        Option(
            None,
            "Allow for linkage within blocks of this many base pairs.",
            "BP",
            lambda _, value: check_whole("the block size", value, 1, 1e15),
        ),
    ]
    resample: Annotated[
        str | None,
        Option(
            None,
            "For the bootstrap (blocks if they have a size, or else loci).",
            "loci|blocks|parametric",
            one_of("loci", "blocks", "parametric"),
        ),
    ]


class TestOptions(TypedDict, total=False):
    """Tests that need simulation."""

    bootstrap_tests: Annotated[bool, Option(False, "Simulate the tests' p-values.", None, switch)]
    goodness: Annotated[bool, Option(False, "Test the best model's fit.", None, switch)]


class ReplicateOptions(TypedDict, total=False):
    """The data sets that a bootstrap or a test draws."""

    replicates: Annotated[
        int,
        Option(
            200,
            "For a bootstrap or a test of fit.",
            "N",
            lambda name, value: check_whole(name, value, 0, MAX_REPLICATES),
        ),
    ]
    seed: Annotated[
        int,
        Option(
            0,
            "The seed of the random numbers.",
            "S",
            lambda name, value: check_whole(name, value, 0, 2**63 - 1),
        ),
    ]


class DeviceOptions(TypedDict, total=False):
    """Where the work is done."""

    device: Annotated[
        str | None, Option(None, "cpu, gpu, tpu, or one such as gpu:1.", "NAME", _device)
    ]
    precision: Annotated[
        Literal["float64", "float32"], Option("float64", "Of the search; the finish is in float64.")
    ]
    distributed: Annotated[
        bool,
        Option(False, "Share batches among the processes of a SLURM or MPI job.", None, switch),
    ]


class RateOptions(TypedDict, total=False):
    """The mutation rates of simulated loci."""

    rate_shape: Annotated[
        float | None, Option(None, "Rates are gamma with this shape.", "A", _positive)
    ]
    outgroup_mean: Annotated[
        float | None,
        Option(
            None, "Give Poisson outgroup distances of this mean, not the rates.", "D", _positive
        ),
    ]
    hide_rates: Annotated[
        bool, Option(False, "Give no rates, as for the rate model gamma.", None, switch)
    ]


class FitOptions(ModelOptions, ReplicateOptions, DeviceOptions):
    """Those of `fit`."""


class Options(ModelOptions, TestOptions, ReplicateOptions, DeviceOptions):
    """Those of `compare` and `fit_many`. Once checked, they are what every analysis is given."""


class GoodnessOptions(ReplicateOptions, DeviceOptions):
    """Those of `goodness_of_fit`."""


class DesignOptions(SequenceOptions, RateOptions):
    """What simulated loci are like."""


class SimulationOptions(ClockOptions, DesignOptions):
    """Those of `simulate`."""


class StudyOptions(RateOptions, ModelOptions, TestOptions, DeviceOptions):
    """Those of `study`, which has a seed and replicates of its own."""


def checked_options(given: Mapping[str, Any]) -> Options:
    """Every option of a fit, from those given. None stands for the default."""
    options: Options = completed(Options, given)
    clocks = [name for name in CLOCKS if options.get(name) is not None]
    bootstrap, tests = options["intervals"] == "bootstrap", options["bootstrap_tests"]
    resample, replicates = options["resample"], options["replicates"]
    if len(clocks) > 1:
        raise InputError(f"give only one of {' and '.join(map(spoken, clocks))}")
    if options["generation_time"] is not None and not clocks:
        raise InputError("a generation time needs a mutation rate or an outgroup split time")
    if resample and not bootstrap:
        raise InputError("resample applies only to bootstrap intervals")
    if resample == "blocks" and not options["block_size"]:
        raise InputError("resampling blocks needs a block size")
    if options["block_size"] and (tests or resample in ("loci", "parametric")):
        asked = "bootstrap tests" if tests else f"resampling '{resample}'"
        raise InputError(f"{asked} would treat the loci as unlinked; leave out the block size")
    if bootstrap and replicates < 10:
        raise InputError(f"{replicates} replicates are too few for a bootstrap interval")
    if tests and not replicates:
        raise InputError("bootstrap tests need at least one replicate")
    if given.get("replicates") is not None and not (bootstrap or tests or options["goodness"]):
        raise InputError("replicates apply only to a bootstrap or a test of goodness of fit")
    return options


def simulates(options: Options) -> bool:
    """Whether data sets will be simulated under a fit."""
    asked = options["bootstrap_tests"] or options["goodness"] or options["resample"] == "parametric"
    return bool(asked and options["replicates"])


def resampling(options: Options) -> Any:
    """What a bootstrap interval resamples."""
    return options["resample"] or ("blocks" if options["block_size"] else "loci")
