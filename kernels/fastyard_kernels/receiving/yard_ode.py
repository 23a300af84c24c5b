"""A fluid approximation of the receiving yard, with two stages: inspection and the hump.

A stage's content is the number of trains waiting or in service there. Its outflow is the arrival
rate at which a steady-state queue would have that content. The equations, given in
docs/models/yard_ode.md, are integrated by the implicit Euler method. So they are stable at any
load, and reach the steady state exactly.

Source: [R] in docs/departures.md, an article on a yard's receiving park. It gives the idea; the
equations are ours.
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
# The utilisation at each node of a stage's table. The nodes lie closer together near 1.
_LOADS = 1 - np.arange(_NODES, 0, -1) ** 3 / _NODES**3
_CONTENT, _OUTFLOW, _SLOPE = range(3)


class Stages(NamedTuple):
    """Each stage's outflow in one step, as a piecewise linear function of its content."""

    inspection: Floats  # [_CONTENT | _OUTFLOW | _SLOPE, node]
    hump: Floats
    variation: float  # the mean of the squared coefficients of variation of arrivals and humping
    capacity_per_min: float


class ByStep(NamedTuple):
    """The trains due in each step, and the share of it that is open. Each array is cyclic."""

    due: Floats
    window_line_open: Floats
    other_line_open: Floats
    teams_open: Floats
    hump_open: Floats


class Fluid(NamedTuple):
    """The state of the two stages after a step."""

    inspection: float  # trains in or before inspection, the approach included
    hump: float
    inspection_node: int  # where the next search of the stage's table starts
    hump_node: int
    inspected: float  # the outflow in the last step
    humped: float


@allocating
def _stages(point: Records, capacity_per_min: float, teams_open: float, hump_open: float) -> Stages:
    """Tabulate each stage's outflow in a step against its content before that outflow.

    Looking up this table solves the implicit step. `teams_open` and `hump_open` are the shares of
    time that the two are open.
    """
    teams = min(point.teams, point.tracks)
    inspection_top_rate, hump_top_rate = teams / point.inspection_min, 1 / point.hump_min
    # To allow for blocking, the slower stage's top rate is set from the whole yard's capacity.
    if inspection_top_rate * teams_open < hump_top_rate * hump_open:
        inspection_top_rate = capacity_per_min / teams_open
    elif teams_open < 1:  # the capacity already allows for the teams' closures: don't count twice
        hump_top_rate = min(hump_top_rate, capacity_per_min / (hump_open * teams_open))
    else:
        hump_top_rate = capacity_per_min / hump_open
    replayed = point.timetable_stop > point.timetable_start
    arrival_cv = 0.0 if replayed else point.arrival_cv  # a timetable's variation is in `due`
    arrival_scv = splat(arrival_cv**2)
    inspection_scv, hump_scv = splat(point.inspection_cv**2), splat(point.hump_cv**2)
    tables = np.zeros((2, 3, _NODES + 1))
    inspection, hump = tables[0], tables[1]
    loads = _LOADS.copy()
    for i in range(0, _NODES, LANES):
        utilisation = load(loads, i)
        queue = klb_queue_trains(utilisation, splat(teams), arrival_scv, inspection_scv)
        rate = utilisation * inspection_top_rate
        store(inspection[_CONTENT], i, queue + rate * (point.inspection_min + STEP_MIN))
        store(inspection[_OUTFLOW], i, rate * STEP_MIN)

        # The hump's arrivals are the teams' departures, whose variability is by Whitt's formula.
        # A hump that is much busier than the teams has long queues. On that time scale the teams
        # smooth nothing, so the variability tends back to that of the yard's arrivals.
        rate = utilisation * hump_top_rate
        busy = minimum(rate / inspection_top_rate, 1)
        idle_ratio = (1 - busy) / (2 * (1 - utilisation))
        smoothing = busy * busy / (1 + idle_ratio * idle_ratio)
        served_scv = 1 + (inspection_scv - 1) / sqrt(splat(teams))
        ready_scv = arrival_scv + smoothing * (served_scv - arrival_scv)
        queue = klb_queue_trains(utilisation, splat(1), ready_scv, hump_scv)
        store(hump[_CONTENT], i, queue + rate * (point.hump_min + STEP_MIN))
        store(hump[_OUTFLOW], i, rate * STEP_MIN)
    for table in tables:
        for node in range(_NODES - 1):
            rise = table[_OUTFLOW, node + 1] - table[_OUTFLOW, node]
            run = max(table[_CONTENT, node + 1] - table[_CONTENT, node], rise)
            table[_CONTENT, node + 1] = table[_CONTENT, node] + run
            table[_SLOPE, node] = rise / run
        table[_CONTENT, _NODES] = np.inf
    return Stages(inspection, hump, (arrival_cv**2 + point.hump_cv**2) / 2, capacity_per_min)


