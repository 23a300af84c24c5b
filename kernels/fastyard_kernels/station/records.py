"""The records of whole yards. `station` simulates one such yard, and `network_sim` several.

Times are in minutes from the start of the counted days, so the warm-up has negative times.
A wagon is counted if it enters the model during the counted days.

Records refer to each other by their indices in the arrays of `World`. Among cuts, trains, tracks
and services, index 0 means none. A pair of fields `first_x` and `stop_x` is a half-open range.
"""

from typing import Any, TypeAlias

import numpy as np

from ..core.draws import LAW_SIZE
from ..receiving.records import BLOCK_TRAINS, CLOSED
from ..receiving.streams import STREAM_COUNT

# Numba doesn't test an unsigned index for being negative, which makes an access faster.
U32, U64 = np.uint32, np.uint64
NONE: Any = U32(0)

_Fields: TypeAlias = list[tuple[str, Any]]


def _fields(dtype: Any, *names: str) -> _Fields:
    return [(name, dtype) for name in names]


def _floats(*names: str) -> _Fields:
    return _fields(np.float64, *names)


def _integers(*names: str) -> _Fields:
    return _fields(np.int64, *names)


def _indices(*names: str) -> _Fields:
    return _fields(U32, *names)


def _record(*groups: _Fields) -> np.dtype[Any]:
    return np.dtype([field for group in groups for field in group], align=True)


# A cut is a set of adjacent wagons that travel together.
CUT = _record(
    # When the wagons entered the model, and when they landed on their present track.
    _floats("born", "since"),
    # The number of wagons, and how many of them are counted: either all or none.
    _fields(np.int32, "wagons", "counted"),
    # The next cut on the same track, in the same train or in the free list.
    _indices("next"),
    # The leg that the cut takes at its next break-up.
    _indices("leg"),
)

# A leg is one step of a wagon's trip. The legs of one flow are consecutive.
LEG = _record(
    # The classification track that the wagon goes to, or 0 if its trip ends here.
    _indices("track"),
    # In a network, the flow that the leg belongs to.
    _indices("flow"),
)

# This record has four uses. An inbound train of a network holds a linked list of cuts. An outbound
# train holds no cuts, but a linked list of groups. A group holds the cuts that were taken from one
# track. The sentinel of a queue closes a circular list of trains.
TRAIN = _record(
    # The time by which the train is ordered in its queue. A sentinel has its first train's time.
    _floats("at"),
    # When an inbound train arrived.
    _floats("arrived"),
    # An outbound train's time in the timetable, or −∞ if it has none. When an inbound one was due.
    _floats("due"),
    # For a group, when the previous timetabled train for its track was due.
    _floats("previous_due"),
    # The mean time to break up an inbound train.
    _floats("breakup_min"),
    # The wagons aboard, the counted wagons among them, and the length of the list of cuts.
    _integers("wagons", "counted", "cuts"),
    # The cuts that set the break-up time. A single yard's entries merge the cuts of a destination.
    _integers("breakup_cuts"),
    # In a single yard, an inbound train's row of `World.plan`, and then its place in `entries`.
    _integers("planned", "first_entry"),
    # 1 if the train was released during the counted days.
    _integers("tallied"),
    # 1 once the train has left its origin. An engine's work on it is then an exchange of groups.
    _integers("exchanging"),
    # The train's neighbours in its queue. The free list uses `next` too.
    _indices("next", "previous"),
    # The sentinel of that queue, or 0.
    _indices("queue"),
    # The first and the last cut.
    _indices("head", "tail"),
    # An outbound train's first group, or the group that follows this one.
    _indices("group"),
    # The member that a group was taken for. On the line, the member for the train's next stop.
    _indices("member"),
    # An outbound train's service.
    _indices("service"),
    # Where lines are limited: the train's next hop, how far it has got with it, and the station
    # that it last left.
    _indices("hop", "line_state", "left_yard"),
    # In a traced run, the number under which the train is logged.
    _indices("trace_number"),
)

# A classification track holds the wagons for one destination, as a linked list of cuts with the
# oldest first. The list's sentinel is the cut that has the same index as the track.
TRACK = _record(
    # For wagons that need no train, how long they stay after the break-up. Otherwise ∞.
    _floats("leaves_after_min"),
    # The wagons that are not yet released, the counted wagons among them, and their cuts.
    _integers("stock", "counted", "cuts"),
    # While the stock stays below this, a landing need not check the rules of release.
    _integers("quiet_below"),
    # The exception is the landing that takes it to this stock, which may start a timer.
    _integers("timed_from"),
    # A destination may fill several physical tracks. These are the room left on them, in wagons,
    # and their number. Released wagons take up room until an engine pulls them out.
    _integers("room", "tracks_used"),
    # The last cut, or the sentinel if the track is empty.
    _indices("tail"),
    # While a train is being filled, the last cut that it has passed over, or the sentinel.
    _indices("cursor"),
    # The services that the track's stock can release, in `World.track_services`.
    _indices("first_service", "stop_service"),
)

