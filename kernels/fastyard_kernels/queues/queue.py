"""Monte Carlo of a G/G/c queue. Each lane is one replication.

Normals are drawn a block at a time and every point takes its turn on the block while it is in
the first-level cache. Neighbours with the same coefficient of variation share the gamma times too.
"""

import numpy as np

from ..core.arrays import LANES, Floats, Records, Singles
from ..core.compiling import helper, kernel
from ..core.draws import LAW_SIZE, fill_normals, fit_gamma_law, to_gamma
from ..core.lanes import fma, load, maximum, minimum, splat, store, where
from ..core.status import NOISE_MIN
from ..core.tally import add_replication

GAP_STREAM, SERVICE_STREAM = 0, 1
FIGURES = ("wait_min", "share_waiting", "share_late")
BLOCK_TRAINS = 192

POINT = np.dtype(
    [(name, "f8") for name in ("trains_per_day", "service_min", "arrival_cv", "service_cv")]
    + [(name, "i8") for name in ("servers", "trains", "warmup_trains", "replications")]
    + [("late_min", "f8")]
)


@helper
def _advance(
    point: Records, gaps: Singles, services: Singles, span: tuple[int, int], state: Floats
) -> None:
    """Serve a span of trains. `state` holds the sums, then each server's work left, least first.

    One server is Lindley's recursion, and more are Kiefer and Wolfowitz's.
    """
    back_min, service_min = splat(-1440 / point.trains_per_day), splat(point.service_min)
    late_min = splat(point.late_min + NOISE_MIN)
    total, waiting, late = load(state, 0), load(state, LANES), load(state, 2 * LANES)
    wait = load(state, 3 * LANES)
    last = (2 + point.servers) * LANES
    if point.servers == 1:
        for i in range(span[0] * LANES, span[1] * LANES, LANES):
            total += wait
            waiting += where(wait > NOISE_MIN, 1, 0)
            late += where(wait > late_min, 1, 0)
            wait = maximum(wait + fma(load(services, i), service_min, load(gaps, i) * back_min), 0)
    else:
        for i in range(span[0] * LANES, span[1] * LANES, LANES):
            total += wait
            waiting += where(wait > NOISE_MIN, 1, 0)
            late += where(wait > late_min, 1, 0)
            back = load(gaps, i) * back_min
            busy, second = fma(load(services, i), service_min, wait), load(state, 4 * LANES)
            wait, busy = maximum(minimum(busy, second) + back, 0), maximum(busy, second)
            for slot in range(4 * LANES, last, LANES):
                other = load(state, slot + LANES)
                store(state, slot, maximum(minimum(busy, other) + back, 0))
                busy = maximum(busy, other)
            store(state, last, maximum(busy + back, 0))
    store(state, 0, total)
    store(state, LANES, waiting)
    store(state, 2 * LANES, late)
    store(state, 3 * LANES, wait)


@kernel
def queue(seed: int, points: Records, tallies: Floats) -> None:
    """Fill tallies[point, figure, 2]."""
    laws = np.empty((points.size, 2, LAW_SIZE), np.float32)
    starts = np.zeros(points.size + 1, np.int64)
    replications = 0
    for p in range(points.size):
        fit_gamma_law(points[p].arrival_cv, laws[p, 0])
        fit_gamma_law(points[p].service_cv, laws[p, 1])
        starts[p + 1] = starts[p] + (3 + points[p].servers) * LANES
        replications = max(replications, points[p].replications)
    states = np.empty(starts[-1])
    blocks = np.empty((4, BLOCK_TRAINS * LANES), np.float32)
    gap_normals, service_normals, gaps, services = blocks[0], blocks[1], blocks[2], blocks[3]

    for done in range(0, replications, LANES):
        states[:] = 0
        longest = 0
        for point in points:
            if point.replications > done:
                longest = max(longest, point.warmup_trains + point.trains)
        for first in range(0, longest, BLOCK_TRAINS):
            fill_normals(seed, GAP_STREAM, done // LANES, first, gap_normals)
            fill_normals(seed, SERVICE_STREAM, done // LANES, first, service_normals)
            arrival_cv = service_cv = -1.0
            for p in range(points.size):
                point, state = points[p], states[starts[p] :]
                warm = point.warmup_trains - first
                stop = min(warm + point.trains, BLOCK_TRAINS)
                if point.replications <= done or stop <= 0:
                    continue
                if point.arrival_cv != arrival_cv:
                    to_gamma(gap_normals, laws[p, 0], gaps)
                if point.service_cv != service_cv:
                    to_gamma(service_normals, laws[p, 1], services)
                arrival_cv, service_cv = point.arrival_cv, point.service_cv
                if warm > 0:
                    _advance(point, gaps, services, (0, min(warm, stop)), state)
                    state[: 3 * LANES] = 0
                _advance(point, gaps, services, (max(warm, 0), stop), state)
        for p in range(points.size):
            for lane in range(min(LANES, points[p].replications - done)):
                for figure in range(3):
                    value = states[starts[p] + figure * LANES + lane] / points[p].trains
                    add_replication(tallies[p, figure], done + lane, value)
