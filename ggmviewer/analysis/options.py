"""What is declared of an option: its flag, its words and its limits. Nothing here imports NumPy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from ggmviewer.errors import InputError


@dataclass(frozen=True)
class Option:
    flag: str
    label: str
    kind: type
    help: str
    unit: str = ""
    low: float = 0
    high: float = math.inf
    low_excluded: bool = False
    choices: tuple[str, ...] = ()
    step: float = 1  # of its box in the window
    words: tuple[str, ...] = ()  # that may stand in place of a number

    def parse(self, text: str) -> Any:
        """The value of a word on the command line. What is no number is left to `checked` to refuse."""
        try:
            return self.kind(text)
        except ValueError:
            return text

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind is bool:
            return "True or False"
        number = "a whole number" if self.kind is int else "a number"
        low = f"above {self.low:g}" if self.low_excluded else f"of at least {self.low:g}"
        high = f" and at most {self.high:g}" if self.high < math.inf else ""
        return " or ".join([*self.words, f"{number} {low}{high}"])

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str) and value in self.words:
            return value
        if self.choices:
            good = isinstance(value, str) and value in self.choices
        elif self.kind in (int, float):
            good = isinstance(value, Integral if self.kind is int else Real) and not isinstance(value, bool)
            good = good and self.low <= value <= self.high and value < math.inf
            good = good and not (self.low_excluded and value == self.low)
        elif self.kind is bool:
            good = value in (True, False)
        else:
            return value
        if not good:
            raise InputError(f"{name} must be {self.allowed}, but {value!r} was given.")
        return self.kind(value)


@dataclass(frozen=True, kw_only=True)
class Setting(Option):
    """An option that can change the labels. One whose default is None is off until it is given."""

    phrase: str | Callable[[Any], str] = ""  # its value in a few words, by a format or a function
    off: str = ""  # the phrase while it is off, false or empty
    sentence: str = ""  # a format for the methods paragraph, unless the method or the cleaning describes it
    several: bool = False  # it holds a tuple
    cleans: bool = False  # it acts on the recording before smoothing, and so belongs to that recording
    method: str = ""  # the only one that heeds it
    applies: Callable[[Any], bool] = lambda _: True  # any further condition, on the other settings
    sweep: str = ""  # the values that a sweep suggests, if it can be swept
    advanced: bool = False  # the window shows it in the fold of that name

    def in_words(self, value: Any) -> str:
        if self.off and not value:
            return self.off
        return self.phrase(value) if callable(self.phrase) else self.phrase.format(value)


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value).removesuffix(".0")


SHRINKAGE = Option(
    "--shrinkage",
    "Shrinkage",
    float,
    "How far the correlations between parcels are shrunk towards the identity before they are inverted: by Ledoit and "
    "Wolf's formula, by cross-validation, or by a share from 0 to 1.",
    high=1,
    words=("ledoit-wolf", "cv"),
)
