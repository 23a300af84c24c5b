"""Tallies the stays that are compared with a yard's records. Without records, nothing is done."""

from ..core.arrays import Records
from ..core.compiling import helper, routine
from ..core.percentiles import add_time
from ..core.status import NOISE_MIN
from .world import World

# From arrival to departure, from arrival to the end of the break-up, and from there to departure.
DURATIONS = ("dwell", "receiving", "after_hump")
DURATION_COUNT = len(DURATIONS)
PERIODS = ("fitting", "checking")
NOT_COMPARED = -1  # in place of a period
FINENESS = 8  # a bin of `World.stay_times` is at most 0.4% wide


@helper
def compare_stay(world: World, cut: Records, now: float) -> None:
    """Tally a cut that leaves the yard now."""
    if len(world.day_periods) and cut.counted:
        _tally_stay(world, cut, now)


@routine
def _tally_stay(world: World, cut: Records, now: float) -> None:
    day = min(int((cut.born + NOISE_MIN) / 1440), len(world.day_periods) - 1)
    period = world.day_periods[day]
    if period == NOT_COMPARED:
        return
    section = world.run.section
    minutes = now - cut.born, cut.since - cut.born, now - cut.since
    # A cut moved on by one leg when it landed.
    for i in range(world.compared_durations[cut.leg - 1]):
        histogram = world.stay_times[section, period * DURATION_COUNT + i]
        add_time(histogram, FINENESS, minutes[i], cut.counted)
        world.day_wagons[section, day, i] += cut.counted
        world.day_minutes[section, day, i] += cut.counted * minutes[i]
