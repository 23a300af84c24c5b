"""The bundle of arrays that the kernels of whole yards work on, and the names of its axes."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Integers, Records, Singles

# The rows of `World.levels`. A level is a whole number that changes over time.
LEVEL_COUNT = 3
BOWL_WAGONS, TRACKS_USED, DEPARTURE_TRACKS = range(LEVEL_COUNT)

# The columns of `World.percentiles`. Each holds a 95th percentile.
P95_TIME = 0  # minutes of a wagon's dwell in a single yard, or of its trip in a network
P95_BOWL_WAGONS = 1  # wagons on the classification tracks
P95_TRACKS_USED = 2  # classification tracks in use
P95_DEPARTURE_TRACKS = 3  # departure tracks in use
P95_FIRST_FLOW = 4  # minutes of the first flow's trip, followed by a column for each other flow

# The first rows of `World.history`. The rest belong to the yards' passings.
UNUSED_ROW, LINE_HOLD_ROW, FIRST_PASSING_ROW = range(3)

# The last axis of `World.flow_sums`.
FLOW_WAGONS, FLOW_MINUTES = range(2)
FLOW_ON_TIME = 1  # in `World.on_time`

# The last axis of `World.service_sums`.
SERVICE_TRAINS, SERVICE_WAGONS = range(2)


class World(Protocol):
    """The inputs, the state and the results of one point. `build_world` makes this `Bundle`.

    Each comment gives the array's axes and, in capitals, its record type.
    """

    # Tables that the kernels only read.
    fresh_yards: Records  # [yard] YARD, as each replication starts
    fresh_tracks: Records  # [track] TRACK, as each replication starts
    blank_train: Records  # [1] TRAIN, all 0
    stocks: Records  # [track] STOCK
    services: Records  # [service] SERVICE
    members: Records  # [member] MEMBER
    track_services: NDArray[np.uint32]  # the services that each track releases, track after track
    legs: Records  # [leg] LEG. In a single yard the first legs have their tracks' indices
    picks: Records  # [cell] PICK: all the alias tables, one after another
    plan: Records  # [inbound train of the timetable] PLANNED, or one row that serves every train
    departures: Records  # [train] DEPARTURE: each yard's timetable, in order of release
    headways: Floats  # for each member of each departure: minutes since its track's previous train
    # For each of a real plan's `entries`, its booked time in minutes after its train is due, or
    # −∞. It is empty if nothing is booked.
    entry_bookings: Floats
    hops: Records  # [hop] HOP. It is empty unless lines are limited or yards can be barred
    due_min: Floats  # [flow]: the trip that is still on time. It is empty if no flow has one
    spans: Floats  # [span, start | end]: the periodic closures, in minutes
    breakups: Floats  # [table, wagons, cuts]: the mean minutes to break up a train
    makeups: Floats  # [table, wagons]: the mean minutes to make up a train
    laws: Singles  # [yard, stream, coefficient]: the gamma distribution of each stream's times

    # The state of the replication that is under way.
    run: Records  # one RUN
    yards: Records  # [yard] YARD
    tracks: Records  # [track] TRACK
    servers: Floats  # [server]: when each team and engine is next free, sorted within its kind
    links: Records  # [link] LINK
    swings: Records  # [flow] SWING. It is empty unless flows swing
    on_time: Integers  # [flow, FLOW_WAGONS | FLOW_ON_TIME] of the counted trips, as long as due_min
    draws: Records  # [yard] DRAWS
    cuts: Records  # [cut] CUT: a pool, which starts with the sentinels of the tracks
    trains: Records  # [train] TRAIN: a pool, which starts with the sentinels of the queues

    # [sentinel, span of time]: a train that was put in the queue. It only shortens a search, and is
    # checked before use, so it may be out of date.
    shortcuts: NDArray[np.uint32]

    # The state that only a single yard uses.
    lines: Records  # [2] LINE: the two lines that trains arrive by
    arrivals: Records  # [BLOCK_TRAINS] ARRIVAL: a buffer of the next arrivals
    entries: NDArray[np.uint32]  # the inbound trains' wagons, as `inbound_cuts.py` describes
    bookings: Floats  # [cut]: its booked time, or −∞. It is empty if nothing is booked
    kept: Records  # [replication] KEPT
    wagons_by_leg: Integers  # [leg]: scratch space for drawing a train, and otherwise all 0
    hours: Floats  # [hour of the day]: wagon-minutes on the classification tracks

    # These are empty unless the run is traced.
    inbound_trains: NDArray[np.uint32]  # [cut]: the trace number of the train that brought it, or 0
    moments: Records  # [row] MOMENT of `tracing.py`
    cut_stays: Records  # [row] CUT_STAY

    # These are empty unless the run is compared with records. `comparison.py` names their axes.
    day_periods: Integers  # [day]: the period of the wagons that arrive on it, or NOT_COMPARED
    compared_durations: Integers  # [leg]: how many of the durations are compared for its cuts
    stay_times: Integers  # [section, period × duration, bin]: the compared wagons
    day_wagons: Floats  # [section, day of arrival, duration]: the compared wagons
    day_minutes: Floats  # likewise, the sum of their durations

    # The results of each replication.
    results: Records  # [replication, yard] YARD, as it ended
    outcomes: Records  # [replication] OUTCOME
    hours_by_replication: Floats  # [replication, hour of the day]: the final `hours`
    on_time_by_replication: Integers  # [replication, ...]: the final `on_time`
    service_sums: Integers  # [service, trains | wagons] released in the counted days of all runs
    flow_sums: Floats  # [replication, flow, FLOW_WAGONS | FLOW_MINUTES] of the counted trips

    # [batch of replications, row, bin of time]. A row's cumulative sum is the mean, over each bin,
    # of the number of wagons that have passed a checkpoint. It shows whether the run has settled.
    # A batch is consecutive replications. A run that is not judged has no batches.
    history: Floats
    history_cells: Floats  # the same memory as one row, which is quicker to index

    # The replications are divided into sections, whose spread gives a percentile's standard error.
    # These histograms cover the present section.
    times: Integers  # [bin]: the counted wagons, by their dwell or trip time
    levels: Floats  # [level, bin]: the minutes that each level spent at each value
    flow_times: Integers  # [flow, bin]: each flow's counted wagons, by their trip time
    # These have the same shapes, and cover all the finished sections.
    all_times: Integers
    all_levels: Floats
    all_flow_times: Integers
    percentiles: Floats  # [section, P95_ column], with a last row for all sections together

    state_names: list[str]  # only in Python: the arrays that a snapshot must copy