@helper
def _outflow(table: Floats, content: float, node: int) -> tuple[float, int]:
    """Interpolate the outflow for `content`, searching from `node`. Return it and its node."""
    at = np.uint64(node)  # unsigned, so that Numba doesn't test for a negative index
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
    """Return the state one step later, given the trains that arrive in the step."""
    before = fluid.inspection + arriving
    inspected, inspection_node = _outflow(stages.inspection, before, fluid.inspection_node)
    inspected *= teams_open
    humped, hump_node = _outflow(stages.hump, fluid.hump + inspected, fluid.hump_node)
    humped *= hump_open
    # The floor keeps an emptying stage away from subnormal numbers, which are slow.
    at_inspection = max(before - inspected, 1e-30)
    at_hump = max(fluid.hump + inspected - humped, 1e-30)
    return Fluid(at_inspection, at_hump, inspection_node, hump_node, inspected, humped)


@helper
def _waiting(point: Records, fluid: Fluid) -> tuple[float, float]:
    """Return the trains waiting at each stage: its content less the trains in service."""
    return (
        max(fluid.inspection - fluid.inspected * (point.inspection_min * (1 / STEP_MIN)), 0.0),
        max(fluid.hump - fluid.humped * (point.hump_min * (1 / STEP_MIN)), 0.0),
    )


@helper
def _locate_trains(
    point: Records, stages: Stages, fluid: Fluid, teams_open: float
) -> tuple[float, float, float, float]:
    """Return the trains on the approach, waiting for a team, waiting for the hump, and on tracks.

    The queue length is assumed to have an exponential tail. The part of it that exceeds the free
    tracks waits on the approach.
    """
    before_inspection, before_hump = _waiting(point, fluid)
    waiting = before_inspection + before_hump
    served = min(fluid.inspection + fluid.hump - waiting, point.tracks)
    room = (point.tracks - served) / (waiting + stages.variation + 1e-9)
    # The share of waiting trains that have a track is 1 − exp(−room), here by a short series.
    inside = 1 - 1 / (1 + room * (1 + room * (1 / 2 + room * (1 / 6 + room * (1 / 24)))))
    inspection = min(
        before_inspection * inside, max(point.tracks - point.teams * (teams_open > 0), 0)
    )
    hump = min(before_hump * inside, point.tracks - 1 + (fluid.humped == 0))
    return max(waiting - inspection - hump, 0.0), inspection, hump, served + inspection + hump


@allocating
def _open_shares(spans: Floats, closed: Records) -> Floats:
    """Return the share of each step that is open, over one period of the closures."""
    shares = np.ones(int(closed.period_min / STEP_MIN))
    for i in range(closed.first_span, closed.stop_span):
        start, end = spans[i, 0], spans[i, 1]
        for step in range(max(int(start / STEP_MIN), 0), min(int(end / STEP_MIN) + 1, shares.size)):
            shut = min(end / STEP_MIN, step + 1) - max(start / STEP_MIN, step)
            shares[step] = max(shares[step] - shut, 0.0)
    return shares


