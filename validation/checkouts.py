"""Running `infer` of a checkout of iimjax in long-lived processes, and keeping its results.

Only those processes import iimjax, so each can be given the copy in its own checkout.
"""

import hashlib
import json
import os
import subprocess
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

from validation.cases import Case, files, options, simulate

_THREADS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


class Checkout(NamedTuple):
    """A folder that holds the package iimjax."""

    path: Path
    commit: str  # for the record only: the work tree may differ from it
    source: str  # a hash of the package's files, by which results are kept


def checkout(path: Path) -> Checkout:
    """Identify the copy of iimjax in a folder, as it is now."""
    path, digest, commit = path.resolve(), hashlib.sha256(), "unknown"
    if not (path / "iimjax" / "__init__.py").exists():
        sys.exit(f"{path} is not a checkout of iimjax")
    for file in sorted((path / "iimjax").rglob("*.py")):
        digest.update(file.relative_to(path).as_posix().encode() + b"\0" + file.read_bytes())
    if (path / ".git").exists():
        command = ["git", "-C", path, "rev-parse", "--short", "HEAD"]
        commit = subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    return Checkout(path, commit, digest.hexdigest()[:12])


class Run(NamedTuple):
    """What became of `infer` on one genome."""

    case: Case
    result: dict[str, Any] | None  # its JSON; None if it failed
    failure: str | None = None
    seconds: float | None = None  # None if the result was stored earlier, or there is none


def result_path(code: Checkout, case: Case, folder: Path, seed: int) -> Path:
    """Where a result is kept: by source, seed, the genome's recipe and the options."""
    given = {key: x for key, x in options(case, folder, seed).items() if not isinstance(x, Path)}
    genome = files(case, folder, seed).populations.stem
    name = f"{genome}-{hashlib.sha256(repr(given).encode()).hexdigest()[:4]}.json"
    return folder.absolute() / "results" / f"source-{code.source}-seed{seed}" / name


def runs(
    code: Checkout, cases: list[Case], folder: Path, seed: int, workers: int = 1
) -> Iterator[Run]:
    """The run of each case, in order. Genomes and results that are not yet stored are made."""
    os.environ.update(dict.fromkeys(_THREADS, "1"))  # for the workers, which inherit it
    # Each process is a pool of its own, so that one which dies takes only its own case with it.
    idle: SimpleQueue[ProcessPoolExecutor] = SimpleQueue()
    for _ in range(workers):
        idle.put(_worker(code))

    def run(case: Case) -> Run:
        path, seconds = result_path(code, case, folder, seed), None
        if not path.exists():
            worker = idle.get()
            try:
                seconds = worker.submit(_infer, code, case, folder.absolute(), seed).result()
            except Exception as error:
                if isinstance(error, BrokenProcessPool):
                    worker = _worker(code)
                return Run(
                    case, None, "".join(traceback.format_exception(error.__cause__ or error))
                )
            finally:
                idle.put(worker)
        return Run(case, json.loads(path.read_text()), None, seconds)

    try:
        with ThreadPoolExecutor(workers) as threads:
            yield from threads.map(run, cases)
    finally:
        while not idle.empty():
            idle.get().shutdown()


def _worker(code: Checkout) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, get_context("spawn"), _enter, (code.path,))


def _enter(path: Path) -> None:
    """Make this process, and any that it starts, import the iimjax of a checkout."""
    os.chdir(path)
    os.environ["PYTHONPATH"] = str(path)
    sys.path.insert(0, str(path))


def _infer(code: Checkout, case: Case, folder: Path, seed: int) -> float:
    """Store the result of one case, and return the seconds that `infer` took."""
    import iimjax

    if Path(iimjax.__file__).parents[1] != code.path:
        raise RuntimeError(f"imported {iimjax.__file__}, and not the copy in {code.path}")
    simulate(case, folder, seed)
    iimjax.enable_cache()
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iimjax.DataWarning)
        result = iimjax.infer(files(case, folder, seed).vcf, **options(case, folder, seed))
    seconds, path = time.perf_counter() - began, result_path(code, case, folder, seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    (path.parent / f"commit-{code.commit}").touch()
    result.save(path)
    return seconds
