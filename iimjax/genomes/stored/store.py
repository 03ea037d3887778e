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

FORMAT = 2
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
        archive.writestr(_ABOUT, json.dumps(about() | {"format": FORMAT, "batches": written}))


class Counts(Sequence[Genotypes]):
    """The batches in a file, and what is said `about` them. There, "individuals" has the name of
    each number in `Genotypes.individual`."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.about: dict[str, Any] = json.loads(archive.read(_ABOUT))
        self._shift = 0  # of the numbers of the second species' individuals
        if self.about["format"] == 1:
            self._name_individuals()

    def __len__(self) -> int:
        return int(self.about["batches"])

    def __getitem__(self, index: Any) -> Any:
        number = range(len(self))[index]
        with _reading(self._archive.filename):
            batch = Genotypes(*(self._array(number, name) for name in Genotypes._fields))
            return batch._replace(individual=batch.individual + self._shift * batch.species)

    def _array(self, number: int, name: str) -> Any:
        with self._archive.open(f"{number}/{name}.npy") as member:
            return np.load(member, allow_pickle=False)

    def _name_individuals(self) -> None:
        """Format 1 has no names, and in alignments a number may pass from one species to the
        other as more rows appear."""
        numbers: tuple[set[int], set[int]] = set(), set()
        for batch in range(len(self)):
            species, individual = (self._array(batch, name) for name in ("species", "individual"))
            for i, own in enumerate(numbers):
                own.update(individual[species == i].tolist())
        first = max(numbers[0], default=-1) + 1
        self._shift = max(0, first - min(numbers[1], default=first))
        sizes = first, max(numbers[1], default=-1) + 1 + self._shift - first
        self.about["individuals"] = [
            f"individual {i + 1} of {name}"
            for name, size in zip(self.about["species"], sizes, strict=True)
            for i in range(size)
        ]


@contextmanager
def open_counts(path: Path) -> Iterator[Counts]:
    """What `write_counts` wrote."""
    with _reading(path):
        archive = zipfile.ZipFile(path)
    with archive:
        with _reading(path):
            counts = Counts(archive)
            found = counts.about["format"]
        if found not in (1, FORMAT):
            raise InputError(
                f"{path}: saved in format {found}, and this release of iimjax reads formats "
                f"1 and {FORMAT}. Upgrade iimjax"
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
