"""Arithmetic on columns, such as "cost = 12*wagon_hours_per_day + 300*tracks".

The text is parsed into steps, and is never evaluated as code.
"""

import math
import operator
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from .errors import InputError, quote, suggest

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    rf"""(?P<number>{NUMBER}(?![\w.]))|(?P<name>\w+|"[^"]+"|'[^']+')|(?P<sign>\S)"""
)
ROUNDING = 1e-13  # results that differ by less than this share are equal
_MOST_TOKENS = 300
_SHOWN = 60  # the characters that an error shows on each side of the place
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Step(NamedTuple):
    """A token of the text, or a step of the calculation."""

    kind: Literal["number", "name", "sign", "end"]
    text: str
    at: int = 0  # its index in the text


@dataclass(frozen=True)
class Expression:
    name: str  # empty unless the user gave one
    formula: str  # with standard spacing, so that spaces don't make another study
    steps: tuple[Step, ...] = field(compare=False)  # each sign follows its two operands
    text: str = field(compare=False)  # as it was typed

    @classmethod
    def read(cls, text: str, place: str) -> "Expression":
        """Parse `text`. `place` names the option or the key, for an error."""
        return _Parser(text, place).expression()

    def __str__(self) -> str:
        return f"{self.name} = " * bool(self.name) + self.formula

    @property
    def title(self) -> str:
        """The name of the resulting column. Brackets keep a formula whole within a sentence."""
        return self.name or (self.names[0] if self.is_column else f"({self.formula})")

    @property
    def is_column(self) -> bool:
        """Whether this only names a column."""
        return not self.name and [step.kind for step in self.steps] == ["name"]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(step.text for step in self.steps if step.kind == "name"))

    def check_names(self, known: Collection[str], unset: Collection[str], place: str) -> None:
        """Refuse a name that is not `known`. The `unset` ones are inputs that have no value."""
        for kind, name, at in self.steps:
            if kind == "name" and name not in known:
                problem = (
                    f"{name} has no value in this study. Write a number in its place."
                    if name in unset
                    else f"{quote(name)} is no column or input of numbers here. "
                    + suggest(name, known)
                )
                raise _error(self.text, at, place, problem)

    def check_label(self, name: str, unreadable: Iterable[str], place: str) -> None:
        """Refuse a label that has `unreadable` cells. Labels are text, which may spell numbers."""
        for cell in unreadable:
            at = next(step.at for step in self.steps if step[:2] == ("name", name))
            problem = (
                f"the label {quote(name)} holds {quote(cell)}, which is no number like 1200.5."
            )
            raise _error(self.text, at, place, problem)

    def with_values(self, values: Mapping[str, "float | Expression"]) -> "Expression":
        """Put numbers or other expressions in the place of some names."""
        steps: list[Step] = []
        for step in self.steps:
            value = values.get(step.text) if step.kind == "name" else None
            if isinstance(value, Expression):
                steps += value.steps
            else:
                steps.append(step if value is None else Step("number", repr(float(value))))
        return replace(self, steps=tuple(steps))

    def calculate(
        self,
        column: Callable[[str], tuple[Any, Any]],
        number: Callable[[float], Any],
        without_zeros: Callable[[Any], Any],
    ) -> tuple[Any, Any]:
        """Return the value and its standard error, as arrays or as polars expressions.

        `column` gives a name's values and their errors, or None if they are exact. `without_zeros`
        makes a divisor's zeros null. The columns' errors may be correlated in any way, so their
        effects are added in full, and not in squares. To first order that is an upper bound.
        """
        stack: list[tuple[Any, Any]] = []
        for count, (kind, text, _) in enumerate(self.steps, 1):
            if kind != "sign":
                stack.append(column(text) if kind == "name" else (number(float(text)), None))
                continue
            (right, right_error), (left, left_error) = stack.pop(), stack.pop()
            right = without_zeros(right) if text == "/" else right
            value = _ARITHMETIC[text](left, right)
            if text in "+-" and count == len(self.steps):  # so that 0.1*3 - 0.3 is exactly 0
                value = value * (abs(value) >= ROUNDING * abs(right)) + 0.0
            slopes = (1, 1) if text in "+-" else (right, left)
            slopes = (1 / right, value / right) if text == "/" else slopes
            effects = [
                error * abs(slope)
                for error, slope in zip((left_error, right_error), slopes, strict=True)
                if error is not None
            ]
            stack.append((value, sum(effects[1:], effects[0]) if effects else None))
        return stack[0]

    def direction(self, name: str) -> int:
        """Return 1 if the value rises with a column, −1 if it falls, and 0 if that isn't plain.

        Columns are taken to be positive.
        """
        # The signs that each operand's value may have, and those that its slope may have.
        stack: list[tuple[set[int], set[int]]] = []
        for kind, text, _ in self.steps:
            if kind == "name":
                stack.append(({1}, {1} if text == name else set()))
            elif kind == "number":
                stack.append(({1 if float(text) > 0 else -1} if float(text) else set(), set()))
            else:
                (right, right_slope), (left, left_slope) = stack.pop(), stack.pop()
                turn = {-1 if text in "-/" else 1}
                right_slope = _products(right_slope, turn)
                if text in "+-":
                    stack.append((left | _products(right, turn), left_slope | right_slope))
                else:
                    slope = _products(left_slope, right) | _products(left, right_slope)
                    stack.append((_products(left, right), slope))
        return sum(stack[0][1])


