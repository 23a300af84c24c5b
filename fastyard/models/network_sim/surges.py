"""Judges whether the queues that swinging flows build up can settle within the warm-up.

A slow swing overloads a yard for weeks in a few replications, and leaves the others alone. The
runs' own history can't tell that drift from noise, so it is worked out from the flows' moments.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..networks.formation import Formation
from .network_layout import Joined
from .swings import rates_of

# In heavy traffic a queue's time scale is its input's variance a day over the square of its spare
# capacity. After three of these, a queue that started empty is within 3% of its mean.
_TIME_SCALES = 3
# A true mean flow this many deviations above its forecast must still leave spare capacity.
_FORECAST_DEVIATIONS = 3
_SERVICE_CV = 0.35  # the usual variation of the times that a train takes


def surges_settle(
    joined: Joined,
    plan: Formation,
    point: Mapping[str, float],
    sides: Sequence[tuple[float, float]],
    link_loads: Floats,
) -> bool:
    """`sides` has the utilisation of each yard's receiving side and departure side."""
    if not point["swings"]:
        return True
    rates, swings = rates_of(joined.network, point), joined.swings
    # The deviation of a long sum of daily rates, over the root of its days.
    lasting = rates.mean * rates.cv * np.sqrt((1 + swings["memory"]) / (1 - swings["memory"]))
    own, common = lasting * swings["from_own"], lasting * swings["from_common"]
    for planned_load, flows in _shared_resources(joined, plan, sides, link_loads):
        total = rates.mean[flows].sum()
        forecast_cv = point["forecast_cv"] * np.linalg.norm(rates.mean[flows]) / total
        load = planned_load * (1 + _FORECAST_DEVIATIONS * forecast_cv)
        variance = (load / total) ** 2 * ((own[flows] ** 2).sum() + common[flows].sum() ** 2)
        if load >= 1 or _TIME_SCALES * variance > point["warmup_days"] * (1 - load) ** 2:
            return False
    return True


def queue_settles(
    load: float, wagons_per_day: float, trains_per_day: float, point: Mapping[str, float]
) -> bool:
    """Judge a queue of trains whose wagons vary only by their cuts, in the same way."""
    if not load:
        return True
    variance = (2 * point["cut_wagons"] - 1) / wagons_per_day + _SERVICE_CV**2 / trains_per_day
    return bool(_TIME_SCALES * load**2 * variance <= point["warmup_days"] * (1 - load) ** 2)


def _shared_resources(
    joined: Joined, plan: Formation, sides: Sequence[tuple[float, float]], link_loads: Floats
) -> Iterator[tuple[float, list[int]]]:
    """Yield the utilisation and the flows of each side of a yard, link and timetabled train."""
    received: dict[int, list[int]] = defaultdict(list)
    sent: dict[int, list[int]] = defaultdict(list)
    running: dict[int, list[int]] = defaultdict(list)
    for flow, ride in enumerate(plan.rides):
        for leg in ride:
            sent[leg.start].append(flow)
            received[leg.end].append(flow)
            for link in joined.lines.links_of(leg):
                running[link].append(flow)
    yield from ((sides[yard][0], flows) for yard, flows in received.items())
    yield from ((sides[yard][1], flows) for yard, flows in sent.items())
    yield from ((link_loads[link], flows) for link, flows in running.items())
    yield from ((each.timetable_load, each.flows) for each in joined.services if each.flows)
