"""The file of counts: a zip of NumPy arrays, from which batches are read one at a time."""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.support.errors import InputError
from iimjax.support.files import replacing

FORMAT = 1
_ABOUT = "about.json"


def write_counts(path: Path, batches: Iterable[Genotypes], about: Callable[[], dict]) -> None:
    """Write the batches as they come, and then what `about` says of them."""
    with (
        replacing(path) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        written = 0
        for batch in batches:
            for name, array in batch._asdict().items():
                with archive.open(f"{written}/{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
            written += 1
        archive.writestr(_ABOUT, json.dumps({"format": FORMAT, "batches": written, **about()}))


class Counts(Sequence[Genotypes]):
    """The batches in a file, and what is said `about` them."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.about: dict[str, Any] = json.loads(archive.read(_ABOUT))

    def __len__(self) -> int:
        return int(self.about["batches"])

    def __getitem__(self, index: Any) -> Any:
        number, arrays = range(len(self))[index], []
        with _reading(self._archive.filename):
            for name in Genotypes._fields:
                with self._archive.open(f"{number}/{name}.npy") as member:
                    arrays.append(np.load(member, allow_pickle=False))
        return Genotypes(*arrays)


@contextmanager
def open_counts(path: Path) -> Iterator[Counts]:
    """What `write_counts` wrote."""
    with _reading(path):
        archive = zipfile.ZipFile(path)
    with archive:
        with _reading(path):
            counts = Counts(archive)
            found = counts.about["format"]
        if found != FORMAT:
            raise InputError(
                f"{path}: saved in format {found}, and this release of iimjax reads format "
                f"{FORMAT}. Upgrade iimjax"
            )
        yield counts


@contextmanager
def _reading(path: Path | str | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError):
        raise InputError(
            f"{path}: the counts are damaged; delete the file, and run infer on the sequences again"
        ) from None
