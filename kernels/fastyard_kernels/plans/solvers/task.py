"""The input of the solvers that handle cost curves, limits and a choice of routes."""

from typing import Protocol

from ...core.arrays import Flags, Floats, Integers

WAGONS, COST, SLOPE = range(3)  # the last axis of `Task.corners`
# A station may exceed its capacity by this many wagons. HiGHS has the same tolerance.
CAPACITY_TOLERANCE = 1e-6


class Task(Protocol):
    """A `Bundle` that describes one problem. `layout.py` in the parent folder defines the terms."""

    # These seven are the arrays of `Routes`.
    stop_starts: Integers  # [flow + 1]: where each flow's stops start
    stops: Integers  # [stop]: the station
    leg_starts: Integers  # [flow + 1]: where each flow's legs start
    leg_trains: Integers  # [leg]: the train that the leg needs
    user_starts: Integers  # [through train + 1]: where each train's users start
    user_flows: Integers  # [user]: a flow that could ride the train
    user_legs: Integers  # [user]: the leg on which it would

    wagons: Floats  # [flow]: wagons a day
    accumulation: Floats  # [train]: its cost; the last entry is 0, for trains between neighbours
    origins: Integers  # [through train]: the station that forms it
    # [station, corner, WAGONS | COST | SLOPE]: the corners of the station's cost curve. The first
    # is at 0 wagons. A slope holds up to the next corner, and the last slope has no end.
    corners: Floats
    corner_counts: Integers  # [station]: how many of its corners are in use
    capacity: Floats  # [station]: the most wagons that it may re-sort a day, or infinity
    most_trains: Floats  # [station]: the most through trains that it may form, or infinity

    alternatives: Integers  # [flow, first | stop]: the range of its alternatives
    detour_h: Floats  # [flow]: what its route's extra length costs a wagon
    # Only the links that some choice of routes would overload are listed.
    link_starts: Integers  # [flow + 1]: where each flow's links start
    links: Integers  # the links of each flow's route, end to end
    link_user_starts: Integers  # [link + 1]: where each link's users start
    link_users: Integers  # the flows whose routes run over each link, end to end
    link_capacity: Floats  # [link]: the most wagons that may run over it a day

    stop: Flags  # [1]: another thread sets it when the time is up
