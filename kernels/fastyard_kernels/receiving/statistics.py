"""Accumulates statistics from the yard's log: waits per train, and averages over time.

The counted period runs from time 0 to `end_min`. A train is counted if it arrives in that period.
"""

from ..core.arrays import LANES, Floats, Records
from ..core.compiling import helper, routine
from ..core.lanes import (
    Lanes,
    add_to_row,
    any_lane,
    maximum,
    minimum,
    ring_row,
    row,
    set_ring_row,
    set_row,
    splat,
    where,
)
from ..core.status import NOISE_MIN
from .records import BLOCK_TRAINS, Yard
from .service import working_teams

PER_TRAIN = (
    *("window_hold_min", "approach_wait_min", "inspection_wait_min", "share_held"),
    *("hump_wait_min", "dwell_min"),
)
PER_MINUTE = ("inspection_queue_trains", "hump_queue_trains", "tracks_mean")
FIGURES = (*PER_TRAIN, *PER_MINUTE, "tracks_peak", "trains_counted")
HOLD, APPROACH, INSPECTION, HELD, HUMP, DWELL = range(6)
INSPECTION_QUEUE, HUMP_QUEUE, TRACKS, PEAK, TRAINS = range(6, 11)
PROFILES = ("inspection_queue_profile", "hump_queue_profile", "tracks_profile", "arrivals_profile")


@helper
def _counted(time: Lanes, end_min: float) -> Lanes:
    return (time >= -NOISE_MIN) & (time < end_min - NOISE_MIN)


@helper
def _within(time: Lanes, end_min: float) -> Lanes:
    """Clamp a time to the counted period."""
    return minimum(maximum(time, 0), end_min)


@routine
def tally_block(yard: Yard, first: int, end_min: float) -> None:
    """Add one block to yard.sums[figure, lane], and write its dwells to `yard.dwells`.

    A train that is not counted gets a dwell of 0.
    """
    sums = yard.sums
    hold = approach = inspection = held = queue = splat(0)
    for i in range(BLOCK_TRAINS):
        arrived, entered = row(yard.arrived, i), row(yard.entered, i)
        started = row(yard.inspected_from, i)
        counted = _counted(arrived, end_min)
        hold += where(counted, arrived - row(yard.due, i), 0)
        approach += where(counted, entered - arrived, 0)
        held += where(counted & (entered > arrived + NOISE_MIN), 1, 0)
        inspection += where(counted, started - entered, 0)
        queue += _within(started, end_min) - _within(entered, end_min)
    add_to_row(sums, HOLD, hold)
    add_to_row(sums, APPROACH, approach)
    add_to_row(sums, HELD, held)
    add_to_row(sums, INSPECTION, inspection)
    add_to_row(sums, INSPECTION_QUEUE, queue)
    hump = dwell = trains = queue = splat(0)
    for i in range(BLOCK_TRAINS):
        arrived, ready = row(yard.humped_arrived, i), row(yard.ready, i)
        started = row(yard.humped_from, i)
        counted = _counted(arrived, end_min)
        stay = where(counted, ring_row(yard.departures, first + i) - arrived, 0)
        set_row(yard.dwells, i, stay)
        dwell += stay
        hump += where(counted, started - ready, 0)
        trains += where(counted, 1, 0)
        queue += _within(started, end_min) - _within(ready, end_min)
    add_to_row(sums, HUMP, hump)
    add_to_row(sums, DWELL, dwell)
    add_to_row(sums, TRAINS, trains)
    add_to_row(sums, HUMP_QUEUE, queue)


@routine
def tally_tracks(point: Records, yard: Yard, first: int, end_min: float, more_than: Floats) -> None:
    """Add to more_than[k, lane] the block's time with more than k tracks in use.

    Between entries n and n + 1, more than k tracks are in use until departure n − k. Departure n is
    computed `teams` steps after entry n, so the entries are kept in a ring buffer.
    """
    teams = working_teams(point)
    entries = yard.entries
    for i in range(BLOCK_TRAINS):
        set_ring_row(entries, first + i, _within(row(yard.entered, i), end_min))
    for k in range(point.tracks):
        before = minutes = row(more_than, k)
        stop = ring_row(entries, first - teams)
        for step in range(first, first + BLOCK_TRAINS):
            start, stop = stop, ring_row(entries, step - teams + 1)
            span = minimum(ring_row(yard.departures, step - k), stop) - start
            minutes = where(span > NOISE_MIN, minutes + span, minutes)
        if not any_lane(minutes > before):
            break
        set_row(more_than, k, minutes)


@routine
def _add_span(hours: Floats, start: float, stop: float, end_min: float) -> None:
    """Add the counted minutes from `start` to `stop` to the hours of the day that they fall in."""
    start, stop = max(start, 0.0), min(stop, end_min)
    whole_days = (stop - start) // 1440
    if whole_days > 0:
        for hour in range(24):
            hours[hour] += 60 * whole_days
        start += 1440 * whole_days
    hour = int(start / 60)
    while start < stop:
        until = min(60.0 * (hour + 1), stop)
        hours[hour % 24] += until - start
        start = until
        hour += 1


@routine
def tally_profiles(
    point: Records, yard: Yard, first: int, end_min: float, profiles: Floats
) -> None:
    """Add one block to profiles[lane, profile, hour], in train-minutes. An arrival counts as 60."""
    ring_size = len(yard.entries)
    teams = working_teams(point)
    for lane in range(LANES):
        lane_profiles = profiles[lane]
        for i in range(BLOCK_TRAINS):
            _add_span(
                lane_profiles[0], yard.entered[i, lane], yard.inspected_from[i, lane], end_min
            )
            _add_span(lane_profiles[1], yard.ready[i, lane], yard.humped_from[i, lane], end_min)
            # Pairing the n-th entry with the n-th departure gives the right number of tracks in
            # use, even if they are different trains.
            entered = yard.entries[(first + i - teams) % ring_size, lane]
            _add_span(
                lane_profiles[2], entered, yard.departures[(first + i) % ring_size, lane], end_min
            )
            if 0 <= yard.arrived[i, lane] + NOISE_MIN < end_min:
                lane_profiles[3, int((yard.arrived[i, lane] + NOISE_MIN) / 60) % 24] += 60
