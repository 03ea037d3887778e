"""The flags of the commands: those made from declared options, and those that several share."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin

import typer

from iimjax.cli.parsing import assignments, numbers
from iimjax.support.errors import InputError, unknown
from iimjax.support.keywords import REQUIRED, Option, declared, keyword, split_signature

if TYPE_CHECKING:
    from iimjax.loci import Loci

Command = Callable[..., None]
Texts = list[str] | None


def flag(name: str, metavar: str | None, text: str, *short: str) -> Any:
    """An option; one with no `metavar` is a switch."""
    return typer.Option(name, *short, metavar=metavar, help=text, show_default=False)


def with_flags(*, but: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each of its `**options`, but those named."""

    def decorate(command: Command) -> Command:
        own, group = split_signature(command)
        options = {name: each for name, each in declared(group).items() if name not in but}

        @wraps(command)
        def run(**given: Any) -> None:
            command(
                **given | {name: _value(name, options[name][0], given[name]) for name in options}
            )

        flags = [_flag(name, *each) for name, each in options.items()]
        # The command's own keyword-only flags are the rarer ones, so they come last in the help.
        rare = [each for each in own if each.kind is each.KEYWORD_ONLY]
        usual = [each for each in own if each.kind is not each.KEYWORD_ONLY]
        run.__signature__ = inspect.Signature([*usual, *flags, *rare])  # type: ignore[attr-defined]
        return run

    return decorate


def _flag(name: str, kind: Any, option: Option) -> inspect.Parameter:
    """A flag that is not given is None, which stands for the option's default."""
    made = flag(f"--{name.replace('_', '-')}", option.metavar, option.text)
    if kind is bool:
        return keyword(name, bool, False, made)
    alternatives = (kind, *get_args(kind))
    if get_origin(kind) is Mapping or list[str] in alternatives:  # it may be repeated
        typed: Any = list[str]
    elif list[int] in alternatives:
        typed = list[int]
    else:
        typed = next((number for number in (int, float) if number in alternatives), str)
    if option.default is REQUIRED:
        return keyword(name, typed, REQUIRED, made)
    return keyword(name, typed | None, None, made)


def _value(name: str, kind: Any, given: Any) -> Any:
    if get_origin(kind) is not Mapping:
        return given
    return (numbers if get_args(kind)[1] is float else assignments)(f"--{name}", given)


Json = Annotated[bool, flag("--json", None, "Print JSON, which iimjax.load reads.")]
Coordinator = Annotated[
    str | None, flag("--coordinator", "HOST:PORT", "Without SLURM or MPI: process 0's address,")
]
Processes = Annotated[int | None, flag("--processes", "N", "the number of processes,")]
ProcessId = Annotated[int | None, flag("--process-id", "I", "and this one's number, from 0.")]

Graphs = Annotated[Texts, flag("--graph", "FILE.yaml", "A history as a demes graph.")]
Parameters = Annotated[
    Texts, flag("--parameters", "FILE.yaml", "The graph's parameters, in moments' options format.")
]
Truth = Annotated[
    str | None,
    flag(
        "--model", "NAME", "The model to simulate (see `iimjax models`), or else the first graph."
    ),
]
Values = Annotated[Texts, flag("--set", "NAME=VALUE...", "Its parameters.")]
Counts = Annotated[
    Texts,
    flag(
        "--loci", "PAIR=N...", "Loci of each kind: 11, 22 and 12, or for a graph as in east-west."
    ),
]
Like = Annotated[str | None, flag("--like", "TABLE", "Or a table whose pairs and rates to copy.")]
LikeDataset = Annotated[str | None, flag("--dataset", "NAME", "Of that table, if it has several.")]
Seed = Annotated[int, flag("--seed", "S", "The seed of the random numbers.")]


def loci_to_simulate(counts: Texts, like: str | None, dataset: str | None) -> Any:
    """What `--loci` or `--like` gives."""
    if bool(counts) == bool(like):
        raise InputError("give either --loci, as in --loci 11=500 12=1000, or --like TABLE")
    if like:
        from iimjax.tables.reading import read_loci

        return read_loci(like) if dataset is None else one_dataset(read_loci(like), dataset)
    if dataset is not None:
        raise InputError("--dataset chooses from the table of --like")
    return numbers("--loci", counts)


def one_dataset(loci: "Loci", name: str) -> "Loci":
    """The rows that `--dataset` chooses."""
    if loci.dataset is None:
        raise InputError(
            f"{loci.origin.prefix()}--dataset needs the table to have a column 'dataset'"
        )
    tables = {str(key): table for key, table in loci.datasets().items()}
    if name not in tables:
        raise InputError(f"{loci.origin.prefix()}{unknown('data set', name, tables)}")
    return tables[name]


def begin(
    distributed: bool, coordinator: str | None, processes: int | None, process_id: int | None
) -> bool:
    """Turn the cache on, join a distributed run if asked, and say if this process reports."""
    from iimjax.support.cache import enable_cache

    enable_cache()
    if [coordinator, processes, process_id].count(None) not in (0, 3):
        raise InputError("--coordinator, --processes and --process-id go together")
    if not distributed:
        return True
    from iimjax.running import cluster

    cluster.connect(coordinator, processes, process_id)
    return cluster.place()[0] == 0
