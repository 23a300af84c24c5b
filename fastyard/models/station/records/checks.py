"""Refuses records that are too short, and notes destinations that would never send a train."""

import numpy as np

from ....errors import InputError, list_some, note, quote
from ....wording import count_of
from ...batch import Extremes
from ..traffic.sorting import sorting_of
from .observed import FEWEST_DAYS


def check_records(study: Extremes) -> None:
    if not (records := study.sections.get("records")):
        return
    seen = set()
    for row, station in enumerate(records.row_stations):
        point = {
            name: float(values[row] if np.ndim(values) else values)
            for name, values in study.high.items()
        }
        if (key := (station, point["warmup_days"])) in seen:
            continue
        seen.add(key)
        place = study.row_place(row) if row else study.source
        observed = records.observed(row)
        if (days := observed.compared_days(point["warmup_days"]).size) < FEWEST_DAYS:
            raise InputError(
                f"{place}: the records leave {count_of(days, 'day')} to compare, and "
                f"{FEWEST_DAYS} are needed. They reach over "
                f"{count_of(observed.stop_day - observed.first_departure_day, 'day')} from the "
                f"first departure, less {point['warmup_days']:g} for warmup_days, and less "
                f"{observed.unfinished_days} at the end for the longest dwell. Add more days."
            )
        if "departures" in study.sections or not np.isnan(point["max_wait_h"]):
            continue
        sorting = sorting_of(point, study.sections, row)
        is_rare = sorting.shares * sorting.train_wagons.sum() < sorting.outbound_wagons - 0.5
        if rare := [quote(sorting.names[i]) for i in np.flatnonzero(is_rare & sorting.by_train)]:
            note(
                f"{place}: only full trains leave, but all the recorded wagons for "
                f"{list_some(rare)} would not fill one. Set max_wait_h, or give them "
                "leaves_after_h under [destinations]."
            )
