"""The two bundles that the vectorised kernel uses besides the world, and their record types.

A step numbers the break-ups in the order in which they happen. A turn numbers the outbound trains
in the order of release. A group is LANES replications, and a lane is one replication of a group.
A piece is the wagons that one break-up gives to one outbound train.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Integers, Records, Singles

NEVER = 2**16 - 1  # a step that is never reached

PIECE = np.dtype([("step", "u2"), ("wagons", "u2")])

# One outbound train.
OUTBOUND = np.dtype(
    [
        ("first_piece", "u4"),  # its other pieces follow this one
        ("track", "u2"),
        ("wagons", "u2"),
        ("stock", "u2"),  # the wagons that it takes from the track's initial stock
        ("first_step", "u2"),  # the step of its first piece
        ("last_step", "u2"),  # the step of its last piece, which releases it
        # The step at which its wagons and those behind them would overflow one physical track,
        # if the train had not been pulled out by then.
        ("spill_step", "u2"),
    ]
)

LOG_HEADER = np.dtype(
    [
        # The caller sets these two.
        ("runout_steps", "i8"),  # the steps to simulate after the last counted train
        ("skips_short_dwells", "i8"),  # 1 if dwells below `timed_from_min` may go untimed
        # The kernel sets the rest.
        ("steps", "i8"),  # the rows in use, in tables by step
        ("turns", "i8"),  # the rows in use, in tables by turn
        ("departure_levels", "i8"),  # the rows in use in `TimeLog.departing`
        ("timed_from_min", "f8"),  # every dwell at least this long is in its right bin
    ]
)

# The rows of `TimeLog.counted_steps`. Trains overtake each other in the inspection, so counted and
# uncounted trains are mixed near both ends of the counted days.
ALL_COUNTED_FROM = 0  # from this step on, no train arrived in the warm-up
ALL_COUNTED_STOP = 1  # the first step whose train arrived after the counted days
FIRST_COUNTED = 2  # the first step whose train arrived after the warm-up
COUNTED_STEP_ROWS = 3

# The rows of `TimeLog.work`. Each becomes the yard's field of the same name.
WORK_ROWS = 4
OUTBOUND_TRAINS, MAKEUP_MIN, TIMED_BREAKUPS, BREAKUP_MIN = range(WORK_ROWS)

# The first axis of `TimeLog.marks`: the checkpoints.
CHECKPOINTS = 5
ARRIVED, HUMPED, RELEASED, MADE, LEFT = range(CHECKPOINTS)
# Its second axis. Four of the sums are the fields of PASSING with the same names. LATEST is the
# time at which the last counted wagon passed.
MARK_SUMS = 5
COUNTED, COUNTED_MIN, SINCE_MIN, WITHIN, LATEST = range(MARK_SUMS)


class SortingCache(Protocol):
    """Which wagons leave by which train, and the random normals. Points of a sweep share both.

    The cache has places for several groups, and a slot for each of their replications:
    slot = place × LANES + lane. The groups that don't fit take turns in the last place.
    """

    held: Integers  # [place]: the group that it holds, or −1
    normals: Singles  # [place, stream, position × LANES + lane]: standard normal draws
    stocks: Integers  # [slot, track]: the initial stock, in wagons
    cuts: NDArray[np.uint16]  # [slot, step]: the number of cuts in the inbound train
    pieces: Records  # [slot, piece] PIECE, by track and then by step
    trains: Records  # [slot, turn] OUTBOUND, followed by one whose `last_step` is NEVER

    # Scratch space for sorting one replication.
    entries: NDArray[np.uint32]  # its inbound trains, as `inbound_cuts.py` describes
    next_pieces: Integers  # [turn]: the piece that follows the train's last
    first_pieces: Integers  # [track]: the first piece of the train that is gathering
    stocks_left: Integers  # [track]: the initial stock that no train has taken yet


class TimeLog(Protocol):
    """The times of one group of replications, in minutes, and the sums that are made from them."""

    header: Records  # one LOG_HEADER

    # Buffers for one block of BLOCK_TRAINS trains.
    drawn: Singles  # [stream, train × LANES + lane]: gamma times with mean 1
    humpings: Floats  # [train × LANES + lane]: the durations of the break-ups

    # The inbound trains. Each table is [step, lane].
    breakup_means: Floats  # the mean duration of the break-up
    arrived: Floats  # the arrival
    humped: Floats  # the end of the break-up
    earliest: Floats  # the earliest arrival among this step and all later ones

    # The outbound trains. Each table is [turn, lane].
    released: Floats  # the release
    makeup_means: Floats  # the mean duration of the make-up
    pulled: Floats  # the start of the make-up
    made: Floats  # the end of the make-up, or ∞ if it is not logged
    left: Floats  # the departure, or ∞ if it is not logged
    wagons: Floats  # the train's wagons. `sum_passings` then reuses this table by step
    counted: Floats  # its counted wagons, and reused in the same way

    # The same ends of make-ups and departures in order of time, as [row, lane], each with its
    # train's turn. The first rows hold placeholder trains: one for each engine, and in the
    # departures one more for each team.
    makeups: Floats
    makeup_turns: Floats
    departures: Floats
    departure_turns: Floats

    # The state of the servers, as [server, lane]: when each is next free, the soonest first, and
    # the turn of its train.
    engine_free: Floats
    engine_turns: Floats
    team_free: Floats
    team_turns: Floats
    inspections: Floats  # [row, lane]: a ring buffer of departure inspection times with mean 1

    # Figures for the whole group.
    counted_steps: Floats  # [COUNTED_STEP_ROWS, lane]
    work: Floats  # [WORK_ROWS, lane]
    marks: Floats  # [CHECKPOINTS, MARK_SUMS, lane]
    departing: Floats  # [k, lane]: the minutes with more than k departure tracks in use
    track_waits: Floats  # [1, lane]: the trains that waited for a departure track

    # Scratch space for one replication.
    spills: NDArray[np.int32]  # the change in tracks in use: at [step], and [steps + 1 + turn]
    last_turns: Integers  # [track]: the turn of its previous train, or −1
