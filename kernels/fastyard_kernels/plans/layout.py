"""A formation plan's problem as flat arrays.

A leg is a ride of one flow from its p-th stop to its q-th, p < q. It lies at q(q−1)/2 + p among
the flow's legs. A leg between neighbours has the last train number, and that train always runs.

Source: the classical formation problem. Doroshko (2008) treats one flow of it.
"""

from typing import NamedTuple

from ..core.arrays import Flags, Floats, Integers


class Routes(NamedTuple):
    stop_starts: Integers  # by flow, and one more
    stops: Integers  # stations
    leg_starts: Integers  # by flow, and one more
    leg_trains: Integers
    user_starts: Integers  # by through train, and one more
    user_flows: Integers  # the flows that could ride each through train
    user_legs: Integers  # and the leg on which they would


class Prices(NamedTuple):
    wagons: Floats  # by flow
    accumulation: Floats  # by through train
    saving_h: Floats  # by station
    stop: Flags  # one flag, which another thread sets when the time is up


class Part(NamedTuple):
    """Flows and trains that have nothing in common with the rest, such as one direction."""

    first_flow: int
    stop_flow: int
    first_train: int
    stop_train: int


class Layout(NamedTuple):
    routes: Routes
    parts: list[Part]
    flow_order: Integers  # each flow's position in the list of routes given
    train_ends: Integers  # [train, origin | destination]
