"""What a single closure costs the network, followed until its effect has passed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..estimates import Estimate
from ..station.stage_times import NETWORK_STAGES, RUNNING, mean_wagons
from .jams import some_stay_jammed
from .network_layout import Joined
from .simulation import Closure, Runs, run_network

_MOST_DOUBLINGS = 3  # of the counted days


def closure_figures(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    closure: Closure,
    usual: Runs,
    closed: Runs,
) -> tuple[dict[str, Estimate], bool]:
    """Return a closure's cost and recovery time, and whether they hold its whole effect.

    `usual` and `closed` are the runs without and with the closure. If the effect outlasts their
    counted days, both are repeated with more days.
    """
    figures, passed = _within_counted_days(joined, yards, usual, closed, closure, point)
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        if passed or not usual.settled:
            break
        longer = {**point, "days": point["days"] * 2**doublings, "by_flow": 0}
        longer_usual = run_network(joined, yards, longer)
        closed = run_network(joined, yards, longer, closure, longer_usual.trails)
        if not (longer_usual.outcomes["complete"].all() and closed.outcomes["complete"].all()):
            break
        figures, passed = _within_counted_days(joined, yards, longer_usual, closed, closure, longer)
    return figures, passed


def _within_counted_days(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    usual: Runs,
    closed: Runs,
    closure: Closure,
    point: Mapping[str, float],
) -> tuple[dict[str, Estimate], bool]:
    """The same wagons set out in both runs, so the cost is how much later they end their trips."""

    def shortfall(passing: str, tally: str) -> Any:
        """Return each replication's tally of the network, without the closure less with it."""
        return (usual.yards[passing][tally] - closed.yards[passing][tally]).sum(1)

    days = point["days"]
    cost = Estimate.mean(shortfall("ended", "since_min") / 60)
    recovery_min = closed.recovered_min - (60 * point["focus_closed_from_h"] + 60 * closure.hours)
    if closure.links or joined.network.hump_closed is not None:
        # If it delays no train, as within a regular closure, the queue at its end is not its own.
        recovery_min *= (shortfall("entered", "since_min") != 0) | (
            shortfall("humped", "since_min") != 0
        )
    recovery = Estimate.mean(recovery_min / 60)
    behind = Estimate.mean(shortfall("ended", "within"))
    # The wagons that are still behind matter if one more day of delay would add 1% to the cost.
    still_late = behind.value > max(4 * behind.error, cost.value / 2400)
    # A few jammed replications make that error large too, so they are judged one by one.
    still_late |= joined.lines.has_bars and some_stay_jammed(usual, closed, yards)
    # A closure changes no wagon's running time. So running that is still to be made up belongs to
    # delayed wagons that are under way, whose delay the cost doesn't hold yet.
    entered, left = (sum(shortfall(name, "since_min") for name in names) for names in RUNNING)
    to_run = Estimate.mean((entered - left) / 60)
    under_way = to_run.value > max(3 * to_run.error, cost.error / 2)
    recovered = (closed.recovered_min < 1440 * days).all() and not still_late and not under_way
    more_wagons = sum(
        mean_wagons(closed.yards, days, *ends) - mean_wagons(usual.yards, days, *ends)
        for ends in NETWORK_STAGES.values()
    )
    more_min = closed.yards["holding_min"] - usual.yards["holding_min"]
    figures = {
        "closure_wagon_hours": cost,
        "recovery_h": recovery,
        "closure_local_wagon_hours": Estimate.mean(np.transpose(more_wagons) * 24 * days),
        "closure_held_h": Estimate.mean(more_min.T / 60),
    }
    return figures, bool(recovered)
