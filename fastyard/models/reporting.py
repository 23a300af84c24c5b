"""The interface between the report and a model's own sections of it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import polars as pl
from matplotlib.figure import Figure

from ..wording import is_or_are

NOISE_ERRORS = 2  # a difference within this many standard errors is noise
_STATUS_MEANINGS = {
    "overloaded": "the traffic is more than can pass",
    "infeasible": "there is no answer",
    "unsettled": "the run was too short to be trusted",
    "out_of_range": "the method doesn't hold there",
    "time_limit": "the search was cut short",
}


class Focus(Protocol):
    """A view of the results around today's scenario. A row maps each column to its value."""

    @property
    def is_solved(self) -> bool:
        """Whether `[solve]` gives each row its own value of some input."""

    @property
    def fits(self) -> Sequence[pl.DataFrame]:
        """If the report follows a calibration's misfit, each station's points, the best first.

        A frame has the point, any station, the inputs that are not settings of the run, the status
        and the misfit. That is null where a point can't be the best, as when it is overloaded.
        The first frame's best point then stands in for today's scenario.
        """

    def row_at(self, point: int) -> dict[str, Any]: ...

    def reference_row(self) -> dict[str, Any]:
        """Return today's scenario, or the nearest that the study holds, at any chosen design."""

    def contrast_row(self, *preferred_axes: str) -> dict[str, Any] | None:
        """Return the reference point moved to one end of a preferred axis, or the shortest."""

    def rows_along(self, *inputs: str) -> pl.DataFrame:
        """Return the rows that differ from the reference point only in these inputs.

        Inputs that the study doesn't vary are ignored.
        """

    def scenarios(self, outputs: Sequence[str], most: int) -> tuple[pl.DataFrame, list[str], int]:
        """Return the study's rows, or a fixed random choice of `most`, with these outputs.

        An output that the folder lacks is left out. The columns that tell the rows apart, and the
        number of the study's points, are returned too.
        """

    def describe(self, row: dict[str, Any], *left_out: str) -> str:
        """Return a phrase such as "at 50 trains a day" that names a row's scenario.

        It leaves out the inputs in `left_out`, and is empty if there is nothing to name.
        """

    def difference(self, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """Return the values that tell `row` from the other rows."""

    def name_of(self, values: Mapping[str, Any]) -> str:
        """Name some columns' values for a title or a key, as in "6 tracks and 2 teams"."""

    def circumstances(self, values: Mapping[str, Any]) -> str:
        """Say some columns' values within a sentence, as in "with 6 tracks and 2 teams"."""

    def colour(self, values: Mapping[str, Any]) -> str:
        """Return the colour that an alternative, such as {"plan": "present"}, has on the page."""

    def colour_of_row(self, row: Mapping[str, Any]) -> str:
        """Return the colour for a picture of one row: its plan's, or else its table row's."""

    def value(self, row: dict[str, Any], name: str) -> Any:
        """Return an input's value in a row, even if the input is constant and has no column."""

    def summary(self, section: str) -> Any:
        """Return the manifest's summary of a section of the study file."""


class Named(NamedTuple):
    """A table cell that shows some words, with an identifier in small print."""

    words: str
    identifier: str


@dataclass
class Section:
    """One section of the report: a title and text, with any figures, table and warnings."""

    title: str  # if empty, only the finding is shown
    text: str = ""
    figures: list[Figure] = field(default_factory=list)
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    warnings: Sequence[str] = ()
    png_base64: str = ""
    finding: str = ""  # a sentence for the top of the page
    # Set if the finding says which of the model's alternatives is best in today's scenario.
    names_best_alternative: bool = False
    leads: bool = False  # set if it answers the study's own question, and so comes first
    code: str = ""  # lines for the reader to copy


def count_leaders(values: Sequence[float], errors: Sequence[float | None] = ()) -> int:
    """Count the first places of a ranking that can't be told apart from the very first.

    `values` is sorted with the best first, and `errors` holds any standard errors. The count
    reaches to the last value that is equal to the first or within the noise of it.
    """
    spreads = [error or 0.0 for error in errors] or [0.0] * len(values)
    return 1 + max(
        place
        for place, (value, spread) in enumerate(zip(values, spreads, strict=True))
        if math.isclose(value, values[0], rel_tol=1e-9)
        or abs(value - values[0]) <= NOISE_ERRORS * math.hypot(spread, spreads[0])
    )


def status_remark(statuses: Iterable[str]) -> str:
    """Return what to add to a sentence that rests on rows with these statuses.

    The remark starts with a space. It is empty if every row is ok.
    """
    words = list(statuses)
    remark = ""
    for status, meaning in _STATUS_MEANINGS.items():
        if count := words.count(status):
            subject = f"Of the {len(words):,} points behind this, {count:,}"
            subject = subject if words[1:] else "This point"
            remark += f" {subject} {is_or_are(count)} {status}: {meaning}."
    return remark
