"""One wagon flow day by day, under five policies. Each lane is one replication.

Source: Doroshko, "Calculated carriage flows for development of plan of formation and selection of
shunting work distribution variant", 2008. The policies' rules are ours.
"""

import numpy as np

from ..core.arrays import LANES, Floats, Records, Singles
from ..core.compiling import helper, kernel
from ..core.draws import F32, LAW_SIZE, fill_normals, fit_gamma_law
from ..core.lanes import Lanes, fma, minimum, row, set_row, splat, where
from ..core.status import NOISE
from ..core.tally import add_replication
from .daily import (
    DAY_STREAM,
    FORECAST_STREAM,
    forecast_factors,
    link_days,
    normal_correlation,
    unit_flows,
)
from .laws import GAMMA

FIGURES = (
    *("share_above", "adjust_days", "cost_minimum", "cost_mean", "cost_design"),
    *("cost_adaptive", "cost_hindsight", "adaptive_switches"),
)
_FIGURES = len(FIGURES)
_ABOVE, _ADJUSTED, _MINIMUM, _MEAN, _DESIGN, _ADAPTIVE, _HINDSIGHT, _SWITCHES = range(_FIGURES)
POINT = np.dtype(
    [
        (name, "f8")
        for name in (
            *("wagons_per_day", "accumulation_wagon_hours", "saving_h", "design_share"),
            *("min_share", "width", "forecast_cv", "autocorrelation", "switch_cost"),
        )
    ]
    + [(name, "i8") for name in ("law", "days", "review_days", "replications")]
)


@helper
def _cost_policies(point: Records, units: Singles, true_mean: Lanes, figures: Floats) -> None:
    """Fill figures[figure, lane] from `units`, a flat block of daily flows with mean 1.

    Flows are converted to wagon-hours: the cost of that day without the through train. The cost
    with hindsight comes from dynamic programming over two states, with and without the train.
    """
    train_cost = point.accumulation_wagon_hours
    switch = point.switch_cost
    planned = point.wagons_per_day * point.saving_h
    threshold = train_cost * (1 - NOISE)
    scale = true_mean * point.saving_h
    lag = point.review_days
    # Before the first day the planner knows only the planned flow.
    recent = splat(planned * point.review_days)  # the sum over the last `review_days` days
    review_threshold = threshold * point.review_days
    total = above = adaptive = switches = best_with = best_without = splat(0)
    was_running = where(recent >= review_threshold, 1, 0)
    for day in range(point.days):
        flow = row(units, day) * scale
        total += flow
        above += where(flow >= threshold, 1, 0)
        running = where(recent >= review_threshold, 1, 0)
        adaptive += where(recent >= review_threshold, train_cost, flow)
        switches = fma(running - was_running, running - was_running, switches)
        was_running = running
        recent += flow - (row(units, day - lag) * scale if day >= lag else splat(planned))
        best_with, best_without = (
            minimum(best_with, best_without + switch) + train_cost,
            minimum(best_without, best_with + switch) + flow,
        )
    days = point.days
    separate = planned * point.design_share >= threshold
    set_row(figures, _ABOVE, above / days)
    set_row(figures, _ADJUSTED, where(separate, days - above, above) * 365 / days)
    for figure, share in ((_MINIMUM, point.min_share), (_MEAN, 1.0), (_DESIGN, point.design_share)):
        set_row(figures, figure, where(planned * share >= threshold, train_cost, total / days))
    set_row(figures, _ADAPTIVE, (adaptive + switches * switch) / days)
    set_row(figures, _HINDSIGHT, minimum(best_with, best_without) / days)
    set_row(figures, _SWITCHES, switches * 365 / days)


@kernel
def flow_sim(seed: int, points: Records, tallies: Floats) -> None:
    """Simulate every point, and fill tallies[point, figure, mean | sum of squared deviations]."""
    laws = np.zeros((len(points), 2, LAW_SIZE), F32)  # of the daily flow and the forecast error
    memories = np.empty(len(points))  # the autocorrelation of each point's normals
    days = replications = 0
    for p, point in enumerate(points):
        if point.law == GAMMA:
            fit_gamma_law(point.width, laws[p, 0])
        fit_gamma_law(point.forecast_cv, laws[p, 1])
        memories[p] = normal_correlation(point.law, point.width, laws[p, 0], point.autocorrelation)
        days = max(days, point.days)
        replications = max(replications, point.replications)
    shocks = np.empty(days * LANES, F32)
    linked = np.empty(days * LANES, F32)
    units = np.empty(days * LANES, F32)
    errors = np.empty(LANES, F32)
    figures = np.empty((_FIGURES, LANES))
    for done in range(0, replications, LANES):
        fill_normals(seed, DAY_STREAM, done // LANES, 0, shocks)
        fill_normals(seed, FORECAST_STREAM, done // LANES, 0, errors)
        for p, point in enumerate(points):
            if point.replications <= done:
                continue
            size = point.days * LANES
            true_mean = point.wagons_per_day * forecast_factors(errors, laws[p, 1], units)
            if memories[p]:
                link_days(shocks[:size], memories[p], splat(0), True, linked)
            normals = linked if memories[p] else shocks
            unit_flows(point.law, point.width, laws[p, 0], normals[:size], units)
            _cost_policies(point, units[:size], true_mean, figures)
            for lane in range(min(LANES, point.replications - done)):
                for figure in range(_FIGURES):
                    add_replication(tallies[p, figure], done + lane, figures[figure, lane])
