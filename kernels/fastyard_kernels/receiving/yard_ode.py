"""The receiving yard as a fluid: each stage empties at the rate that would keep its content steady.

Steps are implicit, so they are stable at any load, and a steady state is met exactly.

Source: [R] in docs/departures.md, an article on a yard's receiving park. It gives the idea;
the equations are ours.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import LANES, Floats, Records
from ..core.compiling import allocating, helper, kernel, routine
from ..core.lanes import load, minimum, splat, sqrt, store
from ..queues.queue_formula import klb_queue_trains
from .arrivals import timetabled_min
from .closures import ever_closes
from .records import DAY_MIN, WEEK_MIN, Calendar

STEP_MIN = 3.0
FIGURES = (
    *("window_hold_min", "approach_wait_min", "inspection_wait_min", "hump_wait_min"),
    *("inspection_queue_trains", "hump_queue_trains", "tracks_mean", "recovery_h"),
    "trains_counted",
)
_DAY_STEPS, _HOUR_STEPS = int(DAY_MIN / STEP_MIN), int(60 / STEP_MIN)
_NODES = 192
_LOADS = 1 - np.arange(_NODES, 0, -1) ** 3 / _NODES**3
_CONTENT, _OUTFLOW, _SLOPE = range(3)


class Stages(NamedTuple):
    inspection: Floats  # [_CONTENT | _OUTFLOW | _SLOPE, node]
    hump: Floats
    variation: float
    capacity_per_min: float


class ByStep(NamedTuple):
    """Each repeats after its own period."""

    due: Floats
    window_line_open: Floats
    other_line_open: Floats
    teams_open: Floats
    hump_open: Floats


class Fluid(NamedTuple):
    inspection: float  # trains in or before inspection, the approach included
    hump: float
    inspection_node: int
    hump_node: int
    inspected: float  # in the last step
    humped: float


@allocating
def _stages(point: Records, capacity_per_min: float, teams_open: float, hump_open: float) -> Stages:
    """Tabulate each stage's outflow in a step against its content before that outflow."""
    teams = min(point.teams, point.tracks)
    inspection_most, hump_most = teams / point.inspection_min, 1 / point.hump_min
    # Blocking is charged to the slower stage, which is given the whole yard's capacity.
    if inspection_most * teams_open < hump_most * hump_open:
        inspection_most = capacity_per_min / teams_open
    elif teams_open < 1:  # the capacity has already lost the time that the equations close them for
        hump_most = min(hump_most, capacity_per_min / (hump_open * teams_open))
    else:
        hump_most = capacity_per_min / hump_open
    replayed = point.timetable_stop > point.timetable_start
    arrival_cv = 0.0 if replayed else point.arrival_cv  # a timetable brings its own unevenness
    arrival_scv = splat(arrival_cv**2)
    inspection_scv, hump_scv = splat(point.inspection_cv**2), splat(point.hump_cv**2)
    tables = np.zeros((2, 3, _NODES + 1))
    inspection, hump, loads = tables[0], tables[1], _LOADS.copy()
    for i in range(0, _NODES, LANES):
        share = load(loads, i)
        queue = klb_queue_trains(share, splat(teams), arrival_scv, inspection_scv)
        rate = share * inspection_most
        store(inspection[_CONTENT], i, queue + rate * (point.inspection_min + STEP_MIN))
        store(inspection[_OUTFLOW], i, rate * STEP_MIN)

        # Whitt's variability of departures. A hump that is much nearer its limit than the teams
        # are to theirs has long queues, and over those the arrivals' own variability returns.
        rate = share * hump_most
        busy = minimum(rate / inspection_most, 1)
        nearer = (1 - busy) / (2 * (1 - share))
        smoothing = busy * busy / (1 + nearer * nearer)
        served_scv = 1 + (inspection_scv - 1) / sqrt(splat(teams))
        ready_scv = arrival_scv + smoothing * (served_scv - arrival_scv)
        queue = klb_queue_trains(share, splat(1), ready_scv, hump_scv)
        store(hump[_CONTENT], i, queue + rate * (point.hump_min + STEP_MIN))
        store(hump[_OUTFLOW], i, rate * STEP_MIN)
    for table in tables:
        for node in range(_NODES - 1):
            rise = table[_OUTFLOW, node + 1] - table[_OUTFLOW, node]
            run = max(table[_CONTENT, node + 1] - table[_CONTENT, node], rise)
            table[_CONTENT, node + 1], table[_SLOPE, node] = table[_CONTENT, node] + run, rise / run
        table[_CONTENT, _NODES] = np.inf
    return Stages(inspection, hump, (arrival_cv**2 + point.hump_cv**2) / 2, capacity_per_min)


