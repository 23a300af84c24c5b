"""From daily wagon counts to each flow's mean, deviation, autocorrelation and law."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from fastyard_kernels.core.arrays import Floats, Integers

from ..errors import InputError, list_some, note, option, quote
from ..models.columns import input_column
from ..models.common import WAGONS_PER_DAY
from ..names import one_spelling
from ..tables import Table, open_table
from ..tables.headers import TOTAL, match_key
from ..tables.moments import DAY_S, EPOCH, read_dates
from . import Fit, tidy
from .flow_patterns import pattern_notes

_KEYS = ("origin", "destination", "flow", "station")
_NAMES = ("date", "day", "wagons", *_KEYS)
_ALIASES = {
    "date": ("дата",),
    "day": ("день",),
    "wagons": ("wagons_per_day", "count", "вагоны", "вагонов"),
    "origin": ("from", "откуда"),
    "destination": ("to", "куда", "назначение"),
}
_COUNT = WAGONS_PER_DAY.but(name="wagons", low=0)
# Headers of columns that only number the rows, as `match_key` gives them: № becomes "no".
_COUNTERS = {"no", "noпп", "n", "nr", "number", "id", "row", "пп"}
_FEWEST_DAYS = 3
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
PERIODS = {"month": _MONTHS, "quarter": ("Q1", "Q2", "Q3", "Q4")}


def fit_counts(spec: dict[str, Any], by: str | None = None) -> Fit:
    table = open_table(spec, Path(), "options", _NAMES, aliases=_ALIASES)
    date = table.may_have("date", *_NAMES)
    day = table.find("day")
    days = (
        read_dates(table, date) / DAY_S
        if date is not None
        else None
        if day is None
        else table.numbers(day)
    )
    periods, pooled = np.zeros(table.rows, np.int64), False
    if by:
        if date is None or days is None:
            raise InputError(
                f"{table.source}: a fit by {by} needs dates. "
                f"Name their column with {option('date')}."
            )
        periods, pooled = _periods_of(days, len(PERIODS[by]))
    rows: list[tuple[int, dict[str, Any]]] = []
    left_out = []
    gaps = 0
    series = {}
    for key, lines, wagons in _series(table, {date, day}):
        name = "→".join(key.values())
        if not by and _is_too_little(wagons):
            left_out.append(name)
            continue
        when = np.arange(wagons.size) if days is None else days[lines]
        order = np.argsort(when, kind="stable")
        steps = np.diff(when[order])
        if not steps.all():
            earlier, later = lines[order][np.argmin(steps) :][:2]
            raise InputError(
                f"{table.place(later)}: this flow's day is also in line {table.lines[earlier]}. "
                "Add the two up, or name the columns that tell flows apart with "
                f"{option('origin')}, {option('destination')} or {option('flow')}."
            )
        gaps += int((steps - 1).sum())
        if wagons.size:
            series[name or "the flow"] = np.floor(when[order]).astype(np.int64), wagons[order]
        for period in np.unique(periods[lines]).tolist():
            own = order[periods[lines][order] == period]
            label = {"fitted_period": PERIODS[by][period]} if by else {}
            if _is_too_little(wagons[own]):
                left_out.append(" in ".join([name, *label.values()]))
            else:
                rows.append((period, key | label | _describe(wagons[own], np.diff(when[own]) == 1)))
    if not rows:
        raise InputError(
            f"{table.source}: no flow has wagons and {_FEWEST_DAYS} days. Add more days."
        )
    notes = []
    if days is None:
        notes.append("There is no date column, so each flow's rows are taken as days in a row.")
    if gaps:
        notes.append(
            f"{gaps:,} days are missing and are left out. Write 0 for a day with no wagons."
        )
    notes += pattern_notes(series)
    if left_out:
        notes.append(
            f"Left out, with no wagons or under {_FEWEST_DAYS} days: {list_some(left_out)}."
        )
    if pooled:
        notes.append(f"The same {by} of different years is fitted as one period.")
    return Fit(tidy([row for _, row in sorted(rows, key=lambda item: item[0])]), notes)


def _is_too_little(wagons: Floats) -> bool:
    return bool(wagons.size < _FEWEST_DAYS or wagons.mean() < WAGONS_PER_DAY.low)


def _periods_of(days: Floats, per_year: int) -> tuple[Integers, bool]:
    """Return each day's period of the year, and whether any period occurs in several years."""
    dates = np.datetime64(EPOCH) + np.floor(days).astype("timedelta64[D]")
    counted = dates.astype("datetime64[M]").astype(np.int64) // (12 // per_year)
    periods = counted % per_year
    return periods, np.unique(periods).size < np.unique(counted).size


def _series(
    table: Table, calendar: set[int | None]
) -> Iterator[tuple[dict[str, str], Integers, Floats]]:
    """Yield each flow's identifying columns, its row indices and its daily counts.

    The table either has a row for each day and flow, or a column for each flow. `calendar` holds
    the indices of the date and day columns.
    """
    keys = {name: column for name in _KEYS if (column := table.find(name)) is not None}
    if not keys and table.find("wagons") is None:
        for column in table.unused(calendar):
            header = table.headers[column]
            if TOTAL.fullmatch(header) or match_key(header) in _COUNTERS:
                raise InputError(
                    f"{table.source}: the column {quote(header)} doesn't look like a flow. Pass "
                    f"over it with {option('label')}."
                )
            if not header or table.headers.count(header) > 1:
                raise InputError(
                    f"{table.source}: a flow's column is headed {quote(header)}. "
                    "Give each its own name."
                )
            wagons = input_column(table, column, _COUNT.but(optional=True))
            lines = np.flatnonzero(~np.isnan(wagons))
            yield {"flow": header}, lines, wagons[lines]
        return
    wagons = input_column(table, table.need("wagons"), _COUNT)
    if unused := [
        quote(table.headers[i])
        for i in table.unused([*calendar, *keys.values(), table.find("wagons")])
    ]:
        note(f"Not used: {list_some(unused, 25)}.")
    names = [one_spelling(table.names(column), table.source) for column in keys.values()]
    groups: dict[tuple[str, ...], list[int]] = {}
    for row in range(table.rows):
        groups.setdefault(tuple(column[row] for column in names), []).append(row)
    for name, rows in sorted(groups.items()):
        yield dict(zip(keys, name, strict=True)), np.array(rows), wagons[rows]


def _describe(wagons: Floats, consecutive: Any) -> dict[str, Any]:
    """Fit one flow, choosing the normal or the gamma law by likelihood.

    `consecutive` marks the neighbouring counts that are one day apart, for the autocorrelation.
    """
    mean, sd = wagons.mean(), wagons.std(ddof=1)
    memory = 0.0
    law = "normal"
    if sd > 1e-9 * mean:
        if consecutive.any():
            memory = ((wagons[1:] - mean) * (wagons[:-1] - mean))[consecutive].mean() / wagons.var()
        # Treat each count as the interval that rounds to it, so that 0 is possible under both laws.
        edges = np.array([np.where(wagons < 0.5, -np.inf, wagons - 0.5), wagons + 0.5])
        shape = (mean / sd) ** 2
        shares = {
            "normal": special.ndtr((edges - mean) / sd),
            "gamma": special.gammainc(shape, np.maximum(edges, 0) * shape / mean),
        }
        law = max(shares, key=lambda name: np.log(np.diff(shares[name], axis=0) + 1e-15).sum())
    autocorrelation = float(np.clip(memory, -0.99, 0.99))
    return {
        "wagons_per_day": mean,
        "sd": sd,
        "autocorrelation": autocorrelation,
        "law": law,
        "observations": wagons.size,
    }
