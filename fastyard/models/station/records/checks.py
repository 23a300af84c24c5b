"""Refuses records that are too short, and notes trains and destinations that look wrong."""

import numpy as np

from ....errors import InputError, list_some, note, quote
from ....wording import count_of
from ...batch import Extremes
from ..traffic.sorting import sorting_of
from .observed import FEWEST_DAYS

_LONG_TRAIN_FACTOR = 1.5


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
        sorting = sorting_of(point, study.sections, row)
        usual = max(point["train_wagons"], float(np.max(sorting.outbound_wagons)))
        if long_trains := int((sorting.train_wagons > _LONG_TRAIN_FACTOR * usual).sum()):
            note(
                f"{place}: the records hold {count_of(long_trains, 'inbound train')} of up to "
                f"{sorting.train_wagons.max():,} wagons, though a full train has {usual:g}. Look "
                "for duplicated rows, or for trains that arrive together and need a column "
                "inbound_train. Or correct train_wagons."
            )
        if "departures" in study.sections or not np.isnan(point["max_wait_h"]):
            continue
        is_rare = sorting.shares * sorting.train_wagons.sum() < sorting.outbound_wagons - 0.5
        if rare := [quote(sorting.names[i]) for i in np.flatnonzero(is_rare & sorting.by_train)]:
            note(
                f"{place}: only full trains leave, but all the recorded wagons for "
                f"{list_some(rare)} would not fill one. Set max_wait_h, or give them "
                "leaves_after_h under [destinations]."
            )
