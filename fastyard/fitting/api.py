"""The public functions that fit a study's table to records."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, Unpack

import polars as pl

from ..checking import one_or_more
from ..errors import InputError, note, option, quote
from ..tables.spec import TableSpec
from . import FEWEST_ARRIVALS, Fit


class Reading(TypedDict, total=False):
    """Options for reading the file. Most are needed only if it could be read in two ways."""

    sheet: str
    header_row: int
    encoding: str
    delimiter: str
    decimal: Literal[".", ","]
    date_order: Literal["dmy", "mdy"]
    time_unit: Literal["h.mm", "hhmm", "hours", "days"]
    label: str | Sequence[str]
    where: Mapping[str, Any] | str | Sequence[str]


def fit_arrivals(
    table: Any,
    *,
    time: str | None = None,
    date: str | None = None,
    station: str | None = None,
    days: str | None = None,
    min_arrivals: int = 20,
    **reading: Unpack[Reading],
) -> pl.DataFrame:
    """Each station's rate, variation and weights, from a log given as a path or a frame.

    `time`, `date`, `station` and `days` name the log's columns where their headers are other words.
    """
    from .arrivals import fit_log

    if not isinstance(min_arrivals, int) or min_arrivals < FEWEST_ARRIVALS:
        raise InputError(
            f"min_arrivals is {quote(min_arrivals)}, but must be {FEWEST_ARRIVALS} or more."
        )
    columns = {"time": time, "date": date, "station": station, "days": days}
    return _fit(lambda spec: fit_log(spec, min_arrivals), table, columns, {**reading})


def fit_flows(
    table: Any,
    *,
    date: str | None = None,
    wagons: str | None = None,
    origin: str | None = None,
    destination: str | None = None,
    flow: str | None = None,
    by: Literal["month", "quarter"] | None = None,
    **reading: Unpack[Reading],
) -> pl.DataFrame:
    """Each flow's mean, deviation, autocorrelation and law, from daily counts.

    The table has a row for each day and flow, or a row for each day and a column for each flow.
    With `by`, each month or quarter of the year gets its own rows, named in `fitted_period`.
    """
    from .flows import PERIODS, fit_counts

    if by not in (None, *PERIODS):
        raise InputError(f"{option('by')} is {quote(by)}, but must be 'month' or 'quarter'.")
    columns = {"date": date, "wagons": wagons, "origin": origin, "destination": destination}
    return _fit(lambda spec: fit_counts(spec, by), table, columns | {"flow": flow}, {**reading})


def _fit(
    fitter: Callable[[dict[str, Any]], Fit],
    table: Any,
    columns: dict[str, str | None],
    reading: dict[str, Any],
) -> pl.DataFrame:
    spec = dict(table) if isinstance(table, dict) else {"file": table}
    named = {name: header for name, header in columns.items() if header is not None}
    spec["columns"] = spec.get("columns", {}) | named
    spec["labels"] = [*spec.get("labels", ()), *one_or_more(reading.pop("label", ()), "label")]
    spec["where"] = spec.get("where", {}) | _conditions(reading.pop("where", ()))
    try:
        fitted, notes = fitter(spec | reading)
    except InputError as error:
        raise InputError(_with_options(str(error))) from None
    for text in notes:
        note(text)
    return fitted


def _conditions(where: Any) -> dict[str, Any]:
    """Return `where` as a dict, parsing any "header=value" strings."""
    if isinstance(where, Mapping):
        return dict(where)
    found: dict[str, Any] = {}
    for text in one_or_more(where, "where"):
        header, sign, value = text.partition("=")
        if not sign:
            raise InputError(f"{option('where')} is {quote(text)}. Write it as event=arrival.")
        found.setdefault(header.strip(), []).append(value.strip())
    return found


def _with_options(message: str) -> str:
    """Reword a table reader's message to name options instead of a study file's keys."""
    message = re.sub(r"columns = \{ (\w+) = (.*?) \}", lambda m: option(m[1], m[2]), message)
    message = re.sub(r"labels = \[(.*?)\]", lambda m: option("label", m[1]), message)
    keys = "|".join(TableSpec.model_fields)
    return re.sub(rf"\b({keys}) = (\S+)", lambda m: option(m[1], m[2]), message)
