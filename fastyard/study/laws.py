"""The probability distributions ("laws") of sampled factors, as quantile functions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..checking import listed
from ..errors import InputError, quote, suggest
from ..models.declaration import Input

_FORMS = {
    "uniform": ("low", "high"),
    "log_uniform": ("low", "high"),
    "integers": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "choice": (),
}
_NORMAL_REACH = 6  # the normal law is truncated at this many standard deviations


@dataclass(frozen=True)
class Factor:
    name: str
    law: str
    numbers: tuple[float, ...]
    ends: tuple[float, float]

    def quantile(self, shares: Floats) -> Floats:
        """Map probabilities from 0 to 1 to the factor's values (the inverse CDF)."""
        low, high = self.ends
        if self.law == "choice":
            count = len(self.numbers)
            return np.array(self.numbers, float).take((shares * count).astype(int), mode="clip")
        if self.law == "integers":
            values = np.floor(low + shares * (high - low + 1))
        elif self.law == "uniform":
            values = low + shares * (high - low)
        elif self.law == "log_uniform":
            from scipy.special import exp2  # NumPy's rounds differently on different processors

            values = low * exp2(shares * math.log2(high / low))
        elif self.law == "triangular":
            rise, fall = self.numbers[1] - low, high - self.numbers[1]
            rising = low + np.sqrt(shares * (high - low) * rise)
            falling = high - np.sqrt((1 - shares) * (high - low) * fall)
            values = np.where(shares * (high - low) < rise, rising, falling)
        else:
            from scipy.special import ndtr, ndtri

            mean, sd = self.numbers
            below, above = ndtr((low - mean) / sd), ndtr((high - mean) / sd)
            values = mean + sd * ndtri(below + shares * (above - below))
        return np.asarray(np.clip(values, low, high))


def load_factor(raw: Any, item: Input, place: str) -> Factor:
    if not isinstance(raw, dict) or len(raw) != 1:
        raise InputError(f"{place}: {quote(raw)} is not one law. Write {{ uniform = [1, 2] }}.")
    ((law, given),) = raw.items()
    if law not in _FORMS:
        raise InputError(f"{place}: there is no law {quote(law)}. {suggest(law, _FORMS)}")
    form = _FORMS[law]
    given = listed(given)
    if not isinstance(given, list | tuple) or not given or (form and len(given) != len(form)):
        wanted = ", ".join(form or ("value", "..."))
        raise InputError(f"{place}: {law} is {quote(given)}, but must be [{wanted}].")
    if item.kind != "float" and law != "choice" and (law, item.kind) != ("integers", "int"):
        fitting = "integers or choice" if item.kind == "int" else "choice"
        raise InputError(f"{place}: {item.name} is {item.domain}. Use {fitting}, not {law}.")
    if law == "normal":
        mean = item.encode(given[0], place)
        sd = Input("sd", "", "", 1e-12, 1e12).encode(given[1], place)
        reach = _NORMAL_REACH * sd
        ends = max(item.low, mean - reach), min(item.high, mean + reach)
        return Factor(item.name, law, (mean, sd), ends)
    checked = item.but(kind="int") if law == "integers" else item
    numbers = tuple(checked.encode(value, place) for value in given)
    if law != "choice" and (list(numbers) != sorted(numbers) or numbers[0] == numbers[-1]):
        raise InputError(f"{place}: {law} is {quote(given)}, but must rise as [{', '.join(form)}].")
    if law == "log_uniform" and numbers[0] <= 0:
        raise InputError(f"{place}: log_uniform starts at {numbers[0]:g}. Start above 0.")
    return Factor(item.name, law, numbers, (min(numbers), max(numbers)))
