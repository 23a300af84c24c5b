"""Reads `[network] departures`: the timetables of a network's trains."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, quote, suggest
from ...names import Numbered
from ...tables.logs import DEPARTURES
from ...tables.moments import DAY_S
from ..columns import added_input
from ..declaration import Loading
from ..receiving.arrivals_section import DESTINATION
from ..receiving.timetables import dates_of, read_timetable, train_numbers, weekday_of
from ..station.traffic.departures import OWN_INPUTS, tell_of_empty_days, whole_weeks
from .formation import TimetableRow, Timetables
from .routing.route_column import read_routes
from .section import ParsedNetwork
from .station_names import station_number

_ALIASES = DEPARTURES | {
    "station": ("origin", "from", *DEPARTURES["station"]),
    "destination": DESTINATION,
    "plan": (),
    "route": (),
    **{item.name: () for item in OWN_INPUTS},
}


def read_departures(
    raw: Any, parsed: ParsedNetwork, plans: Collection[str], study: Loading
) -> Timetables:
    place = f"{study.place} departures"
    if isinstance(raw, dict) and isinstance(raw.get("columns"), dict):
        # The reader of timetables knows a train's origin as its station.
        columns = raw["columns"].items()
        raw = raw | {"columns": {"station" if k == "origin" else k: v for k, v in columns}}
    log, chosen, first_day, days, repeat_days = read_timetable(
        raw, replace(study, place=place), _ALIASES
    )
    table = log.table
    if chosen is not None:
        raise InputError(f"{place}: station chooses one yard, but a network has many. Remove it.")
    if table.find("station") is None:
        table.need("origin")
    destinations = table.names(table.need("destination"))
    column = table.find("plan")
    row_plans = [None] * table.rows if column is None else table.text(column).to_list()
    known_plans = Numbered(plans)
    cutoffs_min, lengths = (
        np.full(table.rows, np.nan) if (values := added_input(table, item)) is None else values
        for item in OWN_INPUTS
    )
    # A run starts on a Monday, and dated trains keep their weekdays.
    period_days = (repeat_days or whole_weeks(days)) if log.dated else days
    shift_days = weekday_of(first_day) - first_day if log.dated else 0
    if log.dated and not repeat_days:
        tell_of_empty_days(place, dates_of(log, log.rows), period_days)
    stations = parsed.numbers
    ends = [
        (
            station_number(start, stations, table.place(i)),
            station_number(end, stations, table.place(i)),
        )
        for i, (start, end) in enumerate(
            zip(table.names(table.need("station")), destinations, strict=True)
        )
    ]
    routes = read_routes(table, ends, stations, parsed.network.tracks)
    rows = []
    for origin, trains in log.rows.items():
        numbers = train_numbers(log, trains)
        for own, time_s, number in zip(trains, log.times_s[origin], numbers, strict=True):
            for row in own:
                where, plan = table.place(row), row_plans[row]
                if plan is not None and plan not in known_plans:
                    raise InputError(
                        f"{where}: there is no plan {quote(plan)}. {suggest(plan, plans)}"
                    )
                rows.append(
                    TimetableRow(
                        plan and known_plans.spelling(plan),
                        *ends[row],
                        float((time_s + shift_days * DAY_S) / 60 % (1440 * period_days)),
                        float(cutoffs_min[row]),
                        float(lengths[row]),
                        number,
                        where,
                        routes[row] or None,
                    )
                )
    return Timetables(rows, period_days)
