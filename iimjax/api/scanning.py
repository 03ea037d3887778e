"""From the folder of `infer` to the windows that resisted gene flow."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, Unpack

from iimjax.analyses.scan.options import ScanOptions, checked_scan_options
from iimjax.api.setup import libraries
from iimjax.genomes.counting import plain
from iimjax.genomes.earlier import COUNTS, UNFINISHED
from iimjax.genomes.stored.store import Counts, open_counts
from iimjax.records import Provenance
from iimjax.report.inference.folder import RESULT
from iimjax.report.scan.files import check_outputs, write_outputs
from iimjax.results import Inference, Scan, load, with_provenance
from iimjax.sequences.genetic_map import read_maps
from iimjax.simulation.demography import load_msprime
from iimjax.support.errors import InputError
from iimjax.support.files import PathLike
from iimjax.support.keywords import shows_options
from iimjax.support.progress import Advance, progress
from iimjax.support.version import __version__
from iimjax.verdicts import SCREENED, UNCALLED


@shows_options
def scan(folder: PathLike, output: PathLike | None = None, **options: Unpack[ScanOptions]) -> Scan:
    """Which windows of the genome resisted gene flow, and which had more than the rest?

    `folder` is one that `infer` wrote. `output` names the table of windows. Beside it go a BED file
    of regions and a figure, and the scan joins the folder's report. Without it nothing is written.

    In a distributed run every process reads the folder and returns the result; process 0 writes.
    """
    return scan_in_stages(folder, output, options, progress)


def scan_in_stages(
    folder: PathLike,
    output: PathLike | None,
    given: Any,
    stage: Callable[[str, int | None], AbstractContextManager[Advance]],
) -> Scan:
    """`scan`, with the caller's way of showing progress."""
    from iimjax.running import cluster

    is_shared = bool(given.get("distributed"))
    if is_shared:
        cluster.connect(None, None, None)
    writes = output is not None and not (is_shared and cluster.place()[0])
    together = cluster.failing_together if is_shared else nullcontext
    with together():
        options = checked_scan_options(given)
        inference = _inference(Path(folder))
        load_msprime()
        maps = read_maps(options["genetic_map"] or [])  # type: ignore[arg-type]
        if writes and output is not None:
            check_outputs(output, Path(folder), options["genetic_map"] or [])  # type: ignore[arg-type]
        with open_counts(Path(folder, COUNTS)) as counts:
            _check_counts(counts, inference, Path(folder))

    from iimjax.analyses.scan.answer import answer
    from iimjax.running.machine import make_machine
    from iimjax.running.runner import Runner

    runner = Runner(make_machine(options["device"]), stage, is_shared)
    devices = runner.machine.exact.devices
    record = Provenance(
        version=__version__,
        libraries=dict(libraries("msprime", "scipy")),
        device=f"{len(devices)} x {devices[0].device_kind}",
        options={name: plain(x) for name, x in options.items() if name != "distributed"},
        input=str(folder),
        sha256=hashlib.sha256(Path(folder, RESULT).read_bytes()).hexdigest(),
    )
    if is_shared:
        cluster.check_agreement(
            (record.version, record.libraries, ascii(record.options), record.sha256)
        )
    with open_counts(Path(folder, COUNTS)) as counts:
        result = with_provenance(answer(counts, inference, maps, options, runner), record)
    with together():
        if writes and output is not None:
            with stage("Writing the table, the regions and the figure", None):
                write_outputs(result, output, inference, Path(folder))
    return result


def _inference(folder: Path) -> Inference:
    """The folder's result, if it has a history."""
    if not folder.is_dir():
        what = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {what}; scan starts from the folder that infer wrote")
    for name in (RESULT, COUNTS):
        if not (folder / name).is_file():
            is_begun = (folder / UNFINISHED).exists()
            advice = "infer did not finish: run it again" if is_begun else "run infer first"
            raise InputError(f"{folder} holds no {name}; {advice}")
    result = load(folder / RESULT)
    if not isinstance(result, Inference):
        raise InputError(f"{folder / RESULT}: this is not a result of infer")
    if not result.history:
        raise InputError(
            f"{folder}: infer was inconclusive, so there is no history to compare windows with. "
            f"Its reason: {result.verdict.reason}"
        )
    return result


def _check_counts(counts: Counts, inference: Inference, folder: Path) -> None:
    about, genome = counts.about, inference.genome
    unused = sum(genome.dropped_sites.get(reason, 0) for reason in (UNCALLED, SCREENED))
    if (tuple(about["species"]), about["sites"]) != (inference.species, genome.sites + unused):
        raise InputError(f"{folder}: its {COUNTS} and {RESULT} are not of one run of infer")
