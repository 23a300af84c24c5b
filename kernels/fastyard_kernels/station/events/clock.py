"""What the clock sends off: timetabled trains, short trains, and wagons that need no train."""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.percentiles import FINE, add_time
from ...core.status import NOISE_MIN
from ..comparison import compare_stay
from ..pools import free_cuts
from ..records import NONE, U32
from ..statistics import is_counted, mark, note_bowl, take_off
from ..tracing import CANCELLED, DUE_OUT, trace, trace_cut, trace_new_train
from ..world import World
from .classification import deadline_of, oldest_since, release, takeable_stock


@helper
def _next_departure(world: World, yard: Records) -> tuple[int, float]:
    """Return the index of the yard's next timetabled train, and when it is due to leave."""
    period, entry = divmod(yard.next_departure, yard.departure_count)
    index = yard.first_departure + entry
    return index, world.departures[index].due + period * yard.timetable_min


@helper
def schedule_timetable(world: World, yard: Records) -> None:
    """Set the timer for the cut-off of the next timetabled train."""
    index, due = _next_departure(world, yard)
    yard.timetable_at = due - world.departures[index].cutoff_min
    yard.timer_at = min(yard.timer_at, yard.timetable_at)


@helper
def _release_timetabled(world: World, yard: Records) -> None:
    """Release the next timetabled train, or cancel it if it can take too few wagons."""
    index, due = _next_departure(world, yard)
    departure = world.departures[index]
    if takeable_stock(world, departure.service, due) >= yard.min_wagons:
        number = release(world, yard, departure.service, due, departure.first_headway)
        trace(world, yard, world.trains[number], DUE_OUT, due, index)
    else:
        yard.cancelled_trains += is_counted(world, yard.now)
        nothing = world.trains[0]  # the pool's unused record stands in for the train
        nothing.wagons = 0
        trace_new_train(world, nothing)
        trace(world, yard, nothing, CANCELLED, yard.now, index)
    yard.next_departure += 1
    schedule_timetable(world, yard)


@helper
def _release_overdue(world: World, yard: Records) -> None:
    """Release each service whose deadline has come, and find the next deadline."""
    for service in range(yard.first_service, yard.stop_service):
        is_due = deadline_of(world, yard, U32(service)) <= yard.now + NOISE_MIN
        if is_due and not world.services[service].timetabled:
            release(world, yard, U32(service), -np.inf, NONE)
    yard.deadline_at = np.inf
    for service in range(yard.first_service, yard.stop_service):
        if not world.services[service].timetabled:
            yard.deadline_at = min(yard.deadline_at, deadline_of(world, yard, U32(service)))


@helper
def _remove_oldest_cut(world: World, yard: Records, track_number: int) -> None:
    """Take a track's oldest cut out of the model. It passes all later checkpoints at once."""
    track = world.tracks[track_number]
    number = world.cuts[track_number].next
    cut = world.cuts[number]
    world.cuts[track_number].next = cut.next
    track.tail = track_number if track.tail == number else track.tail
    track.stock -= cut.wagons
    track.counted -= cut.counted
    track.cuts -= 1
    take_off(yard, track, cut.wagons)
    for passing in (yard.released, yard.made, yard.left):
        mark(world, passing, cut.wagons, cut.counted, yard.now)
    yard.local_wagons += cut.counted
    yard.local_min += cut.counted * track.leaves_after_min
    add_time(world.times, FINE, yard.now - cut.born, cut.counted)
    compare_stay(world, cut, yard.now)
    trace_cut(world, yard, number, NONE, yard.now)
    free_cuts(world, number, number)


@helper
def _remove_local_wagons(world: World, yard: Records) -> None:
    """Remove the wagons that need no train and have stood for their time."""
    note_bowl(world, yard)
    yard.local_at = np.inf
    for number in range(yard.first_track, yard.stop_track):
        stay_min = world.tracks[number].leaves_after_min
        while oldest_since(world, number) + stay_min <= yard.now + NOISE_MIN:
            _remove_oldest_cut(world, yard, U32(number))
        yard.local_at = min(yard.local_at, oldest_since(world, number) + stay_min)


@routine
def run_timer(world: World, yard: Records) -> None:
    """Handle the event that `yard.timer_at` was set for, and set it for the next."""
    if yard.local_at <= yard.now + NOISE_MIN:
        _remove_local_wagons(world, yard)
    elif yard.timetable_at <= yard.now + NOISE_MIN:
        _release_timetabled(world, yard)
    else:
        _release_overdue(world, yard)
    yard.timer_at = min(yard.timetable_at, min(yard.deadline_at, yard.local_at))
