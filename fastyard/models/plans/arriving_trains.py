"""The length of the trains that each station receives, which other stations make up."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..networks.equipped import EquippedNetwork
from ..station.equipment import outbound_wagons


def arriving_wagons(network: EquippedNetwork, yards: Sequence[Mapping[str, float]]) -> list[int]:
    """Return the mean length of each station's inbound trains, rounded down.

    It is the wagons that end at the station or pass it, over the trains that they fill. Which
    earlier station sends a flow on depends on the plan, so the shortest of their trains is taken.
    """
    sent = [outbound_wagons(yard) for yard in yards]
    if len(set(sent)) == 1:
        return sent
    wagons, trains = np.zeros((2, len(yards)))
    lengths = np.array(sent)
    for route, flow in zip(network.routes, network.wagons_per_day, strict=True):
        wagons[route[1:]] += flow
        trains[route[1:]] += flow / np.minimum.accumulate(lengths[route[:-1]])
    return [
        math.floor(wagons[i] / trains[i] + 1e-6) if trains[i] else own for i, own in enumerate(sent)
    ]


def receiving_trains_of(yard: Mapping[str, float], wagons: int) -> Mapping[str, float]:
    """Return the inputs of a single yard that is the same, with inbound trains of this length."""
    if wagons == yard["train_wagons"]:
        return yard
    return {
        **yard,
        "train_wagons": float(wagons),
        "hump_min": yard["hump_min"] * wagons / yard["train_wagons"],
        "outbound_wagons": float(outbound_wagons(yard)),
    }
