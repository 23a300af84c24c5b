"""What `discover` found, as a frame and as text."""

from dataclasses import dataclass

import polars as pl

from ...wording import count_of
from .boxes import Box

_SCHEMA = {
    "box": pl.Int64(),
    "input": pl.String(),
    "low": pl.Float64(),
    "high": pl.Float64(),
    "values": pl.List(pl.String),
    "density": pl.Float64(),
    "coverage": pl.Float64(),
}


@dataclass(frozen=True)
class Discovery:
    limits: list[str]
    rows: int  # those that could be judged
    failing: int
    held_out: int
    boxes: list[Box]
    density: float | None  # of all the boxes together, like the coverage
    coverage: float | None
    why_no_box: str  # a sentence, which is empty if there are boxes
    # An even random sample of the rows: `point`, the inputs that vary, and `_failing`.
    points: pl.DataFrame
    notes: list[str]

    @property
    def failing_share(self) -> float:
        return self.failing / self.rows

    def frame(self) -> pl.DataFrame:
        """Return a row for each box and input."""
        rows = [
            (number, bound.input, bound.low, bound.high, bound.texts, box.density, box.coverage)
            for number, box in enumerate(self.boxes, 1)
            for bound in box.bounds
        ]
        return pl.DataFrame(rows, _SCHEMA, orient="row")

    def lines(self) -> list[str]:
        """Return the answer in sentences, for the terminal."""
        broken = f", or breaks {' or '.join(self.limits)}" * bool(self.limits)
        lines = [
            f"A row fails if it is overloaded or infeasible{broken}.",
            f"Failing: {self.failing:,} of {count_of(self.rows, 'row')} "
            f"({percent(self.failing_share)}).",
        ]
        if self.density is None or self.coverage is None:
            return [*lines, self.why_no_box]
        for number, box in enumerate(self.boxes, 1):
            lines += [f"Box {number}: fails when {box}", f"  {_shares(box.density, box.coverage)}"]
        if self.boxes[1:]:
            lines.append(f"Together: {_shares(self.density, self.coverage)}")
        return [*lines, f"Measured on {self.held_out:,} rows that were held out of the search."]


def percent(share: float) -> str:
    """Format a share so that only none reads 0%, and only all reads 100%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def _shares(density: float, coverage: float) -> str:
    return (
        f"{percent(density)} of the rows inside fail (density), and they are {percent(coverage)} "
        "of all that fail (coverage)."
    )
