"""The formulas of `junction` in vectorised NumPy, without the station's hump or the KLB wait."""

import numpy as np

from .blocks import in_blocks
from .sorting import move


def passes_and_handlings(fronts, tracks):
    passes = np.maximum(np.ceil((fronts - 1) / (tracks - 1)), 1)
    return passes, passes - (tracks - 1) * passes * (passes - 1) / (2 * fronts)


def wait_min(x, load, jobs):
    rate, variation = jobs / 24, 60 * (x.arrival_cv**2 + x.service_cv**2)
    idle = 1 - load
    wait = load * load * load / (2 * rate * idle * (1 - idle * x.arrival_cv))
    return np.where(load < 1, np.where(load > 0, variation * wait, 0), np.nan)


@in_blocks
@np.errstate(invalid="ignore", divide="ignore")
def compare_variants(x):
    v, m, fronts = x.variant, x.train_wagons, x.fronts
    main, lead, aux = (v == 6) | (v == 7), (v <= 2) | (v == 4), v == 8
    full, groups = (v == 4) | (v == 5) | (v >= 7), np.minimum(x.groups, fronts)
    approach = np.where(
        main, x.main_approach_m, np.where(aux, x.aux_approach_m, x.small_approach_m)
    )
    speed = np.where(main, x.main_speed_kmh, np.where(aux, x.aux_speed_kmh, x.small_speed_kmh))

    def hump(approach, speed, w, cuts):
        runs = move(approach, 0, x.speed_kmh) + move(approach + 14 * w, w, x.speed_kmh)
        return (
            runs / 60
            + 0.06 * x.push_m / x.push_speed_kmh
            + 0.84 * w / speed * (1 - 0.5 / np.maximum(cuts, 1))
        )

    humped, (passes, handlings) = (
        hump(approach, speed, m, x.cuts),
        passes_and_handlings(fronts, x.sort_tracks),
    )
    joined = np.where(full, fronts, groups)
    join = 1.8 + 0.3 * m / joined
    once = np.where(lead, x.lead_a * x.cuts + x.lead_b * m, humped + 0.06 * m)
    formation = np.where(
        v == 1,
        x.finish_b + (x.finish_e + 0.08) * m,
        once * np.where(full, handlings, 1) + join * (joined - 1),
    )
    i = np.flatnonzero(v == 7)
    formation[i] = humped[i] + 0.04 * m[i] * handlings[i] + join[i] * (fronts[i] - passes[i])
    for done in range(1, int(passes.max())):
        i = i[passes[i] > done]
        share = 1 - done * (x.sort_tracks - 1) / fronts[i]
        formation[i] += hump(x.main_approach_m, x.main_speed_kmh, m[i] * share, x.cuts * share)

    batches = np.where(v == 1, 1, groups)
    small = np.floor(fronts / batches)
    larger, station = fronts - small * batches, 0
    per_front, per_join = (x.station_a * x.cuts + x.station_b * m) / fronts, 1.8 + 0.3 * m / fronts
    for n, count in ((small, batches - larger), (small + 1, larger)):
        minutes = per_front * n * passes_and_handlings(n, x.station_tracks)[1] + per_join * (n - 1)
        station = station + np.where((n > 1) & ~full, count * minutes, 0)

    trains, hump_jobs = x.local_wagons_per_day / m, x.hump_load * 1440 / x.hump_interval_min
    had = np.where(main, x.hump_load, lead * x.lead_load)
    jobs, load = (
        np.where(main, hump_jobs, had * 1440 / x.other_job_min),
        had + trains * formation / 1440,
    )
    wait = wait_min(x, load, jobs + trains)
    station_jobs = x.station_load * 1440 / x.other_job_min + trains
    station_wait = np.where(
        station > 0, wait_min(x, x.station_load + trains * station / 1440, station_jobs), 0
    )
    spent = wait + station_wait + formation + station
    wagon_hours, loco_hours = (
        x.local_wagons_per_day * spent / 60,
        trains * (formation + station) / 60,
    )
    main_wait = np.where(main, wait, wait_min(x, x.hump_load, hump_jobs))
    transit = (
        jobs
        * np.maximum(wait - wait_min(x, had, jobs), 0)
        * (x.transit_wagons * x.wagon_hour_cost / 60)
    )
    capital = ((v == 3) | (v == 5)) * x.small_capital + aux * x.aux_capital
    operating = wagon_hours * x.wagon_hour_cost + loco_hours * x.loco_hour_cost
    return {
        "formation_min": formation,
        "station_sort_min": station,
        "device_load": load,
        "device_wait_min": wait,
        "station_wait_min": station_wait,
        "wagon_hours_per_day": wagon_hours,
        "loco_hours_per_day": loco_hours,
        "delivery_h": (main_wait + x.hump_interval_min + spent + x.transfer_min) / 60
        + x.accumulation_c / trains,
        "transit_cost_per_day": transit,
        "capital_cost": capital,
        "operating_cost_per_day": operating,
        "total_cost_per_day": operating + transit + capital * (x.capital_rate / 365),
    }