# A service is a kind of outbound train.
SERVICE = _record(
    # The length of a full train.
    _integers("most_wagons"),
    # 1 if only the timetable releases it.
    _integers("timetabled"),
    # It has a member for each track that it takes wagons from, in the order of its stops.
    _indices("first_member", "stop_member"),
)

# A member joins a service to one of its tracks. A single yard uses only `track`.
MEMBER = _record(
    # The run from the train's previous stop to this member's stop.
    _floats("run_min", "run_km"),
    # The track that the wagons are taken from.
    _indices("track"),
    # The yard where they are detached, and the service whose tracks fill the train up there.
    _indices("yard", "filling"),
    # Where lines are limited, the hops of the run.
    _indices("first_hop", "stop_hop"),
)

# A hop is the part of a run from one place where the train asks for a link to the next, or to its
# stop. A train asks for its first link, and for each later one that is limited.
HOP = _record(
    # The running time, with the stops in transit.
    _floats("run_min"),
    # The station where the train asks, and the link that it asks for.
    _indices("yard", "link"),
)
# The values of a train's `line_state`. In the first three it holds a departure track.
NOT_ASKED, BARRED_OUT, HAS_LINK, ON_LINE, WAITS_ON_LINE = (U32(state) for state in range(5))

# One direction of a link.
LINK = _record(
    # The least time between two entries, and when the next train may enter.
    _floats("gap_min", "free_at"),
    # A single closure, and when the queue for the link first emptied after it.
    _floats("closed_from", "closed_until", "recovered_at"),
    # The periodic closures.
    _fields(CLOSED, "closed"),
)

# A flow whose rate changes from day to day. Its normals form an AR(1) series.
SWING = _record(
    # The planned rate, in cuts a minute.
    _floats("planned_rate"),
    # The weights of the common normal and of the flow's own, and the series' correlation.
    _floats("from_common", "from_own", "memory"),
    # The state: this replication's true mean rate, today's normal, and today's total rate of this
    # flow and the earlier ones from its yard.
    _floats("mean_rate", "normal", "rate_so_far"),
    # The gamma laws of the daily rate and of the true mean, each with mean 1.
    _fields((np.float32, LAW_SIZE), "law", "forecast_law"),
    # The flow's first leg.
    _indices("leg"),
)

# One train of a yard's timetable of departures.
DEPARTURE = _record(
    # Its time from the start of the timetable, and how long before that it takes its wagons.
    _floats("due", "cutoff_min"),
    _indices("service"),
    # Where its members start in `World.headways`.
    _indices("first_headway"),
)

# One cell of an alias table, which picks a leg at random (Walker's alias method). The cell gives
# `leg` if a random 32-bit word is less than `below`, and `other_leg` if it is not.
PICK = _record(_indices("below", "leg", "other_leg"))

# The distribution of the wagons that a track starts a replication with.
STOCK = _record(
    # The time between two wagons, which gives them their ages. It is 0 if ages don't matter.
    _floats("wagon_min"),
    # Each number of wagons less than `below` is equally likely. They form cuts of `cut_wagons`.
    _integers("below", "cut_wagons"),
    # For a real plan, the wagons that each repetition of the plan brings. Otherwise 0.
    _integers("period_wagons"),
    # For a replay of records, the wagons that the track has in every replication.
    _integers("known_wagons"),
    # The alias table for the legs of those cuts.
    _indices("first_pick", "stop_pick"),
)

# An inbound train of a single yard: the index of its entries, or 0 if they are drawn, and its
# length. `inbound_cuts.py` describes the entries.
PLANNED = _record(_integers("start", "wagons"))
ENTRY_WAGONS = 1024  # an entry is leg × ENTRY_WAGONS + wagons

# One replication's cache of drawn inbound trains.
KEPT = _record(
    # The number of cached trains, and the position in the stream of cuts after the last of them.
    _integers("trains", "source_position"),
    # The range of `World.entries` that the cache may fill.
    _integers("start", "stop"),
)

# The queues of a yard. Each is sorted by its trains' `at`.
APPROACH = U32(0)  # for a receiving track, by the time of arrival
READY = U32(1)  # for the hump, by the end of the inspection
RELEASED = U32(2)  # for a departure track, by the time of release
ENGINE = U32(3)  # for an engine, by the start of the wait
MAKING = U32(4)  # trains that have an engine, by the end of the make-up or the exchange
LEAVING = U32(5)  # trains that are made up or pass by, by the time at which they ask or leave
BARRED = U32(6)  # trains that wait for a bar to be lifted, by the start of the wait
QUEUES = 7
SHORTCUTS = 256  # of each queue. It is a power of two

