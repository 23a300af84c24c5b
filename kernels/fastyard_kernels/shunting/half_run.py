"""One shunting move from stop to stop. Lengths in m, speeds in km/h, times in s.

Source: Shmulevich and Starikov, "Features of regulation of shunting operations in the station
simulation model", 2015.
"""

from typing import NamedTuple

from ..core.arrays import LANES, Flags, Floats
from ..core.compiling import helper, kernel
from ..core.lanes import Lanes, minimum, read, sqrt, store, where


class Inputs(NamedTuple):
    length_m: Floats
    wagons: Floats
    speed_kmh: Floats
    alpha: Floats
    beta: Floats


class Outputs(NamedTuple):
    norm_time_s: Floats
    reachable_speed_kmh: Floats
    peak_speed_kmh: Floats
    time_s: Floats
    excess_s: Floats
    speed_limited: Flags
    acceleration_ms2: Floats
    delay_s: Floats


@helper
def norm_time_s(length_m: Lanes, inertia: Lanes, speed_kmh: Lanes) -> Lanes:
    """Return the time by the official norm. `inertia` is alpha + beta·wagons, in s per km/h."""
    return inertia * speed_kmh * 0.5 + 3.6 / speed_kmh * length_m


@helper
def corrected_time_s(length_m: Lanes, inertia: Lanes, speed_kmh: Lanes) -> Lanes:
    """Return the norm's time at the speed that the move actually reaches.

    If the move is too short to reach `speed_kmh`, the formula simplifies to √(7.2·length·inertia).
    """
    limited = 7.2 * length_m < inertia * speed_kmh * speed_kmh
    return where(limited, sqrt(7.2 * length_m * inertia), norm_time_s(length_m, inertia, speed_kmh))


@kernel
def half_run(given: Inputs, out: Outputs) -> None:
    for i in range(0, out.time_s.size, LANES):
        length_m, speed_kmh = read(given.length_m, i), read(given.speed_kmh, i)
        inertia = read(given.alpha, i) + read(given.beta, i) * read(given.wagons, i)
        norm_s = norm_time_s(length_m, inertia, speed_kmh)
        reachable_kmh = sqrt(7.2 * length_m / inertia)
        peak_kmh = minimum(speed_kmh, reachable_kmh)
        limited = reachable_kmh < speed_kmh
        time_s = where(limited, minimum(inertia * reachable_kmh, norm_s), norm_s)
        store(out.norm_time_s, i, norm_s)
        store(out.reachable_speed_kmh, i, reachable_kmh)
        store(out.peak_speed_kmh, i, peak_kmh)
        store(out.time_s, i, time_s)
        store(out.excess_s, i, norm_s - time_s)
        store(out.speed_limited, i, where(limited, 1, 0))
        store(out.acceleration_ms2, i, 2 / (3.6 * inertia))
        store(out.delay_s, i, inertia * peak_kmh * 0.5)
