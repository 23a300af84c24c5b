"""A limit on a column or an expression, written as "dwell_min < 90"."""

import operator
import re
from typing import Any, NamedTuple

from .errors import InputError, quote
from .expressions import NUMBER, ROUNDING, Expression

_SIGNS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_FORM = re.compile(rf"(.*\S)\s*(<=|>=|<|>)\s*([-+]?{NUMBER})\s*", re.DOTALL)
_SHARE = re.compile(r"share_\w+|(?!design_)\w+_share")  # design_share is a factor
_SPOKEN_FORM = re.compile(r"(.*[<>]=?)\s*([-+]?\d+(?:[.,]\d+)?)\s*(%?)\s*", re.DOTALL)


def _fix(text: Any) -> str:
    """Say how to write a limit that can't be read."""
    if not isinstance(text, str) or not (found := _SPOKEN_FORM.fullmatch(text)):
        return 'Write it as "dwell_min<92.5", in quotes.'
    start, number, percent = found.groups()
    meant = f'"{start}{float(number.replace(",", ".")) / (100 if percent else 1):.15g}"'
    if percent:
        return f"A share is a number from 0 to 1, with no per cent sign. Write it as {meant}."
    if re.search(r",\d{3}$", number):
        meant += f' or as "{start}{number.replace(",", "")}", whichever you mean'
    return f"A number here has no comma. Write it as {meant}."


class Limit(NamedTuple):
    column: str  # or the title of the expression
    sign: str
    bound: float
    expression: Expression | None = None
    names_expression: bool = False  # the column is an expression that was defined elsewhere

    @classmethod
    def read(cls, text: Any, place: str) -> "Limit":
        if not isinstance(text, str) or not (found := _FORM.fullmatch(text)):
            raise InputError(f"{place} is {quote(text)}. {_fix(text)}")
        if re.fullmatch(r"\w+", column := found[1].strip()):
            return cls(column, found[2], float(found[3]))
        expression = Expression.read(found[1], place)
        arithmetic = None if expression.is_column else expression
        return cls(expression.title, found[2], float(found[3]), arithmetic)

    @property
    def names(self) -> list[str]:
        """The columns and inputs that the limit uses."""
        return self.expression.names if self.expression else [self.column]

    def doubts(self) -> list[str]:
        """Return a note if the limit seems to give a share in per cent."""
        if self.expression or self.names_expression or self.bound <= 1:
            return []
        return [
            f"The limit {self} is {'always' if self.side > 0 else 'never'} met, since a share is a "
            f"number from 0 to 1. For {self.bound:g}%, write {self.bound / 100:g}."
        ] * bool(_SHARE.fullmatch(self.column))

    def is_met(self, values: Any, worse_by: Any = 0) -> Any:
        """Return whether each value meets the limit, after it is made worse by `worse_by`."""
        bound = self.bound
        if self.expression or self.names_expression:
            # 0.1*3 is a little over 0.3 in binary, but must count as equal to it.
            bound += ROUNDING * abs(bound) * self.side * (1 if "=" in self.sign else -1)
        return _SIGNS[self.sign](values + worse_by * self.side, bound)

    @property
    def side(self) -> int:
        """1 for an upper limit, and −1 for a lower one."""
        return 1 if "<" in self.sign else -1

    def is_open(self, is_met: Any, leeway: int) -> Any:
        """Return whether a verdict could turn, if the true value may lie toward `leeway`.

        That is 1 for higher, −1 for lower, and 0 for either way.
        """
        if not leeway:
            return is_met | ~is_met
        return is_met if leeway == self.side else ~is_met

    def excess(self, values: Any, worse_by: Any = 0) -> Any:
        """Return how far each value, made worse by `worse_by`, is past the bound.

        The result is negative for a value on the allowed side.
        """
        return (values - self.bound) * self.side + worse_by

    def __str__(self) -> str:
        return f"{self.expression or self.column} {self.sign} {self.bound:.15g}"
