"""Labels as matplotlib reads them: mathematics between $ signs, and users' text escaped."""

import re
from itertools import accumulate
from typing import Any

from iimjax.report.display import visible

_LONGEST = 80  # characters of a name
_PIECES = re.compile(r"\\\$|\$[^$]*\$|.")  # within which a line is never broken
_POINTS = 10.0
_SLACK = 1.05  # since hinting makes a text a little wider at some sizes


def lettered(points: float) -> dict[str, Any]:
    """How to draw a label, whatever the user's settings are. A font of theirs may lack subscripts,
    so matplotlib's own stands behind it."""
    from matplotlib import rcParams

    family = [*rcParams["font.family"], "DejaVu Sans"]
    return {"fontsize": points, "family": family, "parse_math": True, "usetex": False}


def _drawable(name: str, otherwise: str) -> str:
    """The name, unless matplotlib's fonts lack one of its letters and would draw a box for it."""
    from matplotlib import font_manager

    families = (font_manager.FontProperties(family=[each]) for each in lettered(1)["family"])
    fonts = [font_manager.get_font(font_manager.findfont(each)) for each in families]
    known = all(any(font.get_char_index(ord(x)) for font in fonts) for x in visible(name))
    return name if known else otherwise


def literal(name: str, otherwise: str, longest: int = _LONGEST) -> str:
    """A user's text, to be drawn as it stands."""
    text = visible(_drawable(name, otherwise))
    if len(text) > longest:  # names in a series differ at their ends
        text = f"{text[: longest // 2]}…{text[-longest // 2 :]}"
    return text.replace("$", r"\$")


class Ruler:
    """Measures labels in ems, that is, in multiples of their font's size."""

    def __init__(self) -> None:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure((1, 1), dpi=216)
        FigureCanvasAgg(figure)
        self._text = figure.text(0, 0, "", **lettered(_POINTS))
        self._em = _POINTS * figure.dpi / 72 / _SLACK
        self._known: dict[str, tuple[float, float]] = {"": (0.0, 0.0)}

    def size(self, label: str) -> tuple[float, float]:
        """Its width and its height."""
        if label not in self._known:
            self._text.set_text(label)
            box = self._text.get_window_extent()
            self._known[label] = box.width / self._em, box.height / self._em
        return self._known[label]

    def wrap(self, label: str, width: float) -> str:
        """The label, broken at spaces if that is enough, and otherwise within a word."""
        return "\n".join(line for given in label.split("\n") for line in self._lines(given, width))

    def _advance(self, piece: str) -> float:
        """How much longer a letter makes a line. To add these up is much faster than to measure
        every line that might fit."""
        return self.size(f"|{piece}|")[0] - self.size("||")[0]

    def _lines(self, line: str, width: float) -> list[str]:
        pieces = _PIECES.findall(line)
        fitting = sum(each <= width for each in accumulate(map(self._advance, pieces)))
        if fitting == len(pieces):
            return [line]
        for breaks in (" ", "_-/.", ""):
            if ends := [i + 1 for i, x in enumerate(pieces[:fitting]) if not breaks or x in breaks]:
                head, rest = "".join(pieces[: ends[-1]]), "".join(pieces[ends[-1] :])
                return [head.rstrip(), *self._lines(rest, width)]
        return [line]
