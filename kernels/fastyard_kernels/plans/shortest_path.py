"""Finds the shortest path between two stations that avoids some others, by A* search.

Yen's algorithm needs dozens of these for each flow. SciPy's `yen` searches the whole network for
each one, and breaks ties in no stated order.
"""

import heapq
from typing import Protocol

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.compiling import kernel


class Graph(Protocol):
    """A `Bundle` with the links into each station, and the search's buffers."""

    starts: Integers  # [station + 1]: where the links into each station start
    sources: Integers  # [link]: where it comes from; ascending for each station
    weights: Floats  # [link]: positive, and such that sums are exact
    onward: Floats  # [station]: the least weight from there to the end; infinite between searches
    tried: Flags  # [station]: the walk back has been there; false between searches
    path: Integers  # the result, backwards from the end to the origin


@kernel
def shortest_path(
    graph: Graph,
    from_origin: Floats,
    origin: int,
    kept: Integers,
    banned: Integers,
    most_weight: float,
) -> tuple[int, float]:
    """Find the shortest path from `origin` to the last of the stations `kept`.

    It touches no other of them, and its last-but-one station is none of `banned`. Of equally short
    paths it is the one with the lowest last-but-one station, and so on backwards.
    `from_origin[station]` is the least weight with nothing avoided, which guides the search.

    Return the number of stations in `graph.path` and their weight, or 0 stations if no such path
    is within `most_weight`.
    """
    onward, end = graph.onward, kept[-1]
    for station in kept:
        onward[station] = -1.0  # no path can improve on this, so none enters
    onward[end] = 0.0
    waiting = [(from_origin[end], 0.0, end)]
    reached = [end]
    while waiting:
        estimate, weight, station = heapq.heappop(waiting)
        if estimate > most_weight:
            break
        if station == origin:
            most_weight = weight  # the search goes on only to find the ties
        elif weight == onward[station]:
            for link in range(graph.starts[station], graph.starts[station + 1]):
                source, further = graph.sources[link], weight + graph.weights[link]
                if further < onward[source] and not (station == end and source in banned):
                    reached.append(source)
                    onward[source] = further
                    heapq.heappush(waiting, (further + from_origin[source], further, source))
    count, total = 0, onward[origin]
    if total <= most_weight:
        # Walk back along the links that lose nothing, depth first and lowest station first.
        graph.path[0] = end
        count = 1
        while graph.path[count - 1] != origin:
            station = graph.path[count - 1]
            count -= 1  # step back, unless a link leads on
            for link in range(graph.starts[station], graph.starts[station + 1]):
                source = graph.sources[link]
                if (
                    onward[source] == onward[station] + graph.weights[link]
                    and not graph.tried[source]
                    and not (station == end and source in banned)
                ):
                    graph.tried[source] = True
                    graph.path[count + 1] = source
                    count += 2
                    break
    for station in reached:
        onward[station] = np.inf
        graph.tried[station] = False
    for station in kept:
        onward[station] = np.inf
    return count, total
