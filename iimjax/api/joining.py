"""The start of a distributed `infer`: the processes meet, and compare their commands."""

import importlib.metadata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from iimjax.genomes.counting import named_files, plain
from iimjax.genomes.options import InferOptions
from iimjax.support.files import PathLike
from iimjax.support.keywords import completed
from iimjax.support.version import __version__


def join(inputs: Sequence[PathLike], given: Mapping[str, Any]) -> tuple[int, int]:
    """This process's number, and how many there are. A fault in one is raised in all."""
    from iimjax.running import cluster

    cluster.connect(None, None, None)
    with cluster.failing_together():
        options = completed(InferOptions, given)
        versions = [__version__, importlib.metadata.version("numpy")]
        # In ASCII, since the name of a file need not be valid text.
        command = ascii([plain(inputs), [plain(value) for value in options.values()]])
        sizes = [_size(file) for file in named_files(inputs, options)]
    cluster.check_agreement((versions, command))
    # Only process 0 reads the files. But others under the same names are a sign of a mistake.
    first = cluster.broadcast(sizes, list[int | None])
    cluster.check_agreement([a if b is None else b for a, b in zip(first, sizes, strict=True)])
    return cluster.place()


def _size(file: Path) -> int | None:
    """None for a pipe, a folder, or a file that this process cannot see."""
    with suppress(OSError):
        if file.is_file():
            return file.stat().st_size
    return None