# A passing is a checkpoint of a wagon's stay, such as the arrival or the release. The time spent
# between two checkpoints is the difference of their sums.
PASSING = _record(
    # The sum of the times at which counted wagons passed.
    _floats("counted_min"),
    # The sum, over all wagons, of the minutes of the counted days that came after they passed.
    _floats("since_min"),
    # The counted wagons that passed, and all the wagons that passed.
    _integers("counted", "wagons"),
    # The wagons that passed during the counted days.
    _integers("within"),
    # Where the passing's row starts among the cells of a batch of `World.history`.
    _integers("history_start"),
)

# A yard's inputs, its state and its tallies. Tallies cover the counted days unless noted.
YARD = _record(
    # The mean time to inspect an inbound train.
    _floats("inspection_min"),
    # The mean break-up time for each wagon, or 0 if `World.breakups` applies, and a factor on both.
    _floats("hump_wagon_min", "hump_factor"),
    # The mean time to inspect an outbound train, and the fixed wait that follows.
    _floats("departure_min", "departure_wait_min"),
    # The mean time to exchange groups.
    _floats("exchange_min"),
    # The wait after which a short train is released, or ∞.
    _floats("max_wait_min"),
    # A single closure of the hump, besides the periodic ones.
    _floats("closed_from", "closed_until"),
    # In a network, the mean gap between the cuts that start their trips here, or 0 if none do.
    _floats("source_gap_min"),
    # The yard's clock.
    _floats("now"),
    # When the next break-up starts, and when the present one ends. A time of ∞ means no event.
    _floats("hump_at", "humped_at"),
    # When an engine next starts, the clock next releases a train, and a cut next starts its trip.
    _floats("engine_at", "timer_at", "source_at"),
    # `timer_at` is the earliest of these: the next release by the longest wait, the next by the
    # timetable, and the next time that wagons leave without a train.
    _floats("deadline_at", "timetable_at", "local_at"),
    # The period after which the timetable of departures repeats.
    _floats("timetable_min"),
    # The counted wagons that left without a train, and their minutes on the classification tracks.
    _integers("local_wagons"),
    _floats("local_min"),
    # Since when full classification tracks have blocked the hump, or ∞.
    _floats("blocked_since"),
    # Up to when the stock and the departure tracks are tallied, and when the present hour ends.
    _floats("bowl_noted_at", "departures_noted_at", "hour_ends_at"),
    # The sum of the mean times of `timed_breakups`.
    _floats("breakup_min"),
    # The time for which the hump was blocked.
    _floats("blocked_min"),
    # The sum of the mean make-up times of `outbound_trains`, and the lateness of `left_trains`.
    _floats("makeup_min", "late_min"),
    # The distances that trains and wagons ran from here to their next stops.
    _floats("train_km", "wagon_km"),
    # When the queue on the approach first emptied after the single closure.
    _floats("recovered_at"),
    # The wagon-minutes for which closed lines held the counted wagons before they arrived.
    _floats("line_hold_min"),
    # When a break-up last ended, and whether the hump was blocked when the replication stopped.
    _floats("last_humped_at"),
    _integers("ended_blocked"),
    # With swinging flows, when the day of the present rates ends, and that day's number.
    _floats("rates_until"),
    _integers("rates_day"),
    # The yard is barred while more trains than this wait on its approach.
    _integers("approach_trains", "barred"),
    _floats("barred_min"),
    # The trains that a bar or a link holds on their departure tracks now. Since when there have
    # been any, and for how long there were.
    _integers("held_departures"),
    _floats("holding_since", "holding_min"),
    # The receiving tracks that are free now.
    _integers("free_tracks"),
    # The yard's equipment.
    _integers("departure_tracks", "teams", "engines", "departure_teams"),
    # The room on all classification tracks, the shortest train, and the room on one track.
    _integers("bowl_wagons", "min_wagons", "track_wagons"),
    # The bowl is all the classification tracks. These are the wagons that stand in it, the
    # released trains that are not yet pulled out of it, and its physical tracks in use.
    _integers("bowl", "standing_trains", "tracks_used"),
    # The trains that are released and have not left. They hold a departure track or wait for one.
    _integers("departing"),
    # The hour of the day that the tally of the stock has reached.
    _integers("hour"),
    # The next timetabled train. The count runs on through the repetitions of the timetable.
    _integers("next_departure"),
    # The yard's part of `World.departures`.
    _integers("first_departure", "departure_count"),
    # The position in the stream of cuts, and the offset of the next train in the cache.
    _integers("source_position", "kept_at"),
    # The trains that arrived, and those of them that waited for a receiving track.
    _integers("inbound_trains", "held_trains"),
    # All break-ups so far, those of the warm-up and the counted days, and the latter's wagons.
    _integers("breakups", "timed_breakups", "breakup_wagons"),
    # The trains that were released, and their wagons.
    _integers("outbound_trains", "outbound_wagons"),
    # Those of them that were not full, and those that waited for a departure track.
    _integers("short_trains", "track_waits"),
    # The timetabled trains that left, and those that were cancelled.
    _integers("left_trains", "cancelled_trains"),
    # The exchanges of groups, and the counted wagons that missed their connection.
    _integers("exchanges", "missed_wagons"),
    # The periodic closures.
    _fields(CLOSED, "hump_closed", "teams_closed", "engines_closed"),
    # The arrival, and the end of the break-up.
    _fields(PASSING, "arrived", "humped"),
    # Reaching a classification track: at the start of a trip in a network, or from the hump.
    _fields(PASSING, "born", "landed"),
    # The release, the end of the make-up, and the departure.
    _fields(PASSING, "released", "made", "left"),
    # For wagons that stay aboard a group train, the arrival at an exchange and the departure.
    _fields(PASSING, "exchanging", "exchanged"),
    # Asking for a link, and entering it.
    _fields(PASSING, "asked", "entered"),
    # The end of a trip in a network.
    _fields(PASSING, "ended"),
    # The yard's own index, the sentinel of its first queue, and the train on its hump.
    _indices("number", "queues", "humping"),
    # Where each kind of server starts in `World.servers`.
    _indices("first_team", "first_engine", "first_departure_team"),
    # The yard's services and classification tracks.
    _indices("first_service", "stop_service", "first_track", "stop_track"),
    # The alias table for the first leg of each cut that the yard draws.
    _indices("first_pick", "stop_pick"),
    # The swinging flows that start here.
    _indices("first_swing", "stop_swing"),
    # The yard's tables in `World.breakups` and `World.makeups`.
    _indices("breakup_table", "makeup_table"),
)