@helper
def _outflow(table: Floats, content: float, node: int) -> tuple[float, int]:
    at = np.uint64(node)  # unsigned, so that indexing needs no test for a negative
    while content >= table[_CONTENT, at + np.uint64(1)]:
        at += np.uint64(1)
    while content < table[_CONTENT, at] and at:
        at -= np.uint64(1)
    flow = table[_OUTFLOW, at] + (content - table[_CONTENT, at]) * table[_SLOPE, at]
    return min(flow, content), int(np.int64(at))


@helper
def _step(
    stages: Stages, fluid: Fluid, arriving: float, teams_open: float, hump_open: float
) -> Fluid:
    before = fluid.inspection + arriving
    inspected, inspection_node = _outflow(stages.inspection, before, fluid.inspection_node)
    inspected *= teams_open
    humped, hump_node = _outflow(stages.hump, fluid.hump + inspected, fluid.hump_node)
    humped *= hump_open
    # An empty stage must not decay into slow, subnormal numbers.
    left, at_hump = max(before - inspected, 1e-30), max(fluid.hump + inspected - humped, 1e-30)
    return Fluid(left, at_hump, inspection_node, hump_node, inspected, humped)


@helper
def _waiting(point: Records, fluid: Fluid) -> tuple[float, float]:
    """Each stage's content, less the trains being served."""
    return (
        max(fluid.inspection - fluid.inspected * (point.inspection_min * (1 / STEP_MIN)), 0.0),
        max(fluid.hump - fluid.humped * (point.hump_min * (1 / STEP_MIN)), 0.0),
    )


@helper
def _place(
    point: Records, stages: Stages, fluid: Fluid, teams_open: float
) -> tuple[float, float, float, float]:
    """Trains on the approach, in each queue, and on tracks.

    The queue is taken to have an exponential tail, and what reaches past the free tracks is out.
    """
    before_inspection, before_hump = _waiting(point, fluid)
    waiting = before_inspection + before_hump
    served = min(fluid.inspection + fluid.hump - waiting, point.tracks)
    room = (point.tracks - served) / (waiting + stages.variation + 1e-9)
    inside = 1 - 1 / (1 + room * (1 + room * (1 / 2 + room * (1 / 6 + room * (1 / 24)))))
    inspection = min(
        before_inspection * inside, max(point.tracks - point.teams * (teams_open > 0), 0)
    )
    hump = min(before_hump * inside, point.tracks - 1 + (fluid.humped == 0))
    return max(waiting - inspection - hump, 0.0), inspection, hump, served + inspection + hump


@allocating
def _open_shares(spans: Floats, closed: Records) -> Floats:
    """The open part of each step of a period."""
    shares = np.ones(int(closed.period_min / STEP_MIN))
    for i in range(closed.first_span, closed.stop_span):
        start, end = spans[i, 0], spans[i, 1]
        for step in range(max(int(start / STEP_MIN), 0), min(int(end / STEP_MIN) + 1, shares.size)):
            shut = min(end / STEP_MIN, step + 1) - max(start / STEP_MIN, step)
            shares[step] = max(shares[step] - shut, 0.0)
    return shares


