"""From a log of arrivals to each station's rate, variation and hourly weights."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, list_some, option
from ..models.common import ARRIVAL_CV, WEIGHTS
from ..tables.logs import read_log
from ..tables.moments import DAY_S
from . import Fit, tidy


def fit_log(spec: dict[str, Any], fewest: int) -> Fit:
    log = read_log(spec, Path(), "options")
    if not log.dated:
        raise InputError(
            f"{log.source}: the times have no dates, so there is no rate. Name them with "
            f"{option('date')}."
        )
    rows, sparse, capped = [], [], []
    for station, times_s in log.times_s.items():
        gaps_s = np.diff(times_s)
        if times_s.size < fewest or not gaps_s.any():
            sparse.append(station)
            continue
        cv = gaps_s.std(ddof=1) / gaps_s.mean()
        capped += [f"{station} {cv:.2f}"] * bool(cv > ARRIVAL_CV.high)
        hours = np.bincount((times_s % DAY_S // 3600).astype(int), minlength=24)
        rows.append(
            ({"station": station} if station else {})
            | {
                "trains_per_day": DAY_S / gaps_s.mean(),
                "arrival_cv": min(cv, float(ARRIVAL_CV.high)),
            }
            | dict(zip(WEIGHTS, hours / hours.mean(), strict=True))
            | {"observations": times_s.size}
        )
    if not rows:
        raise InputError(
            f"{log.source}: no station has {fewest} arrivals spread over time. "
            f"Lower {option('min_arrivals')}."
        )
    notes = [f"Read {log.columns_read}."]
    if repeats := sum(int((np.diff(times_s) == 0).sum()) for times_s in log.times_s.values()):
        notes.append(f"{repeats:,} arrivals have the same time and station as another. All count.")
    if sparse:
        notes.append(
            f"Left out {len(sparse)} stations with under {fewest} arrivals "
            f"(see {option('min_arrivals')}): {list_some(sparse)}."
        )
    if capped:
        notes.append(f"arrival_cv is cut to the models' limit of 2 for: {list_some(capped)}.")
    return Fit(tidy(rows), notes)
