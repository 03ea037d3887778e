"""Which header stands for which column of the table of loci."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Container, Mapping, Sequence

from iimjax.loci import COLUMNS, POPULATION_COLUMNS
from iimjax.support.errors import DataWarning, InputError, unknown
from iimjax.tables.rows import PADDING

# Columns with these headers may be the user's own notes, so a fault need not stop the reading.
BLOCK_COLUMNS = ("block_length",)
DISPENSABLE = {
    POPULATION_COLUMNS: "pop_a and pop_b are ignored, and only pair is used",
    BLOCK_COLUMNS: "block_length is ignored, and every row is taken as a locus of its own",
}

_POPULATION = "(pop|population|species|sp|deme|taxon|group)[ _.-]*"
_OTHER_POPULATIONS = {"pop_a": _POPULATION + "[a1]", "pop_b": _POPULATION + "[b2]"}
_OTHER_WORDS = {
    "chrom": ("chr", "chromosome", "contig", "scaffold"),
    "start": ("pos", "position"),
    "rate": ("r", "mu", "relrate", "mutrate"),
    "length": ("len", "sites", "nsites"),
    "count": ("n", "weight", "weights", "freq", "frequency", "nloci"),
}


def fold(header: str) -> str:
    """A header without its letter case, its padding or a leading #."""
    return unicodedata.normalize("NFKC", header).lstrip("#" + PADDING).strip(PADDING).casefold()


