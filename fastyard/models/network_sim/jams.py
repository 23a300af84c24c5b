"""Judges whether bars can jam a network for good.

Trains that a bar has held leave in a bunch, and bar the yard again. Meanwhile its hump stands idle
until they arrive. A yard that copes with its traffic may so pass less than that once it is jammed.
A run can go for years before it falls into that state, so a test provokes it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..station.equipment import outbound_wagons
from .network_layout import Joined
from .simulation import Closure, Runs, run_network

_TEST_ABOVE_LOAD = 0.5  # a yard with less is tested only if the runs have barred it
_MOST_TESTED = 3  # yards
_MOST_REPLICATIONS = 4
_TEST = {"seed": 2**53, "runout_days": 0, "by_flow": 0}
_NO_FOCUS = {"focus": np.nan, "focus_link": np.nan}  # so that no trails are kept
_TEST_WARMUP_DAYS = 5
_FIRST_WAIT_DAYS, _LEAST_LAST_WAIT_DAYS = 4, 64  # each wait is four times the one before
# In days of the yard's traffic, of which the test's closure holds back one.
_DRAINED_DAYS, _GROWN_DAYS = 0.25, 1.5
_JAMMED_SHARE = 0.1  # of the time: a yard barred for so much more is jammed, whatever its backlog
_NOISE_TRAINS = 2
# A replication is far from the median if it is beyond both of these.
_FAR_DEVIATIONS, _FAR_SHARE = 10, 0.05
_MAD_TO_SD = 1.4826  # for a normal law


class Jam(NamedTuple):
    yard: int
    grows: bool  # or else it is only slow to drain


def provoked_jam(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    runs: Runs,
    receiving_loads: Sequence[float],
) -> Jam | None:
    """Close the humps that are most at risk for a day each, and return a jam that doesn't drain.

    The backlog is the wagons that are behind those of the open network. It is averaged over a span
    that starts some days after the closure, and lasts as many again. A jam that drains, but more
    slowly than the warm-up, counts only at a yard that the runs have barred unprovoked.
    """
    barred_min = runs.yards["barred_min"].sum(0)
    at_risk = [
        i
        for i, yard in enumerate(yards)
        if not np.isnan(yard["approach_trains"])
        and (barred_min[i] or receiving_loads[i] > _TEST_ABOVE_LOAD)
    ]
    at_risk.sort(key=lambda i: (-barred_min[i], -receiving_loads[i]))
    del at_risk[_MOST_TESTED:]
    steady = joined._replace(swings=joined.swings[:0])
    wait_days, jam, slow = _FIRST_WAIT_DAYS, None, None
    while at_risk and wait_days <= max(_LEAST_LAST_WAIT_DAYS, point["warmup_days"]):
        test = {**point, **_TEST, **_NO_FOCUS, "days": wait_days}
        test["replications"] = min(_MOST_REPLICATIONS, point["replications"])
        test["focus_closed_from_h"] = -24 * wait_days  # in the warm-up
        test["warmup_days"] = wait_days + _TEST_WARMUP_DAYS
        steady = _starting_at(steady, test["warmup_days"])
        usual, jams = run_network(steady, yards, test), {}
        for i in at_risk:
            closed = run_network(steady, yards, test, Closure(i, (), 24))
            ended_min = usual.yards["ended"]["since_min"] - closed.yards["ended"]["since_min"]
            backlog = ended_min.sum(1).max() / (1440 * wait_days) - _noise_wagons(yards)
            more_barred_min = (closed.yards["barred_min"] - usual.yards["barred_min"]).max()
            if (
                backlog > _DRAINED_DAYS * joined.inbound_wagons[i]
                or more_barred_min > _JAMMED_SHARE * 1440 * wait_days
            ):
                grows = bool(backlog > _GROWN_DAYS * joined.inbound_wagons[i])
                jams[i] = Jam(int(closed.yards["barred_min"].sum(0).argmax()), grows)
                if barred_min[i] and wait_days > max(_FIRST_WAIT_DAYS, point["warmup_days"] / 2):
                    slow = jams[i]._replace(grows=False)
        at_risk, wait_days = list(jams), 4 * wait_days
        jam = max(jams.values(), key=lambda each: each.grows, default=None)
        if jam and jam.grows and wait_days > _LEAST_LAST_WAIT_DAYS:
            break
    return jam or slow


def _starting_at(joined: Joined, warmup_days: float) -> Joined:
    """Return the layout with each timetable set to start with a warm-up of this length."""
    departures = joined.sidings.arrays["departures"]
    fields = []
    for own in joined.yard_fields:
        if count := own.get("departure_count"):
            periods, offset_min = divmod(-1440 * warmup_days, own["timetable_min"])
            dues = departures["due"][own["first_departure"] :][:count]
            own = own | {"next_departure": int(periods) * count + int((dues < offset_min).sum())}
        fields.append(own)
    return joined._replace(yard_fields=fields)


def some_are_jammed(runs: Runs) -> bool:
    """Return whether a replication stands far from the others, both in its bars and its wagons.

    The spread of so rare an event is not known, and so the standard errors don't hold.
    """
    barred_min = runs.yards["barred_min"].sum(1)
    wagon_min = (runs.yards["born"]["since_min"] - runs.yards["ended"]["since_min"]).sum(1)
    usual = np.median(wagon_min)
    far = wagon_min - usual > max(_FAR_DEVIATIONS * _robust_sd(wagon_min), _FAR_SHARE * usual)
    return bool((far & (barred_min > 2 * np.median(barred_min))).any())


def some_stay_jammed(usual: Runs, closed: Runs, yards: Sequence[Mapping[str, float]]) -> bool:
    """Return whether a closure leaves some replication far behind at the end of the counted days.

    Far is against the ordinary spread of the wagons under way.
    """
    born, ended = (usual.yards[name]["within"].sum(1) for name in ("born", "ended"))
    behind = ended - closed.yards["ended"]["within"].sum(1)
    return bool(behind.max() > 3 * _robust_sd(born - ended) + _noise_wagons(yards))


def _noise_wagons(yards: Sequence[Mapping[str, float]]) -> float:
    return _NOISE_TRAINS * max(map(outbound_wagons, yards))


def _robust_sd(values: Any) -> float:
    """Estimate a deviation from the median absolute one, which a few outliers don't change."""
    return float(_MAD_TO_SD * np.median(np.abs(values - np.median(values))))
