"""Eight ways to sort local wagons in a junction. Each lane is one point; times are in minutes.

A front is a loading point at the freight station. A full sort orders a train by front, and a
partial sort only by groups of fronts. The variants and formulas are in docs/models/junction.md.

Source: Austniyazova, "Method of calculating the indicators of variants of local wagon flow
processing in a railway junction". The formulas of the criteria are ours.
"""

from typing import NamedTuple

from ..core.arrays import LANES, Floats
from ..core.compiling import helper, kernel
from ..core.lanes import (
    Lanes,
    Mask,
    any_lane,
    ceil,
    floor,
    maximum,
    minimum,
    read,
    splat,
    store,
    where,
)
from ..core.status import FULL_LOAD, OK, OUT_OF_RANGE, OVERLOADED
from ..queues.queue_formula import klb_queue_trains, norm_wait_min
from .humping import Hump, hump_of, humping_min


class Inputs(NamedTuple):
    variant: Floats
    local_wagons_per_day: Floats
    train_wagons: Floats
    cuts: Floats
    fronts: Floats
    groups: Floats
    sort_tracks: Floats
    station_tracks: Floats
    station_hump: Floats
    transfer_min: Floats
    lead_a: Floats
    lead_b: Floats
    station_a: Floats
    station_b: Floats
    finish_b: Floats
    finish_e: Floats
    arrival_cv: Floats
    service_cv: Floats
    wait_method: Floats
    accumulation_c: Floats
    speed_kmh: Floats
    push_m: Floats
    push_speed_kmh: Floats
    small_approach_m: Floats
    small_speed_kmh: Floats
    main_approach_m: Floats
    main_speed_kmh: Floats
    aux_approach_m: Floats
    aux_speed_kmh: Floats
    hump_load: Floats
    hump_interval_min: Floats
    lead_load: Floats
    station_load: Floats
    other_job_min: Floats
    transit_wagons: Floats
    wagon_hour_cost: Floats
    loco_hour_cost: Floats
    small_capital: Floats
    aux_capital: Floats
    capital_rate: Floats


class Outputs(NamedTuple):
    formation_min: Floats
    station_sort_min: Floats
    device_load: Floats
    device_wait_min: Floats
    station_wait_min: Floats
    wagon_hours_per_day: Floats
    loco_hours_per_day: Floats
    delivery_h: Floats
    transit_cost_per_day: Floats
    capital_cost: Floats
    operating_cost_per_day: Floats
    total_cost_per_day: Floats
    status: Floats


class Train(NamedTuple):
    wagons: Lanes
    cuts: Lanes
    fronts: Lanes
    groups: Lanes


@helper
def _hump(given: Inputs, i: int, approach_m: Lanes, humping_kmh: Lanes) -> Hump:
    push_m, push_kmh = read(given.push_m, i), read(given.push_speed_kmh, i)
    hump: Hump = hump_of(approach_m, read(given.speed_kmh, i), push_m, push_kmh, humping_kmh)
    return hump


@helper
def _passes(fronts: Lanes, tracks: Lanes) -> tuple[Lanes, Lanes]:
    """Return the passes needed to sort these fronts, and the mean number of passes per wagon.

    Each pass keeps one track for the wagons that are still unsorted.
    """
    passes = maximum(ceil((fronts - 1) / (tracks - 1)), 1)
    return passes, passes - (tracks - 1) * passes * (passes - 1) / (2 * fronts)


@helper
def _formation_min(given: Inputs, i: int, train: Train, variant: Lanes, full: Mask) -> Lanes:
    """Return the time to form one train at the sorting station. `full` marks a full sort."""
    wagons, cuts, fronts, groups = train
    main, aux = (variant == 6) | (variant == 7), variant == 8
    approach_m = where(aux, read(given.aux_approach_m, i), read(given.small_approach_m, i))
    humping_kmh = where(aux, read(given.aux_speed_kmh, i), read(given.small_speed_kmh, i))
    approach_m = where(main, read(given.main_approach_m, i), approach_m)
    hump = _hump(given, i, approach_m, where(main, read(given.main_speed_kmh, i), humping_kmh))
    humped_min = humping_min(hump, wagons, cuts)
    tracks = read(given.sort_tracks, i)
    on_lead = read(given.lead_a, i) * cuts + read(given.lead_b, i) * wagons
    one_pass = where((variant == 2) | (variant == 4), on_lead, humped_min + 0.06 * wagons)
    passes, handlings = _passes(fronts, tracks)
    joined = where(full, fronts, groups)
    join_min = 1.8 + 0.3 * wagons / joined
    minutes = one_pass * where(full, handlings, 1) + join_min * (joined - 1)
    if any_lane(variant == 7):
        repeated = humped_min + 0.04 * wagons * handlings + join_min * (fronts - passes)
        passes_done = 1
        share_per_pass = (tracks - 1) / fronts
        while any_lane((variant == 7) & (passes > passes_done)):
            share = maximum(1 - passes_done * share_per_pass, 0)
            repeated += where(
                passes > passes_done, humping_min(hump, wagons * share, cuts * share), 0
            )
            passes_done += 1
        minutes = where(variant == 7, repeated, minutes)
    finishing = read(given.finish_b, i) + (read(given.finish_e, i) + 0.08) * wagons
    return where(variant == 1, finishing, minutes)


