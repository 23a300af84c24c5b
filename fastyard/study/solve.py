"""`[solve]`: the input whose value is to be found at each point, and the limits that decide it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from ..checking import Section
from ..conditions import Limit
from ..errors import InputError, quote, suggest
from ..models.declaration import Input, Output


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

    def check_limits(self, outputs: list[Output], place: str) -> None:
        names = [output.name for output in outputs if output.kind in ("float", "int", "bool")]
        for name in (limit.column for limit in self.limits if limit.column not in names):
            raise InputError(
                f"{place}: limits name {quote(name)}, which is no output of numbers here. "
                f"{suggest(name, names)}"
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
