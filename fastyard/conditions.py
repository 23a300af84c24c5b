"""A limit on a column, written as "dwell_min < 90"."""

import operator
import re
from typing import Any, NamedTuple

from .errors import InputError, quote
from .wording import amount_of, words_of

_SIGNS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_FORM = re.compile(r"\s*(\w+)\s*(<=|>=|<|>)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


class Limit(NamedTuple):
    column: str
    sign: str
    bound: float

    @classmethod
    def read(cls, text: Any, place: str) -> "Limit":
        if not isinstance(text, str) or not (found := _FORM.fullmatch(text)):
            raise InputError(f'{place} is {quote(text)}. Write it as "dwell_min<92.5", in quotes.')
        return cls(found[1], found[2], float(found[3]))

    def is_met(self, values: Any, worse_by: Any = 0) -> Any:
        """Return whether each value meets the limit, after it is made worse by `worse_by`."""
        return _SIGNS[self.sign](values + worse_by * (1 if "<" in self.sign else -1), self.bound)

    def excess(self, values: Any, worse_by: Any = 0) -> Any:
        """Return how far each value, made worse by `worse_by`, is past the bound.

        The result is negative for a value on the allowed side.
        """
        return (values - self.bound) * (1 if "<" in self.sign else -1) + worse_by

    def in_words(self) -> str:
        sign = {"<": "under", "<=": "at most", ">": "over", ">=": "at least"}[self.sign]
        return f"{words_of(self.column)} {sign} {amount_of(self.column, self.bound)}"

    def __str__(self) -> str:
        return f"{self.column} {self.sign} {self.bound:.15g}"
