"""Quantities, models and numbers as a journal prints them, in the form of `lettering`."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from iimjax.models.model import Model
from iimjax.models.natural import NATURAL
from iimjax.report.figures.lettering import literal
from iimjax.report.wording import number

NUMBERED = ("population 1", "population 2")
_MODELS = {
    "isolation": "isolation",
    "im": "isolation with migration",
    "iim-constant": "initial migration, with constant sizes",
    "iim": "isolation with initial migration",
    "im-asymmetric": "isolation with asymmetric migration",
    "isolation-resized": "isolation with changes of size",
    "iim-asymmetric": "asymmetric initial migration",
    "secondary-contact": "secondary contact",
    "gim": "generalised isolation with migration",
}
# A built-in model's parameters: the symbol, and its meaning. A prime marks the early stage.
_PARAMETERS = {
    "T1": ("T₁", "Recent stage"),
    "V": ("V", "Early stage"),
    "theta1": ("θ₁", "Size of {0}"),
    "theta2": ("θ₂", "Size of {1}"),
    "theta": ("θ", "Size after the split"),
    "theta1_early": ("θ₁′", "Early size of {0}"),
    "theta2_early": ("θ₂′", "Early size of {1}"),
    "theta_a": ("θₐ", "Ancestral size"),
    "M": ("M", "Gene flow"),
    "M_into1": ("M₁", "Gene flow into {0}"),
    "M_into2": ("M₂", "Gene flow into {1}"),
    "M_into1_early": ("M₁′", "Early gene flow into {0}"),
    "M_into2_early": ("M₂′", "Early gene flow into {1}"),
}
_NATURAL_TIMES = {"t0": ("t₀", "Split"), "t1": ("t₁", "Start of the recent stage")}
_NATURAL_LETTERS = str.maketrans("θM", "Nm")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WORDS = {"recombination": "Recombination / mutation", "rate_shape": "Shape of mutation rates"}
_SUBSCRIPTED = re.compile(r"([A-Za-z]|theta|tau)(?:_([A-Za-z0-9_]{1,16})|([0-9]+|[Aae]))?")
_PLAIN = range(-3, 5)  # the powers of ten that are written out


def species_labels(names: Sequence[str] | None) -> tuple[str, str]:
    """What to call populations 1 and 2."""
    one, two = map(literal, names or NUMBERED, NUMBERED)
    return one, two


def model_words(name: str, model: Model | None = None) -> str:
    """What a built-in model is called in words. Any other has the name that the user gave it."""
    is_built_in = name in _MODELS and (model is None or (model.base == name and not model.graph))
    return _MODELS[name] if is_built_in else f"the model “{literal(name, '…')}”"


def _built_in(name: str) -> tuple[str, str]:
    if name not in NATURAL:
        return _PARAMETERS[name]
    letter, words = _PARAMETERS[NATURAL[name].parameter]
    return _NATURAL_TIMES.get(name) or (letter.translate(_NATURAL_LETTERS), words)


def symbol(model: Model | None, name: str) -> str:
    """A quantity's symbol. A graph's T_root gets a subscript, and a longer name stays as it is."""
    if not (model and model.graph):
        return _built_in(name)[0]
    if not (found := _SUBSCRIPTED.fullmatch(name)):
        return literal(name, "parameter")
    letter = {"theta": "θ", "tau": "τ"}.get(found[1], found[1])
    subscript = (found[2] or found[3] or "").replace("_", ",")
    return rf"{letter}$_\mathregular{{{subscript}}}$" if subscript else letter


def ten_to(power: int) -> str:
    """A power of ten. Raised digits are drawn many times faster than mathematics."""
    return f"10{str(power).translate(_RAISED)}"


def described(model: Model | None, name: str, species: Sequence[str] | None) -> str:
    """A quantity in words and as a symbol."""
    if model and model.graph and name in model.graph.declared:
        return symbol(model, name)
    if name in _WORDS:
        return _WORDS[name]
    if name == "V" and model and "T1" not in model.declared:
        return "Split time, V"
    return f"{_built_in(name)[1].format(*species_labels(species))}, {symbol(None, name)}"


class Notation(NamedTuple):
    """Numbers are divided by 10 to the `power`, which their `unit` stands for if they have one.

    A number that is far from that power gets its own, unless the notation is `strict`.
    """

    power: int = 0
    unit: str = ""
    strict: bool = False

    def write(self, value: float, digits: int = 3) -> str:
        """One number."""
        if self.unit:
            return self._scaled(value, digits) + self.unit
        if not self._suits(value):
            return notation(value).write(value, digits)
        return self._scaled(value, digits) + self._times * bool(value)

    def interval(self, low: float, high: float, digits: int = 3) -> str:
        """An end that is open is infinite, and one that was not found is NaN."""
        if high == math.inf:
            return f"(above {self.write(low, digits)})" if low > 0 else "(no limits)"
        if low == -math.inf:
            return f"(below {'?' if math.isnan(high) else self.write(high, digits)})"
        alike = self.unit or (self._suits(low) and self._suits(high))
        write = self._scaled if alike else self.write
        ends = "–".join("?" if math.isnan(each) else write(each, digits) for each in (low, high))
        return f"({ends}{self.unit}){self._times * bool(alike)}"

    @property
    def _times(self) -> str:
        return f"\u202f×\u202f{ten_to(self.power)}" if self.power and not self.unit else ""

    def _suits(self, value: float) -> bool:
        return self.strict or not value > 0 or 1e-4 <= value / 10.0**self.power < 1e6

    def _scaled(self, value: float, digits: int) -> str:
        scaled = value / 10.0**self.power
        if self.strict:
            return _in_full(scaled, digits)
        return number(scaled, digits) if self._suits(value) else Notation().write(scaled, digits)


PERCENT = Notation(-2, "%")
IN_FULL = Notation(strict=True)


def _in_full(value: float, digits: int) -> str:
    """So many significant digits, with no exponent."""
    return f"{Decimal(f'{value:.{digits - 1}e}'):,f}" if value else "0"


def power_of_ten(value: float) -> int:
    """The exponent of a positive number, once it is rounded to three digits; otherwise 0."""
    return int(f"{value:.2e}".partition("e")[2]) if 0 < value < math.inf else 0


def notation(value: float) -> Notation:
    """A power of ten, if the number is too large or too small to be written out."""
    power = power_of_ten(value)
    return Notation(0 if power in _PLAIN else power)


def time_notation(oldest: float, unit: str) -> Notation | None:
    """Ma or ka for all of a figure's times, if they are years."""
    if unit != "years" or not 2e3 <= oldest < 1e11:
        return None
    return Notation(6, " Ma") if oldest >= 2e5 else Notation(3, " ka")