@allocating
def _due_by_step(point: Records, weights: Floats, calendar: Calendar) -> Floats:
    """The trains due in each step of the day, or of the timetable."""
    trains = point.timetable_stop - point.timetable_start
    due = np.zeros(int(point.timetable_min / STEP_MIN) if trains else _DAY_STEPS)
    for train in range(trains):
        due[int(timetabled_min(point, calendar, train) / STEP_MIN)] += 1
    total = weights.sum()
    for step in range(0 if trains else _DAY_STEPS):
        due[step] = point.trains_per_day * weights[step // _HOUR_STEPS] / total / _HOUR_STEPS
    return due


@helper
def _pass_line(due: float, held: float, open_share: float, released: float) -> tuple[float, float]:
    """The trains that arrive by a line in a step, and those that it still holds."""
    arriving = due * open_share
    if held > 0 and open_share > 0:
        arriving = min(held + due, open_share * released)
    return arriving, held + due - arriving


@routine
def _integrate(
    point: Records,
    stages: Stages,
    by_step: ByStep,
    figures: Floats,
    profiles: Floats,
) -> None:
    due, line_open, other_open, teams_open, hump_open = by_step
    has_closures, released = ever_closes(point.window_line), STEP_MIN / point.headway_min
    first, last = -point.warmup_days * _DAY_STEPS, point.days * _DAY_STEPS
    due_at, line_at, hump_at = first % due.size, first % line_open.size, first % hump_open.size
    fluid = undisturbed = Fluid(0.0, 0.0, 0, 0, 0.0, 0.0)
    other_at, teams_at = first % other_open.size, first % teams_open.size
    held = other_held = held_sum = approach_sum = arrived = backlog_first = backlog_last = 0.0
    reopened, recovery_min, was_open = np.inf, -1.0, 1.0
    step = first
    while step < last or step * STEP_MIN - WEEK_MIN < reopened < np.inf:
        share = line_open[line_at]
        arriving, held = _pass_line(due[due_at] * point.window_share, held, share, released)
        if point.window_share < 1:
            other_due = due[due_at] * (1 - point.window_share)
            passing, other_held = _pass_line(other_due, other_held, other_open[other_at], released)
            arriving += passing
        opens = teams_open[teams_at], hump_open[hump_at]
        fluid = _step(stages, fluid, arriving, *opens)
        if 0 <= step < last:
            approach, inspection, hump, tracks = _place(point, stages, fluid, opens[0])
            hour = step % _DAY_STEPS // _HOUR_STEPS
            profiles[0, hour] += inspection
            profiles[1, hour] += hump
            profiles[2, hour] += tracks
            profiles[3, hour] += arriving
            held_sum, approach_sum = held_sum + held + other_held, approach_sum + approach
            arrived, backlog_last = arrived + arriving, approach + inspection + hump
            backlog_first = backlog_last if step == 0 else backlog_first
        if has_closures:
            undisturbed = _step(stages, undisturbed, due[due_at], *opens)
            if share == 1 > was_open and 0 <= step <= last:
                reopened = min(reopened, (step - was_open) * STEP_MIN)
            if share == 1 and reopened < np.inf:
                waiting, usual = _waiting(point, fluid), _waiting(point, undisturbed)
                behind = held + other_held + waiting[0] + waiting[1]
                if behind <= 1.1 * (usual[0] + usual[1]) + 0.01:
                    recovery_min, reopened = max(recovery_min, step * STEP_MIN - reopened), np.inf
            was_open = share
        step += 1
        due_at = due_at + 1 if due_at + 1 < due.size else 0
        line_at = line_at + 1 if line_at + 1 < line_open.size else 0
        other_at = other_at + 1 if other_at + 1 < other_open.size else 0
        teams_at = teams_at + 1 if teams_at + 1 < teams_open.size else 0
        hump_at = hump_at + 1 if hump_at + 1 < hump_open.size else 0
    # Little's law, with the waiting that is still to come for the backlog at the end, and without
    # that of the backlog at the start.
    waited = (approach_sum + profiles[0].sum() + profiles[1].sum()) * STEP_MIN
    to_come = (backlog_last**2 - backlog_first**2) / (2 * stages.capacity_per_min)
    each = STEP_MIN / arrived if arrived > 0 else np.nan
    per_train = each * (max(1 + to_come / waited, 0.0) if waited > 0 else 1.0)
    figures[0], figures[1] = held_sum * each, approach_sum * per_train
    figures[2], figures[3] = profiles[0].sum() * per_train, profiles[1].sum() * per_train
    for kind in range(3):
        figures[4 + kind] = profiles[kind].sum() / last
    for kind in range(4):
        for hour in range(24):
            profiles[kind, hour] /= point.days * (_HOUR_STEPS if kind < 3 else 1)
    figures[7] = recovery_min / 60 if recovery_min >= 0 and reopened == np.inf else np.nan
    figures[8] = arrived


@kernel
def yard_ode(
    points: Records,
    calendar: Calendar,
    weights: Floats,
    capacities_per_day: Floats,
    figures: Floats,
    profiles: Floats,
) -> None:
    """Fill figures[point], and profiles[point] of zeros."""
    for p in range(len(points)):
        point, spans = points[p], calendar.spans
        teams, hump = point.teams_closed, point.hump_closed
        open_shares = teams.open_min / teams.period_min, hump.open_min / hump.period_min
        stages = _stages(point, capacities_per_day[p] / DAY_MIN, *open_shares)
        by_step = ByStep(
            _due_by_step(point, weights[p], calendar),
            _open_shares(spans, point.window_line),
            _open_shares(spans, point.other_line),
            _open_shares(spans, teams),
            _open_shares(spans, hump),
        )
        _integrate(point, stages, by_step, figures[p], profiles[p])
