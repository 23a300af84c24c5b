"""What the analyses need to know about the input that `[solve]` found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from ..conditions import Limit
from ..wording import amount_of


@dataclass(frozen=True)
class Solved:
    name: str
    goal: str  # "most" or "least"
    low: float  # the ends of the searched range
    high: float
    limits: list[Limit]

    @classmethod
    def of(cls, study: Mapping[str, Any]) -> "Solved | None":
        """Read `[solve]` from a manifest's study, or return None if it has none."""
        if not (solve := study.get("solve")):
            return None
        low, high = solve["range"]
        limits = [Limit.read(text, "a limit") for text in solve["limits"]]
        return cls(solve["input"], solve["goal"], low, high, limits)

    @property
    def range_end(self) -> float:
        """The end at which the search stops. A value found there is only a bound."""
        return self.high if self.goal == "most" else self.low

    @property
    def bound_words(self) -> str:
        return "at least" if self.goal == "most" else "at most"

    def is_bound(self, column: str, value: Any) -> bool:
        """Return whether this value of a column lies at the range's end."""
        columns = (self.name, f"{self.name}_low", f"{self.name}_high")
        return column in columns and bool(value == self.range_end)

    def amount(self, value: float) -> str:
        """Format a value that was found, with its unit, and as a bound if it is one."""
        return f"{self.bound_words} " * (value == self.range_end) + amount_of(self.name, value)

    def error(self) -> pl.Expr:
        """Return an expression for the standard error of a simulated answer.

        Its interval reaches two errors each way. An end that is null lies beyond the range.
        """
        low = pl.col(f"{self.name}_low").fill_null(self.low)
        high = pl.col(f"{self.name}_high").fill_null(self.high)
        return pl.when(pl.col(self.name).is_not_null()).then((high - low) / 4)
