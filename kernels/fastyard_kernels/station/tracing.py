"""Logs what happens in one replication. With empty logs, which sweeps have, nothing is done."""

import numpy as np

from ..core.arrays import Records
from ..core.compiling import helper, routine
from .records import NONE
from .world import World

# The moments of a train's life. The comments give what a moment's `detail` holds.
MOMENTS = (
    "due_in",  # its row of `World.plan`
    "arrived",  # in a network, the trace number of the train that brought it
    "entered",
    "inspection_start",
    "inspected",
    "blocked",
    "unblocked",
    "breakup_start",
    "humped",
    "cancelled",  # the index of its departure
    "due_out",  # the index of its departure
    "released",  # its service
    "took_track",
    "engine_start",
    "made_up",
    "check_start",
    "checked",
    "left",
    "reached",  # logged at the station that it left, with the station that it reaches
    "exchange_arrived",
    "barred",
    "asked",  # the link
    "link_entered",
)
DUE_IN, ARRIVED, ENTERED, INSPECTION_START, INSPECTED, BLOCKED, UNBLOCKED = range(7)
BREAKUP_START, HUMPED, CANCELLED, DUE_OUT, TRAIN_RELEASED, TOOK_TRACK, ENGINE_START = range(7, 14)
MADE_UP, CHECK_START, CHECKED, LEFT, REACHED, EXCHANGE_ARRIVED = range(14, 20)
BAR_MET, ASKED, LINK_ENTERED = range(20, len(MOMENTS))

MOMENT = np.dtype(
    [("time", "f8"), *((name, "u4") for name in ("train", "yard", "moment", "wagons", "detail"))],
    align=True,
)
# A cut as it leaves a yard's classification tracks, or ends its trip. `released` is NaN for one
# that is still on its track when the run stops. A trace number of 0 means no train.
CUT_STAY = np.dtype(
    [
        *((name, "f8") for name in ("born", "released")),
        *((name, "u4") for name in ("yard", "wagons", "counted", "leg", "inbound", "outbound")),
    ],
    align=True,
)


@helper
def trace_new_train(world: World, train: Records) -> None:
    """Give a train the next trace number. The indices of the pool are reused, so they won't do."""
    if len(world.moments):
        world.run.traced_trains += 1
        train.trace_number = world.run.traced_trains


@helper
def trace(
    world: World, yard: Records, train: Records, moment: int, time: float, detail: int
) -> None:
    if len(world.moments):
        _log_moment(world, yard, train, np.int64(moment), time, np.int64(detail))


@routine
def _log_moment(
    world: World, yard: Records, train: Records, moment: int, time: float, detail: int
) -> None:
    run = world.run
    if run.traced_moments == len(world.moments):
        run.full = 1
        return
    row = world.moments[run.traced_moments]
    row.time = time
    row.train = train.trace_number
    row.yard = yard.number
    row.moment = moment
    row.wagons = train.wagons
    row.detail = detail
    run.traced_moments += 1


@helper
def trace_cut(world: World, yard: Records, number: int, outbound: int, released: float) -> None:
    if len(world.moments):
        _log_cut(world, yard, np.int64(number), np.int64(outbound), released)


@routine
def _log_cut(world: World, yard: Records, number: int, outbound: int, released: float) -> None:
    run = world.run
    if run.traced_cuts == len(world.cut_stays):
        run.full = 1
        return
    cut = world.cuts[number]
    row = world.cut_stays[run.traced_cuts]
    row.born = cut.born
    row.released = released
    row.yard = yard.number
    row.wagons = cut.wagons
    row.counted = cut.counted
    row.leg = cut.leg
    row.inbound = world.inbound_trains[number]
    row.outbound = outbound
    run.traced_cuts += 1


@routine
def trace_standing_cuts(world: World, yard: Records) -> None:
    """Log the cuts that are still on the yard's tracks."""
    for track in range(yard.first_track, yard.stop_track if len(world.moments) else 0):
        cut = np.uint32(track)  # the sentinel
        for _ in range(world.tracks[track].cuts):
            cut = world.cuts[cut].next
            trace_cut(world, yard, cut, NONE, np.nan)
