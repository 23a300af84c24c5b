"""The records of whole yards, which `station` runs alone and `network_sim` joined.

Times are in minutes from the first counted midnight. Records name each other by their numbers in
their arrays, and number 0 is none.
"""

from typing import Any, TypeAlias

import numpy as np

from ..receiving.records import BLOCK_TRAINS, CLOSED
from ..receiving.streams import STREAM_COUNT

World: TypeAlias = Any  # a bundle of the arrays that fastyard's models/yards/worlds.py lists


def _record(floats: str = "", integers: str = "", links: str = "", **others: Any) -> np.dtype[Any]:
    fields: list[Any] = [(name, "f8") for name in floats.split()] + [
        (name, "i8") for name in integers.split()
    ]
    fields += [
        (name, *(kind if isinstance(kind, tuple) else [kind])) for name, kind in others.items()
    ]
    return np.dtype(fields + [(name, "u4") for name in links.split()], align=True)


# Wagons that travel together. `counted` is their number if they were born in the counted days.
CUT = _record("born since", links="next leg", wagons="i4", counted="i4")
# A step of a wagon's way: the track that it next stands on, or 0 where its trip ends.
LEG = _record(links="track flow")
# The cuts from `head` to `tail`, as an inbound train or as one group of an outbound train. An
# outbound train is a record with no cuts, whose `group` leads to its groups. A queue is a ring of
# trains around a record of its own, whose `at` is its first train's.
TRAIN = _record(
    # When it is next dealt with. An outbound train's time in the timetable, and for its groups the
    # time of the train before. An inbound train's mean time to break up.
    "at arrived due previous_due breakup_min",
    "wagons counted cuts breakup_cuts planned tallied exchanging",
    "next previous head tail group member service",
)
# A destination's wagons. The cut with the track's own number stands before its first.
TRACK = _record(
    "last_due missed_before",  # of its timetabled trains: the latest, and the one before that
    # Up to `quiet_below` wagons no rule can release it. `room` is what is left of the
    # real tracks that it uses, on which released wagons stand too.
    "stock counted cuts quiet_below room tracks_used",
    "tail first_service stop_service",  # the services that take from it, in `track_services`
)
# A kind of outbound train: its members are the tracks that it takes from, in the order of its
# stops.
SERVICE = _record(integers="most_wagons", links="first_member stop_member")
# In a network, the run to a member's stop, and the service that fills the train up there.
MEMBER = _record("run_min run_km", links="track yard filling")
DEPARTURE = _record("due", links="service")
# What a yard's own flows and its tracks' first stocks are picked from, by Walker's alias method.
PICK = _record(links="below leg other_leg")
# A track starts with any number of wagons under `below`, which came one in every `wagon_min`.
STOCK = _record("wagon_min", "below cut_wagons", "first_pick stop_pick")

# For a yard alone, each train of its timetable: where its entries start, or 0 if they are drawn.
PLANNED = _record(integers="start wagons")
ENTRY_WAGONS = 1024  # an entry is its leg times this, and its wagons
# A replication's drawn trains so far, and the span of entries that they may fill.
KEPT = _record(integers="trains source_position start stop")

CUT_DRAWS = _record(
    gaps=("f4", BLOCK_TRAINS), sizes=("i4", BLOCK_TRAINS), picks=("u4", BLOCK_TRAINS)
)
# Not Python's integers, for each of which Numba would compile its own copy of a function.
APPROACH, READY, RELEASED, ENGINE, MAKING, LEAVING = np.arange(6, dtype=np.uint32)
QUEUES = 6

# The moments of a wagon's stay. What has passed each is summed up, in these ways:
PASSINGS = "arrived humped born landed released pulled made left exchanging exchanged ended"
PASSING = _record(
    # Of the counted wagons, the sum of their times; of all, their minutes in the counted days
    # since.
    "counted_min since_min",
    "counted wagons within",  # the last are those that passed in the counted days
)

YARD = _record(
    floats=" ".join(
        (
            # As given. hump_min is for a wagon, and 0 where the table of break-ups applies.
            "inspection_min hump_wagon_min hump_factor departure_min departure_wait_min "
            "exchange_min",
            "max_wait_min closed_from closed_until source_gap_min",
            # The clock, and the next events that no queue holds.
            "now hump_at humped_at engine_at timer_at source_at blocked_since",
            "bowl_noted_at departures_noted_at hour_ends_at",
            # Tallies. Those of break-ups include the warm-up, and the rest are of the counted days.
            "breakup_min blocked_min makeup_min late_min train_km wagon_km recovered_at",
            "line_hold_min",
        )
    ),
    integers=" ".join(
        (
            "free_tracks departure_tracks teams engines departure_teams",
            "bowl_wagons min_wagons track_wagons",
            "bowl standing_trains tracks_used departing hour next_departure source_position "
            "kept_at",
            "inbound_trains held_trains breakups timed_breakups breakup_wagons outbound_trains "
            "outbound_wagons "
            "short_trains",
            "track_waits left_trains cancelled_trains exchanges missed_wagons",
            "backlog_first backlog_last",
        )
    ),
    links=" ".join(
        (
            "number queues humping first_team first_engine first_departure_team",
            "first_service stop_service first_track stop_track first_pick stop_pick",
            "breakup_table makeup_table",
        )
    ),
    **dict.fromkeys(("hump_closed", "teams_closed", "engines_closed"), CLOSED),
    **dict.fromkeys(PASSINGS.split(), PASSING),
)
# What a yard has drawn: the n-th job of a kind takes the n-th time of its stream.
DRAWS = _record(
    integers="cuts_from",
    used=("i8", STREAM_COUNT),
    times=("f4", (STREAM_COUNT, BLOCK_TRAINS)),
    cuts=CUT_DRAWS,
)
RUN = _record(
    "time start_min end_min stop_min window_min per_wagon cutoff_min connection_min timetable_min",
    # `joined` is true in a network. `full` is set when a pool passes its limit, and ends the run.
    "seed replication joined profile by_flow full most_cuts most_trains cut_limit train_limit",
    "free_cut free_train fresh_cut fresh_train",
)
# How a replication ended. It is complete if it reached the end of the counted days.
OUTCOME = _record("stopped_at", "complete")
