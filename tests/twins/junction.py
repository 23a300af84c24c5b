"""The junction's variants, one branch each, with passes and batches counted out."""

import math
from types import SimpleNamespace

from .shunting import half_run_s


def pass_shares(fronts, tracks):
    """The share of the wagons in each pass: all but one track finish a front, and the last all."""
    shares, left = [1.0], fronts
    while left > tracks:
        left -= tracks - 1
        shares.append(left / fronts)
    return shares


def wait_min(x, load, jobs_per_day):
    if load == 0:
        return 0.0
    rate, a, s = jobs_per_day / 24, x.arrival_cv**2, x.service_cv**2
    if x.wait_method == "klb":
        factor = math.exp(-2 * (1 - load) * (1 - a) ** 2 / (3 * load * (a + s)))
        return 60 * load**2 / (1 - load) / rate * (a + s) / 2 * factor
    return 60 * load**3 * (a + s) / (2 * rate * (1 - load) * (1 - (1 - load) * x.arrival_cv))


def criteria(**inputs):
    """None where something is overloaded."""
    x = SimpleNamespace(**inputs)
    m, groups, flow = x.train_wagons, min(x.groups, x.fronts), x.local_wagons_per_day

    def hump(w, device):
        approach, speed = inputs[f"{device}_approach_m"], inputs[f"{device}_speed_kmh"]
        runs = sum(half_run_s(approach + 14 * n, n, x.speed_kmh, capped=True) for n in (0, w)) / 60
        rolling = 0.06 * 14 * w / speed * (1 - 1 / (2 * max(1, x.cuts * w / m)))
        return runs + 0.06 * x.push_m / x.push_speed_kmh + rolling

    def join(n):
        return 1.8 * (n - 1) + 0.3 * m * (n - 1) / n

    def batch(n):
        w, c = m * n / x.fronts, x.cuts * n / x.fronts
        once = hump(w, "small") + 0.06 * w if x.station_hump else x.station_a * c + x.station_b * w
        return once * sum(pass_shares(n, x.station_tracks)) + (1.8 + 0.3 * w / n) * (n - 1)

    lead, shares = x.lead_a * x.cuts + x.lead_b * m, pass_shares(x.fronts, x.sort_tracks)
    formation = {
        1: x.finish_b + x.finish_e * m + 0.08 * m,
        2: lead + join(groups),
        3: hump(m, "small") + 0.06 * m + join(groups),
        4: lead * sum(shares) + join(x.fronts),
        5: (hump(m, "small") + 0.06 * m) * sum(shares) + join(x.fronts),
        6: hump(m, "main") + 0.06 * m + join(groups),
        7: sum(hump(m * s, "main") + 0.04 * m * s for s in shares)
        + (1.8 + 0.3 * m / x.fronts) * (x.fronts - len(shares)),
        8: (hump(m, "aux") + 0.06 * m) * sum(shares) + join(x.fronts),
    }[x.variant]
    batches = {1: 1, 2: groups, 3: groups, 6: groups}.get(x.variant, 0)
    sizes = [len(range(i, x.fronts, batches)) for i in range(batches)]
    station = sum(batch(n) for n in sizes if n > 1)

    trains = flow / m
    had, job = (
        (x.hump_load, x.hump_interval_min)
        if x.variant in (6, 7)
        else (x.lead_load, x.other_job_min)
    )
    had = 0 if x.variant in (3, 5, 8) else had
    load, station_load = had + trains * formation / 1440, x.station_load + trains * station / 1440
    if max(load, station_load, x.hump_load) >= 1:
        return None
    jobs = had * 1440 / job
    wait = wait_min(x, load, jobs + trains)
    station_jobs = x.station_load * 1440 / x.other_job_min + trains
    minutes = (
        wait + formation + station + (wait_min(x, station_load, station_jobs) if station else 0)
    )
    main_wait = (
        wait
        if x.variant in (6, 7)
        else wait_min(x, x.hump_load, x.hump_load * 1440 / x.hump_interval_min)
    )
    wagon_hours, loco_hours = flow * minutes / 60, trains * (formation + station) / 60
    capital = {3: x.small_capital, 5: x.small_capital, 8: x.aux_capital}.get(x.variant, 0)
    rise = max(0, wait - wait_min(x, had, jobs))
    return {
        "wagon_hours_per_day": wagon_hours,
        "loco_hours_per_day": loco_hours,
        "delivery_h": (main_wait + x.hump_interval_min + minutes + x.transfer_min) / 60
        + x.accumulation_c * m / flow,
        "transit_cost_per_day": jobs * x.transit_wagons * rise / 60 * x.wagon_hour_cost,
        "capital_cost": capital + (x.small_capital if x.station_hump and station else 0),
        "operating_cost_per_day": wagon_hours * x.wagon_hour_cost + loco_hours * x.loco_hour_cost,
    }
