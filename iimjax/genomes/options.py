"""The options of `infer`: those of `count`, and a few of its own."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from iimjax.options import DeviceOptions, ModelOptions
from iimjax.sequences.options import CountOptions, block_lengths, checked_count_options
from iimjax.support.checks import switch
from iimjax.support.errors import InputError
from iimjax.support.files import PathLike
from iimjax.support.keywords import Option, completed, declared

_LONGEST_BLOCK = 10_000


def _like(group: Any, name: str, **changes: Any) -> Option:
    return declared(group)[name][1]._replace(**changes)


class InferOptions(CountOptions, total=False):
    """Those of `count` that are declared again have another meaning or default here."""

    populations: Annotated[  # type: ignore[misc]  # a folder of counts needs none
        PathLike | Mapping[str, str] | None, _like(CountOptions, "populations", default=None)
    ]
    pop: Annotated[
        list[str] | None,
        _like(CountOptions, "pop", help="In place of those two: give this once for each species."),
    ]
    block_length: Annotated[
        int | list[int] | None,
        _like(
            CountOptions,
            "block_length",
            help="With --gap, the length of the pieces that are read. Otherwise it has no effect.",
        ),
    ]
    min_sites: Annotated[int, _like(CountOptions, "min_sites", help="Has no effect on infer.")]
    trim: Annotated[int | None, _like(CountOptions, "trim", help="Only for count.")]
    pairs: Annotated[
        Literal["rotate", "all"],
        _like(
            CountOptions,
            "pairs",
            default="all",
            help="Leave this out: infer always uses every individual.",
        ),
    ]
    insist: Annotated[
        bool,
        _like(
            CountOptions,
            "insist",
            help="Give a verdict even if the input seems faulty, as when rare variants were "
            "filtered out or a sample looks mislabelled.",
        ),
    ]
    seed: Annotated[int, _like(CountOptions, "seed", help="The same seed gives the same result.")]
    mutation_rate_per_site: Annotated[
        float | None,
        _like(
            ModelOptions,
            "mutation_rate_per_site",
            help="Mutations per site and generation. It gives sizes in individuals, and times in "
            "generations.",
        ),
    ]
    generation_time: Annotated[
        float | None,
        _like(
            ModelOptions,
            "generation_time",
            help="Years in one generation. With the mutation rate, it gives times in years.",
        ),
    ]
    ignore_phase: Annotated[
        bool,
        Option(
            False,
            "Has no effect: infer never uses the phase of genotypes.",
            None,
            switch,
        ),
    ]
    overwrite: Annotated[
        bool, Option(False, "Replace a result that is already in the folder.", None, switch)
    ]
    device: Annotated[str | None, _like(DeviceOptions, "device")]
    distributed: Annotated[
        bool,
        _like(
            DeviceOptions,
            "distributed",
            help="Share the summarising of the genome among the processes of a SLURM or MPI job.",
        ),
    ]


def checked_infer_options(given: Mapping[str, Any]) -> InferOptions:
    """Every option, from those given. None stands for the default."""
    options: InferOptions = completed(InferOptions, given)
    if options["trim"] is not None:
        raise InputError("infer allows for rates that vary without trimming loci: leave out --trim")
    if options["pairs"] != "all":
        raise InputError("infer always uses every pair of sequences: leave out --pairs")
    if options["generation_time"] and not options["mutation_rate_per_site"]:
        raise InputError(
            "--generation-time gives years only together with --mutation-rate-per-site"
        )
    lengths = block_lengths(options)  # type: ignore[arg-type]
    if len(lengths) > 2 or any(not 4 <= length <= _LONGEST_BLOCK for length in lengths):
        raise InputError(
            f"infer takes one or two values of --block-length, from 4 to {_LONGEST_BLOCK:,}"
        )
    return options


def reading_options(options: InferOptions, block_length: int) -> CountOptions:
    """For the readers, which are to give blocks of that length."""
    shared = {name: value for name, value in options.items() if name in declared(CountOptions)}
    return checked_count_options(shared | {"block_length": block_length})
