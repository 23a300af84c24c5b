"""`[solve]`: the input whose value is to be found at each point, and the limits that decide it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from ..checking import Section
from ..conditions import Limit
from ..errors import InputError, note, quote, suggest
from ..models.declaration import Input

if TYPE_CHECKING:
    from .design import Design

_NUMBERS = ("float", "int", "bool")


class _Written(Section):
    input: str
    range: Any
    goal: Literal["most", "least"] = "most"
    limits: list[Any] = Field(default=[])


@dataclass(frozen=True)
class Solve:
    item: Input
    low: float
    high: float
    goal: str
    limits: tuple[Limit, ...]

    @property
    def limited(self) -> list[str]:
        """The outputs, inputs and labels that the limits use."""
        return [name for limit in self.limits for name in limit.names]

    def check_limits(self, design: "Design", place: str) -> None:
        outputs = [output.name for output in design.outputs if output.kind in _NUMBERS]
        varying = {item.name: item for item in design.varying}
        unset = {name for name, value in design.constants.items() if math.isnan(value)} - {*varying}
        inputs = [
            name
            for name, item in (design.model.inputs_by_name | varying).items()
            if item.kind in _NUMBERS and name not in unset and name not in design.labels
        ]
        for limit in self.limits:
            for text in limit.doubts():
                note(f"{place}: {text[0].lower()}{text[1:]}")
            if limit.expression:
                known = [*outputs, *inputs, *design.labels.columns]
                limit.expression.check_names(known, unset, f"{place}: a limit")
                for cells in (design.labels[name] for name in limit.names if name in design.labels):
                    wrong = cells.filter(cells.cast(float, strict=False).is_null()).drop_nulls()
                    limit.expression.check_label(cells.name, wrong, f"{place}: a limit")
            elif limit.column not in outputs:
                raise InputError(
                    f"{place}: limits name {quote(limit.column)}, which is no output of numbers "
                    f"here. {suggest(limit.column, outputs)}"
                )

    def summary(self) -> dict[str, Any]:
        ends = [self.item.decode(end) for end in (self.low, self.high)]
        return {
            "input": self.item.name,
            "range": ends,
            "goal": self.goal,
            "limits": list(map(str, self.limits)),
        }


def load_solve(raw: Any, find: Callable[[str], Input], place: str) -> Solve:
    written = _Written.check(raw, place)
    item = find(written.input)
    if item.kind not in ("float", "int") or item.name in ("seed", "precision"):
        raise InputError(f"{place}: {item.name} can't be solved for. Sweep it under [grid].")
    if (
        not isinstance(written.range, list | tuple)
        or len(written.range) != 2
        or None in written.range
    ):
        raise InputError(f"{place}: range is {quote(written.range)}. Write it as [low, high].")
    low, high = (item.encode(end, f"{place} range") for end in written.range)
    if low >= high:
        raise InputError(f"{place}: range is {quote(written.range)}. Write the lower end first.")
    limits = tuple(Limit.read(text, f"{place}: a limit") for text in written.limits)
    return Solve(item, low, high, written.goal, limits)
