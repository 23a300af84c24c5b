"""Mean waits and queue lengths from formulas. Each lane is one point.

`load` is the utilisation of a server. A value is NaN where its formula doesn't apply.

Source: Akulinichev's formulas as Austniyazova gives them, and the fit of [R]. How we read both is
in docs/departures.md, and the formulas are in docs/models/queue_formula.md.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import LANES, Floats
from ..core.compiling import helper, kernel
from ..core.elementary import decay, whole_power
from ..core.lanes import Lanes, Mask, any_lane, read, splat, store, where
from ..core.status import FULL_LOAD, NOISE, OK, OUT_OF_RANGE, OVERLOADED


class Inputs(NamedTuple):
    trains_per_day: Floats
    service_min: Floats
    servers: Floats
    arrival_cv: Floats
    service_cv: Floats


class Outputs(NamedTuple):
    load: Floats
    wait_min: Floats
    wait_klb_min: Floats
    queue_fit_trains: Floats
    status: Floats


@helper
def norm_wait_min(
    load: Lanes, per_hour: Lanes, servers: Lanes, arrival_cv: Lanes, service_cv: Lanes, light: Mask
) -> Lanes:
    """Return the mean wait by Akulinichev's first formula where `light` is set, else his second.

    `per_hour` is the arrival rate. With `arrival_cv` above 1 the first formula's denominator can
    reach zero, so neither formula is used there and the result is NaN.
    """
    variation = arrival_cv * arrival_cv + service_cv * service_cv
    offered = load * servers
    spread = (servers - 1) * (servers - 2) + load * (2 * (servers - 1) + offered)
    k = 1.005 + 0.003 * per_hour
    power = whole_power(arrival_cv, servers)
    numerator = where(light, load * load * load, 0.353 * k)
    denominator = where(
        light,
        2 * per_hour * (1 - load) * (1 - (1 - load) * power),
        (per_hour + 0.27) * (1.042 - k * load),
    )
    wait_min = 60 * offered * offered * numerator * variation / (spread * denominator)
    holds = (denominator > NOISE * per_hour) & (load < FULL_LOAD) & (arrival_cv <= 1 + NOISE)
    return where(holds, wait_min, np.nan)


@helper
def klb_queue_trains(load: Lanes, servers: Lanes, arrival_scv: Lanes, service_scv: Lanes) -> Lanes:
    """Return the mean queue length by Allen–Cunneen, with Krämer and Langenbach-Belz's correction.

    An `scv` is a squared coefficient of variation.
    """
    blocked = splat(1)
    server = 1
    while any_lane(servers >= server):  # the recursion for the Erlang B blocking probability
        carried = load * servers * blocked
        blocked = where(servers >= server, carried / (server + carried), blocked)
        server += 1
    waiting = blocked / (1 - load * (1 - blocked))  # Erlang C: the probability of waiting
    variation = arrival_scv + service_scv
    regular = 1 - arrival_scv  # positive where arrivals are more regular than Poisson ones
    numerator = (1 - load) * regular * where(regular >= 0, -2 * regular, 1)
    denominator = where(regular >= 0, 3 * load * variation, arrival_scv + 4 * service_scv)
    queue = waiting * load / (1 - load) * variation * 0.5 * decay(numerator / denominator)
    return where(load < FULL_LOAD, queue, np.nan)


@helper
def _fitted_queue_trains(load: Lanes, per_service_hour: Lanes) -> Lanes:
    """Return the mean queue per server by the piecewise fit of [R], which holds up to load 1.2."""
    light = 0.1 * load * (per_service_hour + 0.75)
    heavy = 2 * (load * load - load + 0.2) * (per_service_hour + 0.75)
    over = 20 * (load * load - 1.75 * load + 0.77) * per_service_hour
    over += 15 * (load * load - 2.3 * load + 1.32)
    queue = where(load <= 0.8, light, where(load <= 1, heavy, over))
    return where((load <= 1.2 + NOISE) & (queue >= 0), queue, np.nan)


@kernel
def queue_formula(given: Inputs, out: Outputs) -> None:
    for i in range(0, out.load.size, LANES):
        per_day = read(given.trains_per_day, i)
        service_min = read(given.service_min, i)
        arrival_cv, service_cv = read(given.arrival_cv, i), read(given.service_cv, i)
        servers = read(given.servers, i)
        load = per_day * service_min / (1440 * servers)
        wait_min = norm_wait_min(
            load, per_day / 24, servers, arrival_cv, service_cv, load <= 0.8 + NOISE
        )
        queue = klb_queue_trains(load, servers, arrival_cv * arrival_cv, service_cv * service_cv)
        store(out.load, i, load)
        store(out.wait_min, i, wait_min)
        store(out.wait_klb_min, i, queue * 1440 / per_day)
        store(out.queue_fit_trains, i, servers * _fitted_queue_trains(load, 60 / service_min))
        store(
            out.status,
            i,
            where(load >= FULL_LOAD, OVERLOADED, where(wait_min >= 0, OK, OUT_OF_RANGE)),
        )