def _products(some: set[int], others: set[int]) -> set[int]:
    return {one * other for one in some for other in others}


class _Parser:
    """Reads by recursive descent: a sum of products of operands."""

    def __init__(self, text: str, place: str) -> None:
        self._text, self._place = text, place
        self._tokens = [Step("end", "", len(text.rstrip()))]  # the next one is last
        for found in reversed(list(_TOKEN.finditer(text))):
            kind: Any = found.lastgroup
            self._tokens.append(Step(kind, "-" if found[0] == "−" else found[0], found.start()))
        self._steps: list[Step] = []
        self._inside: dict[str, str] = {}  # what each pair of brackets holds

    def expression(self) -> Expression:
        if len(self._tokens) > _MOST_TOKENS:
            problem = f"it has over {_MOST_TOKENS} names, numbers and signs. Shorten it."
            raise self._error(self._tokens[-_MOST_TOKENS], problem)
        name = ""
        if self._tokens[2:] and self._tokens[-2].text == "=":
            name = (first := self._tokens.pop()).text
            if not name[0].isalpha() or name.endswith("_se"):
                raise self._error(first, "a name must start with a letter, and not end in _se.")
            self._tokens.pop()
        formula = self._sum()
        self._expect("", "+, -, * or /")
        while formula in self._inside:  # so that a title reads back as the same expression
            formula = self._inside[formula]
        return Expression(name, formula, tuple(self._steps), self._text)

    def _sum(self) -> str:
        formula = self._product()
        while self._tokens[-1].text in ("+", "-"):
            sign = self._tokens.pop()
            formula += f" {sign.text} {self._product()}"
            self._steps.append(sign)
        return formula

    def _product(self) -> str:
        formula = self._operand()
        while self._tokens[-1].text in ("*", "/"):
            sign = self._tokens.pop()
            formula += sign.text + self._operand()
            self._steps.append(sign)
        return formula

    def _operand(self) -> str:
        token = self._tokens.pop()
        if token.text in ("+", "-"):
            self._steps.append(Step("number", "0"))
            formula = token.text + self._operand()
            self._steps.append(token)
            return formula
        if token.text == "(":
            formula = f"({(inside := self._sum())})"
            self._inside[formula] = inside
            self._expect(")", "+, -, *, / or a closing bracket")
            return formula
        if token.kind not in ("name", "number"):
            raise self._unexpected(token, "a column, a number or an opening bracket")
        if token.kind == "number" and math.isinf(float(token.text)):
            raise self._error(token, "this number is too large.")
        is_quoted = token.text[0] in "\"'"
        self._steps.append(token._replace(text=token.text[1:-1]) if is_quoted else token)
        return token.text

    def _expect(self, text: str, wanted: str) -> None:
        if (token := self._tokens.pop()).text != text:
            raise self._unexpected(token, wanted)

    def _unexpected(self, token: Step, wanted: str) -> InputError:
        if token.kind == "end":
            return self._error(token, f"it ends where {wanted} should follow.")
        hint = {
            ",": "Write numbers as in 1200.5.",
            "(": "There are no functions, and a product needs its *.",
        }.get(token.text, "Only + - * / and brackets are allowed.")
        if token.kind != "sign":
            hint = "Put a name that has spaces or signs in quotes."
        return self._error(token, f"{quote(token.text)} stands where {wanted} should. {hint}")

    def _error(self, token: Step, problem: str) -> InputError:
        return _error(self._text, token.at, self._place, problem)


def _error(text: str, at: int, place: str, problem: str) -> InputError:
    """Return an error that shows the text, with a mark under the character at index `at`."""
    start = max(0, at - _SHOWN)
    shown = "".join(char if char.isprintable() else " " for char in text[start : at + _SHOWN])
    return InputError(
        f"{place}, at character {at + 1}: {problem}\n  {shown}\n  {' ' * (at - start)}^"
    )