class Headers:
    """The header of each column: its own name, unless `columns` gives another, or "" for none."""

    def __init__(self, columns: Mapping[str, str] | None) -> None:
        self._given: dict[str, str] = {}
        for name, header in (columns or {}).items():
            if fold(name) not in COLUMNS:
                raise unknown("column", name, COLUMNS)
            if not header and fold(name) == "k":
                raise InputError(f"the column {name} is required, so it cannot be left out")
            if header and header in self._given.values():
                raise InputError(f"the header {header!r} is given for two columns")
            self._given[fold(name)] = header
        taken = set(map(fold, self._given.values()))
        own = {name: name for name in COLUMNS if name not in taken or name in ("pair", "k")}
        if "" in map(self._given.get, POPULATION_COLUMNS):  # one is of no use without the other
            own |= dict.fromkeys(POPULATION_COLUMNS, "")
        self._wanted = {name: header for name, header in (own | self._given).items() if header}
        if "pair" not in self._wanted and not self._wanted.keys() >= {*POPULATION_COLUMNS}:
            raise InputError("the column pair cannot be left out together with pop_a or pop_b")

    def named_in(self, cells: Sequence[str]) -> set[str]:
        """The columns that these cells would name."""
        folded = set(map(fold, cells))
        return {name for name, header in self._wanted.items() if fold(header) in folded}

    def required_in(self, cells: Sequence[str]) -> int:
        """How many they would name of the two things required: k, and the kind of pair."""
        named = self.named_in(cells)
        return ("k" in named) + ("pair" in named or named.issuperset(POPULATION_COLUMNS))

    def positions(self, cells: Sequence[str], prefix: str) -> dict[str, int]:
        """Where each column is. Messages start with `prefix`."""
        positions: dict[str, int] = {}
        for name in self._wanted:
            if name not in POPULATION_COLUMNS + BLOCK_COLUMNS:
                positions |= self._position(name, cells, positions, prefix)
        try:
            positions |= self._population_positions(cells, positions, prefix)
        except InputError as fault:
            self.give_up(POPULATION_COLUMNS, positions, fault)
        if "k" not in positions:
            raise InputError(prefix + _absent("k", "k", cells))
        absent = self._wanted.keys() - self.named_in(cells)
        if self._seeks_block_length(cells, positions):
            try:
                positions |= self._position("block_length", cells, positions, prefix)
            except InputError as fault:
                self.give_up(BLOCK_COLUMNS, positions, fault)
        else:
            absent.discard("block_length")
        if "pair" not in positions:
            absent.discard("pair")  # the names say all that it could
        spare = [cell for i, cell in enumerate(cells) if i not in positions.values()]
        for name in self._wanted:
            near = [cell for cell in spare if name in absent and _resembles(cell, name)]
            if near:
                warnings.warn(
                    f"{prefix}the column {near[0]!r} is ignored; if it holds {name}, "
                    f"rename it or map it (--column {name}={near[0]!r})",
                    DataWarning,
                    stacklevel=2,
                )
        return positions

    def give_up(self, names: tuple[str, ...], present: Container[str], fault: InputError) -> None:
        """Warn of a fault in `DISPENSABLE` columns; raise it if they were mapped, or are needed."""
        needed = names == POPULATION_COLUMNS and "pair" not in present
        if needed or any(map(self._given.get, names)):
            raise fault
        warnings.warn(f"{fault}. So {DISPENSABLE[names]}", DataWarning, stacklevel=2)

    def _seeks_block_length(self, cells: Sequence[str], positions: dict[str, int]) -> bool:
        """In a table without length, the header block_length more likely means that."""
        has_length = "length" in positions or "length" in map(fold, cells)
        return "block_length" in self._wanted and (has_length or "block_length" in self._given)

    def _position(
        self, name: str, cells: Sequence[str], taken: dict[str, int], prefix: str
    ) -> dict[str, int]:
        """Where one column is, if it is there."""
        header = self._wanted[name]
        found = [i for i, cell in enumerate(cells) if fold(cell) == fold(header)]
        if name in self._given:
            found = [i for i in found if cells[i] == header] or found
        if len(found) > 1:
            listed = " and ".join(f"{cells[i]!r} (column {i + 1})" for i in found)
            raise InputError(f"{prefix}{name} has several columns: {listed}; keep one")
        if found and found[0] in taken.values():
            raise InputError(f"{prefix}the header {header!r} stands for two columns")
        if not found and name in self._given:
            raise InputError(prefix + _absent(name, header, cells))
        return {name: found[0]} if found else {}

    def _population_positions(
        self, cells: Sequence[str], taken: dict[str, int], prefix: str
    ) -> dict[str, int]:
        """Where pop_a and pop_b are: both or, beside `pair`, neither."""
        found: dict[str, int] = {}
        for name in POPULATION_COLUMNS:
            if name in self._wanted:
                found |= self._position(name, cells, taken | found, prefix)
        absent = [name for name in POPULATION_COLUMNS if name not in found]
        if not absent or (not found and "pair" in taken):
            return found
        near = {name: cell for name in absent for cell in cells if _resembles(cell, name)}
        if found:
            cause = f"{next(iter(found))} needs {absent[0]} beside it, but "
            cause += _absent(absent[0], absent[0], cells)
        elif "pair" in self._wanted:
            cause = _absent("pair", "pair", cells)
            cause += ". The columns pop_a and pop_b, with each pair's populations, can replace it"
        else:
            cause = "pair is left out, so pop_a and pop_b are required, but "
            cause += _absent("pop_a", "pop_a", cells)
        if near:
            mapped = " ".join(f"--column {name}={cell!r}" for name, cell in near.items())
            cause += f" (here perhaps {mapped})"
        raise InputError(prefix + cause)


def _absent(name: str, header: str, cells: Sequence[str]) -> str:
    listed = ", ".join(repr(cell[:40]) for cell in cells[:12]) + (", ..." if cells[12:] else "")
    return (
        f"the column {header!r} is missing; the header has {listed or 'no columns'}. "
        f"If {name} has another header, map it with --column {name}=HEADER"
    )


def _resembles(header: str, name: str) -> bool:
    if name in _OTHER_POPULATIONS:
        return re.fullmatch(_OTHER_POPULATIONS[name], fold(header)) is not None
    words = re.findall(r"[^\W\d_]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", header)))
    joined = "".join(words)
    return (
        joined in _OTHER_WORDS.get(name, ())
        or sorted(joined) == sorted(name)
        or bool({name, name + "s"} & set(words))
        or difflib.SequenceMatcher(None, joined, name).ratio() > 0.8
        or (len(name) > len("count") and name in joined)  # shorter names hide in other words
    )
