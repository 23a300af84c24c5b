"""`[arrivals]`: a timetable to replay."""

from typing import Any

import numpy as np

from ...errors import InputError, list_some, quote, suggest
from ...tables.logs import ArrivalLog, read_log
from ...tables.moments import DAY_S, MONDAY_S
from ..declaration import Loading
from .calendar import DRAWN_ARRIVALS, Timetable


def load_timetable(raw: Any, study: Loading) -> Timetable:
    """Also gives the study the timetable's own period, unless it sets one."""
    if unused := [name for name in DRAWN_ARRIVALS if name in study.given]:
        raise InputError(
            f"{study.place}: the timetable replaces {list_some(unused)}. Remove one of the two."
        )
    chosen = None
    if isinstance(raw, dict):
        chosen, raw = raw.get("station"), {key: raw[key] for key in raw if key != "station"}
    log = read_log(raw, study.folder, study.place)
    stations = _station_of_each_row(log, chosen, study)
    first_day = min(times[0] for times in log.times_s.values()) // DAY_S if log.dated else 0
    days = (
        int(max(times[-1] for times in log.times_s.values()) // DAY_S - first_day) + 1
        if log.dated
        else 1
    )
    spans, parts, count = {}, [], 0
    for station in dict.fromkeys(stations):
        parts.append(np.sort((log.times_s[station] - first_day * DAY_S) % (days * DAY_S)) / 60)
        spans[station] = count, (count := count + parts[-1].size)
    if log.dated:
        for name, value in (("days", days), ("warmup_days", 0)):
            study.prefer(name, value)
    weekday = int(first_day - MONDAY_S // DAY_S) % 7 if log.dated else 0
    return Timetable(
        np.concatenate(parts), np.array([spans[name] for name in stations]), days, weekday
    )


def _station_of_each_row(log: ArrivalLog, chosen: Any, study: Loading) -> list[str]:
    place = study.place
    listed = study.labels["station"].to_list() if "station" in study.labels else None
    if "" in log.times_s and (chosen is not None or len(set(listed or ())) > 1):
        raise InputError(
            f"{log.source}: there is no column for station. Name it under [arrivals] with "
            'columns = { station = "Header" }.'
        )
    if chosen is not None:
        if not isinstance(chosen, str):
            raise InputError(f"{place}: station is {quote(chosen)}, but must be text in quotes.")
        stations = [chosen] * study.rows
    elif listed and "" not in log.times_s:
        stations = listed
    elif len(log.times_s) == 1:
        stations = list(log.times_s) * study.rows
    else:
        raise InputError(
            f"{place}: {log.source} has {len(log.times_s)} stations. Choose one, as in station = "
            f"{quote(next(iter(log.times_s)))}, or give the study a table with a station column."
        )
    for station in stations:
        if station not in log.times_s:
            raise InputError(
                f"{place}: {log.source} has no arrival at {quote(station)}. "
                + suggest(station, log.times_s)
            )
    return stations