# A buffer of drawn cuts.
CUT_DRAWS = _record(
    # The gap before each cut, with mean 1.
    _fields((np.float32, BLOCK_TRAINS), "gaps"),
    # Its number of wagons.
    _fields((np.int32, BLOCK_TRAINS), "sizes"),
    # The random word that picks its leg, and the leg that it picks from the yard's alias table.
    _fields((U32, BLOCK_TRAINS), "picks", "legs"),
)

# A yard's buffers of random numbers. The n-th job of each kind takes the n-th time of its stream.
DRAWS = _record(
    # The position of the first cut in the buffer, or −1 if the buffer is empty.
    _integers("cuts_from"),
    # For each stream, how many times have been used, and the buffer of times with mean 1.
    _fields((np.int64, STREAM_COUNT), "used"),
    _fields((np.float32, (STREAM_COUNT, BLOCK_TRAINS)), "times"),
    # The buffer of cuts.
    _fields(CUT_DRAWS, "cuts"),
)

# The settings and the state that all yards share.
RUN = _record(
    # In a network, the time that all yards have reached.
    _floats("time"),
    # The start of the warm-up, the end of the counted days, and the latest end of the run-out.
    _floats("start_min", "end_min", "stop_min"),
    # In a network, the lookahead: how far each yard may advance without hearing from the others.
    _floats("window_min"),
    # The scale of the geometric sizes of cuts, as `fill_cuts` takes it.
    _floats("per_wagon"),
    # A wagon that is not booked should catch a train that is due so long after it arrives.
    _floats("connection_min"),
    # The bins of `World.history` in a minute, and the number of bins before the counted days.
    _floats("bins_per_min", "bins_before"),
    # The bin that takes all the times after the counted days.
    _floats("spare_bin"),
    # The seed, the replication that is under way, and its section.
    _integers("seed", "replication", "section"),
    # Where the replication's batch starts among the cells of `World.history`.
    _integers("history_start"),
    # The replications to run. A trace runs only one, and a share of the work only some.
    _integers("first_replication", "stop_replication"),
    # The trains that a trace has numbered, and the rows in use of its two logs.
    _integers("traced_trains", "traced_moments", "traced_cuts"),
    # 1 in a network.
    _integers("joined"),
    # 1 if any yard can be barred.
    _integers("has_bars"),
    # 1 once a pool has passed its limit, which ends the replication.
    _integers("full"),
    # The limits of the two pools at the start, and now. They are lowered for the run-out.
    _integers("most_cuts", "most_trains", "cut_limit", "train_limit"),
    # The head of each pool's free list, and the first of its records that was never used.
    _integers("free_cut", "free_train", "fresh_cut", "fresh_train"),
)

# When a replication stopped. It is complete if it reached the end of the counted days.
OUTCOME = _record(_floats("stopped_at"), _integers("complete"))
