"""From a genome to a verdict on gene flow, in a folder that holds all of it."""

import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from iimjax.api.joining import join
from iimjax.api.setup import libraries
from iimjax.genomes.counting import count_genome, is_counted, plain
from iimjax.genomes.earlier import (
    COUNTS,
    UNFINISHED,
    check_spent_options,
    earlier_counts,
    with_earlier_choices,
)
from iimjax.genomes.options import InferOptions, checked_infer_options
from iimjax.genomes.stored.store import open_counts
from iimjax.records import Provenance
from iimjax.report.inference.folder import FILES, RESULT, require_outputs, write_outputs
from iimjax.results import Inference, with_provenance
from iimjax.sequences.inputs import find_files
from iimjax.support.errors import DataWarning, InputError
from iimjax.support.files import PathLike, check_writable, replacing
from iimjax.support.keywords import shows_options
from iimjax.support.progress import Advance, progress
from iimjax.support.version import __version__

if TYPE_CHECKING:
    from iimjax.genomes.answer import Stage, Summarise
    from iimjax.running.machine import Machine

Inputs = PathLike | Iterable[PathLike]
_UNRECORDED = "overwrite", "distributed"  # options on which no result depends


@shows_options
def infer(
    inputs: Inputs, output: PathLike | None = None, **options: Unpack[InferOptions]
) -> Inference:
    """Was there gene flow between two species, when did they split, and how large were they?

    `inputs` and most options are those of `count`. `output` is a folder for the result, its table,
    graph, figures and report, and the counts. Such a folder may in turn be the input, and then the
    sequences are not read again, and options that are not given keep their values.

    In a distributed run only process 0 reads and writes, and every process returns the result.
    """
    return infer_in_stages(inputs, output, options, lambda name: progress(name, None))


def infer_in_stages(
    inputs: Inputs, output: PathLike | None, given: Any, stage: "Stage"
) -> Inference:
    """`infer`, with the caller's way of showing progress."""
    inputs = (
        [inputs] if isinstance(inputs, str) or not isinstance(inputs, Iterable) else list(inputs)
    )
    # An iterator would be spent by the first look at it.
    given = {name: list(x) if isinstance(x, Iterator) else x for name, x in given.items()}
    rank, processes = join(inputs, given) if given.get("distributed") else (0, 1)
    if processes == 1:
        return _infer(inputs, output, given, None, stage)
    from iimjax.genomes.summaries.observed import Sums, Task, summarise
    from iimjax.running import cluster
    from iimjax.running.leader import Leader, Work, follow

    work = Work(summarise, Task, Sums)
    if rank > 0:
        follow(work)
        return cluster.broadcast(None, Inference)
    with Leader(work) as leader:
        result = _infer(inputs, output, given, leader.map, partial(_watched, stage, leader.check))
    cluster.broadcast(result, Inference)
    return result


@contextmanager
def _watched(stage: "Stage", check: Callable[[], None], name: str) -> Iterator[Advance]:
    """The stage, with a check at each sign of its progress."""
    with stage(name) as advance:

        def checked(steps: int) -> None:
            check()
            advance(steps)

        yield checked


def _infer(
    inputs: list[PathLike],
    output: PathLike | None,
    given: Any,
    summarise: "Summarise | None",
    stage: "Stage",
) -> Inference:
    earlier = earlier_counts(inputs, given)
    if earlier and Path(inputs[0]).is_dir():
        given = with_earlier_choices(Path(inputs[0]) / RESULT, given)
    options = checked_infer_options(given)
    if earlier:
        check_spent_options(earlier, options)
    if options["device"]:  # a lack of it shows before the long read
        _machine(options)
    if output is None:
        with tempfile.TemporaryDirectory() as scratch:
            counts = earlier or _counts(inputs, Path(scratch), options, stage)
            return _answer(counts, options, summarise, stage)
    require_outputs()
    folder = Path(output)
    is_new = _prepare(folder, options["overwrite"])
    try:
        counts = earlier or _counts(inputs, folder, options, stage)
    except InputError:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
        raise
    result = _answer(counts, options, summarise, stage)
    with stage("Writing the folder"):
        _keep(counts, folder)
        write_outputs(result, folder)
    return result


def _prepare(folder: Path, overwrite: bool) -> bool:
    """Refuse a folder with files that would be lost. Was it made just now?"""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and infer writes a folder")
    # Beside the counts, files without a result.json are those of a run that was interrupted.
    precious = [RESULT] if (folder / COUNTS).exists() else [RESULT, *FILES]
    if not overwrite and (taken := [name for name in precious if (folder / name).exists()]):
        raise InputError(
            f"{folder} already holds {taken[0]}; choose another folder, or give --overwrite"
        )
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write here: {error.strerror}") from None
    check_writable(folder / RESULT)
    return is_new


def _counts(inputs: list[PathLike], folder: Path, options: InferOptions, stage: "Stage") -> Path:
    """The file of counts: one that an earlier run left in the folder, or a new one."""
    paths, skipped = find_files(inputs)
    for file in (folder / UNFINISHED, folder / COUNTS):
        if is_counted(paths, options, file):
            with stage("Resuming from the counts in the folder"):
                return file
    with stage("Reading the sequences") as advance:
        count_genome(paths, skipped, options, folder / UNFINISHED, advance)
    return folder / UNFINISHED


def _machine(options: InferOptions) -> "Machine":
    from iimjax.running.machine import make_machine

    return make_machine(options["device"])


def _answer(
    file: Path, options: InferOptions, summarise: "Summarise | None", stage: "Stage"
) -> Inference:
    from iimjax.genomes.answer import answer

    machine = _machine(options)
    with open_counts(file) as counts:
        about = counts.about
        for warning in about["warnings"]:
            warnings.warn(warning, DataWarning, stacklevel=5)
        result = answer(counts, options, machine, summarise, stage)
    devices = machine.exact.devices
    used = {name: plain(value) for name, value in options.items() if name not in _UNRECORDED}
    record = Provenance(
        version=__version__,
        libraries=dict(dict(libraries("scipy"))),
        device=f"{len(devices)} x {devices[0].device_kind}",
        options=used | about["options"],
        input=about["input"],
    )
    return with_provenance(result, record)


def _keep(counts: Path, folder: Path) -> None:
    """Put the counts beside their result."""
    if counts.resolve() == (folder / UNFINISHED).resolve():
        counts.replace(folder / COUNTS)
    elif counts.resolve() != (folder / COUNTS).resolve():
        with counts.open("rb") as source, replacing(folder / COUNTS) as copy:
            shutil.copyfileobj(source, copy)
