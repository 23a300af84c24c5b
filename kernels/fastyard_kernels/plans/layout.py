"""The train formation problem as flat arrays, and the terms that all its solvers use.

- A flow is the wagons from one origin to one destination. Its stops are the stations on its route.
- A leg is a possible ride of one flow on one train, from its p-th stop to its q-th, with p < q.
  Its index among the flow's legs is q(q−1)/2 + p.
- A chain is the sequence of legs that a flow rides. Its wagons are re-sorted between two legs.
- A through train passes at least one station. A plan says which through trains run. Two trains
  with the same ends are different trains if their paths differ.
- A flow that may take several routes is listed once for each, with all its wagons. These entries
  are its alternatives, and a plan takes exactly one of them. Only the solvers that keep limits
  know of that choice.
- Trains between neighbouring stations always run, at no cost. They all share one train number,
  which comes after those of the through trains.

A plan's cost, in wagon-hours a day, is the accumulation of each through train that runs, plus
`saving_h` for each wagon at each station where it is re-sorted.

Source: the classical formation problem. Doroshko (2008) treats one flow of it.
"""

from typing import NamedTuple

from ..core.arrays import Flags, Floats, Integers


class Routes(NamedTuple):
    """Each flow's stops and legs, and each through train's users: the flows that could ride it.

    The lists are stored end to end. Flow f has `stops[stop_starts[f] : stop_starts[f + 1]]`, and
    `leg_starts` and `user_starts` work in the same way.
    """

    stop_starts: Integers  # [flow + 1]
    stops: Integers  # [stop]: the station
    leg_starts: Integers  # [flow + 1]
    leg_trains: Integers  # [leg]: the train that the leg needs
    user_starts: Integers  # [through train + 1]
    user_flows: Integers  # [user]: the flow
    user_legs: Integers  # [user]: the leg on which that flow would ride the train


class Prices(NamedTuple):
    """The numbers that a plan's cost depends on, and the flag that interrupts a solver."""

    wagons: Floats  # [flow]: wagons a day
    accumulation: Floats  # [through train]: the cost of running it, in wagon-hours a day
    saving_h: Floats  # [station]: the cost of re-sorting one wagon
    stop: Flags  # [1]: another thread sets it when the time is up


class Part(NamedTuple):
    """An independent subproblem, such as one direction of a line.

    Its flows share no through train with other flows. Its flows and its trains are each a range
    of numbers, from `first_` up to but not including `stop_`.
    """

    first_flow: int
    stop_flow: int
    first_train: int
    stop_train: int


class Layout(NamedTuple):
    """The structure of a network's problem, which does not depend on wagons or costs."""

    routes: Routes
    parts: list[Part]
    flow_order: Integers  # [flow]: its index among the routes that were laid out
    alternatives: Integers  # [flow, first | stop]: the range of its alternatives, itself included
    train_ends: Integers  # [through train, origin | destination]