@allocating
def _due_by_step(point: Records, weights: Floats, calendar: Calendar) -> Floats:
    """Return the trains due in each step of a day, a week or the timetable, whichever repeats."""
    trains = point.timetable_stop - point.timetable_start
    due = np.zeros(int(point.timetable_min / STEP_MIN) if trains else _DAY_STEPS)
    for train in range(trains):
        due[int(timetabled_min(point, calendar, train) / STEP_MIN)] += 1
    total = weights.sum()
    for step in range(0 if trains else _DAY_STEPS):
        due[step] = point.trains_per_day * weights[step // _HOUR_STEPS] / total / _HOUR_STEPS
    if not point.stretch_days:
        return due
    weekly = np.zeros(7 * _DAY_STEPS)
    for day in range(point.stretch_days):
        first_step = int(point.week_stretch[day, 1] / STEP_MIN)
        for step in range(_DAY_STEPS):
            weekly[first_step + step] = due[step] / point.week_stretch[day, 2]
    return weekly


@helper
def _pass_line(due: float, held: float, open_share: float, released: float) -> tuple[float, float]:
    """Return the trains that arrive by a line in one step, and those that are still held on it.

    `released` is the most trains that the headway lets through in a fully open step.
    """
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
    """Integrate one point, and fill `figures` in the order of FIGURES, and profiles[profile, hour].

    The recovery time comes from comparison with a second, undisturbed yard whose line never closes.
    The run goes on past the counted days, for up to a week, while a recovery is still under way.
    """
    due, line_open, other_open, teams_open, hump_open = by_step
    has_closures = ever_closes(point.window_line)
    released = STEP_MIN / point.headway_min
    first, last = -point.warmup_days * _DAY_STEPS, point.days * _DAY_STEPS
    # The current position in each of the cyclic arrays.
    due_at = first % due.size
    line_at = first % line_open.size
    other_at = first % other_open.size
    teams_at = first % teams_open.size
    hump_at = first % hump_open.size
    fluid = undisturbed = Fluid(0.0, 0.0, 0, 0, 0.0, 0.0)
    held = other_held = held_sum = approach_sum = arrived = backlog_first = backlog_last = 0.0
    reopened = np.inf  # when the current recovery began, or infinity if none is under way
    recovery_min = -1.0  # the longest recovery so far
    was_open = 1.0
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
            approach, inspection, hump, tracks = _locate_trains(point, stages, fluid, opens[0])
            hour = step % _DAY_STEPS // _HOUR_STEPS
            profiles[0, hour] += inspection
            profiles[1, hour] += hump
            profiles[2, hour] += tracks
            profiles[3, hour] += arriving
            held_sum = held_sum + held + other_held
            approach_sum += approach
            arrived += arriving
            backlog_last = approach + inspection + hump
            backlog_first = backlog_last if step == 0 else backlog_first
        if has_closures:
            undisturbed = _step(stages, undisturbed, due[due_at], *opens)
            if share == 1 > was_open and 0 <= step <= last:
                reopened = min(reopened, (step - was_open) * STEP_MIN)
            if share == 1 and reopened < np.inf:
                waiting, usual = _waiting(point, fluid), _waiting(point, undisturbed)
                behind = held + other_held + waiting[0] + waiting[1]
                if behind <= 1.1 * (usual[0] + usual[1]) + 0.01:
                    recovery_min = max(recovery_min, step * STEP_MIN - reopened)
                    reopened = np.inf
            was_open = share
        step += 1
        due_at = due_at + 1 if due_at + 1 < due.size else 0
        line_at = line_at + 1 if line_at + 1 < line_open.size else 0
        other_at = other_at + 1 if other_at + 1 < other_open.size else 0
        teams_at = teams_at + 1 if teams_at + 1 < teams_open.size else 0
        hump_at = hump_at + 1 if hump_at + 1 < hump_open.size else 0
    # Waits follow from Little's law. The future waiting of the final backlog is added, and that of
    # the initial backlog is subtracted, since those trains arrived during the warm-up.
    waited = (approach_sum + profiles[0].sum() + profiles[1].sum()) * STEP_MIN
    to_come = (backlog_last**2 - backlog_first**2) / (2 * stages.capacity_per_min)
    each = STEP_MIN / arrived if arrived > 0 else np.nan
    per_train = each * (max(1 + to_come / waited, 0.0) if waited > 0 else 1.0)
    figures[0] = held_sum * each
    figures[1] = approach_sum * per_train
    figures[2] = profiles[0].sum() * per_train
    figures[3] = profiles[1].sum() * per_train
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
    """Fill figures[point, figure] and profiles[point, profile, hour], which must start as zeros.

    weights[point, hour] are the relative arrival rates.
    """
    for p in range(len(points)):
        point = points[p]
        spans = calendar.spans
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