@helper
def _batch_min(given: Inputs, i: int, train: Train, fronts: Lanes) -> Lanes:
    """Return the freight station's time to sort the wagons for `fronts` of the train's fronts."""
    share = fronts / train.fronts
    wagons, cuts = train.wagons * share, train.cuts * share
    one_pass = read(given.station_a, i) * cuts + read(given.station_b, i) * wagons
    if any_lane(read(given.station_hump, i) > 0):
        hump = _hump(given, i, read(given.small_approach_m, i), read(given.small_speed_kmh, i))
        humped = humping_min(hump, wagons, cuts) + 0.06 * wagons
        one_pass = where(read(given.station_hump, i) > 0, humped, one_pass)
    joining = (1.8 + 0.3 * train.wagons / train.fronts) * (fronts - 1)
    return where(
        fronts > 1, one_pass * _passes(fronts, read(given.station_tracks, i))[1] + joining, 0
    )


@helper
def _station_min(given: Inputs, i: int, train: Train, batches: Lanes) -> Lanes:
    """Return the freight station's time for a train whose fronts are split evenly into batches."""
    small_fronts = floor(train.fronts / batches)
    larger_batches = train.fronts - small_fronts * batches
    minutes = (batches - larger_batches) * _batch_min(given, i, train, small_fronts)
    return minutes + larger_batches * _batch_min(given, i, train, small_fronts + 1)


@helper
def _wait_min(given: Inputs, i: int, load: Lanes, jobs_per_day: Lanes) -> Lanes:
    """Return the mean wait for a single server, by the formula that `wait_method` chooses."""
    arrival_cv, service_cv = read(given.arrival_cv, i), read(given.service_cv, i)
    one = splat(1)
    # The norm's first formula is used at every load. Switching to the second at load 0.8 would
    # make the wait jump down, and distort the comparison of variants.
    wait_min = norm_wait_min(load, jobs_per_day * (1 / 24), one, arrival_cv, service_cv, one > 0)
    by_klb = read(given.wait_method, i) > 0
    if any_lane(by_klb):
        queue = klb_queue_trains(load, one, arrival_cv * arrival_cv, service_cv * service_cv)
        wait_min = where(by_klb, queue * 1440 / jobs_per_day, wait_min)
    return where(load > 1e-30, wait_min, 0)


@kernel
def junction(given: Inputs, out: Outputs) -> None:
    for i in range(0, out.status.size, LANES):
        variant = read(given.variant, i)
        flow = read(given.local_wagons_per_day, i)
        wagons = read(given.train_wagons, i)
        fronts = read(given.fronts, i)
        train = Train(wagons, read(given.cuts, i), fronts, minimum(read(given.groups, i), fronts))
        full = (variant == 4) | (variant == 5) | (variant >= 7)
        formation_min = _formation_min(given, i, train, variant, full)
        station_min = splat(0)
        if any_lane(~full):
            station_min = where(
                full, 0, _station_min(given, i, train, where(variant == 1, 1, train.groups))
            )

        trains = flow / wagons
        other_jobs = 1440 / read(given.other_job_min, i)  # a day, at a load of 1
        hump_load, interval_min = read(given.hump_load, i), read(given.hump_interval_min, i)
        on_main, on_lead = (variant == 6) | (variant == 7), (variant <= 2) | (variant == 4)
        hump_jobs = hump_load * 1440 / interval_min
        load_before = where(on_main, hump_load, where(on_lead, read(given.lead_load, i), 0))
        jobs_before = where(on_main, hump_jobs, load_before * other_jobs)
        device_load = load_before + trains * formation_min * (1 / 1440)
        device_wait = _wait_min(given, i, device_load, jobs_before + trains)
        rise_min = device_wait - _wait_min(given, i, load_before, jobs_before)
        hump_wait = where(on_main, device_wait, _wait_min(given, i, hump_load, hump_jobs))
        station_load = read(given.station_load, i) + trains * station_min * (1 / 1440)
        station_jobs = read(given.station_load, i) * other_jobs + trains
        station_wait = where(station_min > 0, _wait_min(given, i, station_load, station_jobs), 0)

        working_min = formation_min + station_min
        spent_min = device_wait + station_wait + working_min
        wagon_hours = flow * spent_min * (1 / 60)
        loco_hours = trains * working_min * (1 / 60)
        delivery_min = hump_wait + interval_min + spent_min + read(given.transfer_min, i)
        delivery_h = delivery_min * (1 / 60) + read(given.accumulation_c, i) / trains
        wagon_hour_cost = read(given.wagon_hour_cost, i)
        transit = (
            jobs_before
            * read(given.transit_wagons, i)
            * maximum(0, rise_min)
            * (1 / 60)
            * wagon_hour_cost
        )
        small_humps = where((variant == 3) | (variant == 5), 1, 0)
        small_humps += where(station_min > 0, read(given.station_hump, i), 0)
        capital = small_humps * read(given.small_capital, i) + where(
            variant == 8, read(given.aux_capital, i), 0
        )
        operating = wagon_hours * wagon_hour_cost + loco_hours * read(given.loco_hour_cost, i)
        total = operating + transit + capital * read(given.capital_rate, i) * (1 / 365)
        others = maximum(hump_load, read(given.lead_load, i))
        overloaded = maximum(maximum(device_load, station_load), others) >= FULL_LOAD

        store(out.formation_min, i, formation_min)
        store(out.station_sort_min, i, station_min)
        store(out.device_load, i, device_load)
        store(out.device_wait_min, i, device_wait)
        store(out.station_wait_min, i, station_wait)
        store(out.wagon_hours_per_day, i, wagon_hours)
        store(out.loco_hours_per_day, i, loco_hours)
        store(out.delivery_h, i, delivery_h)
        store(out.transit_cost_per_day, i, transit)
        store(out.capital_cost, i, capital)
        store(out.operating_cost_per_day, i, operating)
        store(out.total_cost_per_day, i, total)
        store(
            out.status,
            i,
            where(overloaded, OVERLOADED, where(total + delivery_h >= 0, OK, OUT_OF_RANGE)),
        )
