"""Monte Carlo of a G/G/c queue. Each lane is one replication.

Normals are drawn one block at a time, and all points use the block while it is in the processor's
first-level cache. Consecutive points with the same coefficient of variation also share the gamma
variates.
"""

import numpy as np

from ..core.arrays import LANES, Floats, Records, Singles
from ..core.compiling import helper, kernel
from ..core.draws import LAW_SIZE, fill_normals, fit_gamma_law, to_gamma
from ..core.lanes import Lanes, fma, maximum, minimum, row, set_row, splat, where
from ..core.status import NOISE_MIN
from ..core.tally import add_replication

GAP_STREAM, SERVICE_STREAM = 0, 1
FIGURES = ("wait_min", "share_waiting", "share_late")
_WAIT, _WAITING, _LATE = range(3)
BLOCK_TRAINS = 192

POINT = np.dtype(
    [(name, "f8") for name in ("trains_per_day", "service_min", "arrival_cv", "service_cv")]
    + [(name, "i8") for name in ("servers", "trains", "warmup_trains", "replications")]
    + [("late_min", "f8")]
)


@helper
def _tally(
    wait: Lanes, late_min: Lanes, weight: Lanes, total: Lanes, waiting: Lanes, late: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Add one train's wait to the three sums. `weight` is 1, or 0 during the warm-up.

    The sums use fused multiply-adds, because the recursion already keeps the processor's adders
    busy.
    """
    return (
        fma(wait, weight, total),
        where(wait > NOISE_MIN, fma(weight, weight, waiting), waiting),
        where(wait > late_min, fma(weight, weight, late), late),
    )


@helper
def _advance(
    point: Records,
    gaps: Singles,
    services: Singles,
    span: tuple[int, int],
    counted: bool,
    sums: Floats,
    work: Floats,
) -> None:
    """Serve the block's trains in range(*span), and add their waits to sums[figure, lane].

    work[server, lane] is each server's remaining work in minutes when a train arrives, in ascending
    order. So work[0] is that train's wait. One server follows Lindley's recursion (1952), and
    several follow Kiefer and Wolfowitz's (1955).
    """
    minus_mean_gap_min = splat(-1440 / point.trains_per_day)
    service_min = splat(point.service_min)
    late_min = splat(point.late_min + NOISE_MIN)
    weight = splat(1.0 * counted)
    total, waiting, late = row(sums, _WAIT), row(sums, _WAITING), row(sums, _LATE)
    wait = row(work, 0)
    last = point.servers - 1
    if point.servers == 1:
        for train in range(*span):
            total, waiting, late = _tally(wait, late_min, weight, total, waiting, late)
            gain = fma(row(services, train), service_min, row(gaps, train) * minus_mean_gap_min)
            wait = maximum(wait + gain, 0)
    else:
        for train in range(*span):
            total, waiting, late = _tally(wait, late_min, weight, total, waiting, late)
            minus_gap = row(gaps, train) * minus_mean_gap_min
            busy = fma(row(services, train), service_min, wait)
            second = row(work, 1)
            wait, busy = maximum(minimum(busy, second) + minus_gap, 0), maximum(busy, second)
            for server in range(1, last):
                other = row(work, server + 1)
                set_row(work, server, maximum(minimum(busy, other) + minus_gap, 0))
                busy = maximum(busy, other)
            set_row(work, last, maximum(busy + minus_gap, 0))
    set_row(sums, _WAIT, total)
    set_row(sums, _WAITING, waiting)
    set_row(sums, _LATE, late)
    set_row(work, 0, wait)


@kernel
def queue(seed: int, points: Records, tallies: Floats, blocks: Singles) -> None:
    """Simulate every point, and fill tallies[point, figure, mean | sum of squared deviations].

    `blocks` is a buffer of shape [4, BLOCK_TRAINS·LANES]. It holds the normals for gaps and for
    services, and then the gamma variates for each.
    """
    laws = np.empty((points.size, 2, LAW_SIZE), np.float32)
    starts = np.zeros(points.size + 1, np.int64)
    replications = 0
    for p in range(points.size):
        fit_gamma_law(points[p].arrival_cv, laws[p, 0])
        fit_gamma_law(points[p].service_cv, laws[p, 1])
        starts[p + 1] = starts[p] + points[p].servers
        replications = max(replications, points[p].replications)
    all_sums = np.empty((points.size, 3, LANES))
    all_work = np.empty((starts[-1], LANES))  # a point's servers begin at row starts[point]
    gap_normals, service_normals, gaps, services = blocks[0], blocks[1], blocks[2], blocks[3]

    for done in range(0, replications, LANES):
        all_sums.fill(0)
        all_work.fill(0)
        longest = 0
        for point in points:
            if point.replications > done:
                longest = max(longest, point.warmup_trains + point.trains)
        for first in range(0, longest, BLOCK_TRAINS):
            fill_normals(seed, GAP_STREAM, done // LANES, first, gap_normals)
            fill_normals(seed, SERVICE_STREAM, done // LANES, first, service_normals)
            arrival_cv = service_cv = -1.0
            for p in range(points.size):
                point = points[p]
                sums = all_sums[p]
                work = all_work[starts[p] :]
                warmup_end = point.warmup_trains - first
                stop = min(warmup_end + point.trains, BLOCK_TRAINS)
                if point.replications <= done or stop <= 0:
                    continue
                if point.arrival_cv != arrival_cv:
                    to_gamma(gap_normals, laws[p, 0], gaps)
                if point.service_cv != service_cv:
                    to_gamma(service_normals, laws[p, 1], services)
                arrival_cv, service_cv = point.arrival_cv, point.service_cv
                train = 0
                while train < stop:
                    until = min(warmup_end, stop) if train < warmup_end else stop
                    _advance(point, gaps, services, (train, until), train >= warmup_end, sums, work)
                    train = until
        for p in range(points.size):
            for lane in range(min(LANES, points[p].replications - done)):
                for figure in range(3):
                    value = all_sums[p, figure, lane] / points[p].trains
                    add_replication(tallies[p, figure], done + lane, value)
