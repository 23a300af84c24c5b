"""Compares one point's simulated stays with the recorded ones."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.core.percentiles import DOUBLINGS
from fastyard_kernels.station.comparison import (
    DURATION_COUNT,
    DURATIONS,
    FINENESS,
    NOT_COMPARED,
    PERIODS,
)

from ....memory import Recent
from ....tables.moments import EPOCH
from ...estimates import Estimate
from ..replications import part_edges
from .observed import Observed
from .outputs import QUANTILE_PERCENTS

_SHARES = np.array(QUANTILE_PERCENTS) / 100
_doublings, _steps = np.divmod(np.arange((DOUBLINGS << FINENESS) + 1), 1 << FINENESS)
_EDGES_MIN = np.ldexp(1 + _steps / (1 << FINENESS), _doublings - 2)  # of the bins of `add_time`


class Tallies(NamedTuple):
    """The compared stays, as the arrays of `World` with these names hold them."""

    stay_times: Integers
    day_wagons: Floats
    day_minutes: Floats


_observed_tallies: Recent[Tallies] = Recent(8)


@np.errstate(divide="ignore", invalid="ignore")
def compare(
    simulated: Tallies, replications: int, records: Observed, day_periods: Integers, first_day: int
) -> dict[str, Any]:
    """Return the outputs of `outputs.py`. A duration that is not recorded has NaN in its lists."""
    observed = _observed_tallies.get(
        records, day_periods.tolist(), lambda: _tally(records, day_periods)
    )
    # Most bins are empty, and leaving those out saves most of the time.
    used = np.flatnonzero(simulated.stay_times.any((0, 1)) | observed.stay_times.any((0, 1)))
    by_batch, recorded = (side.stay_times[..., used].cumsum(-1) for side in (simulated, observed))
    pooled = by_batch.sum(0)
    quantiles_h = {
        "simulated": _quantiles_h(pooled, used),
        "observed": _quantiles_h(recorded[0], used),
    }
    others_h = _quantiles_h(pooled - by_batch, used)  # of all the batches but one
    figures: dict[str, Any] = {}
    for period, prefix in enumerate(("", "check_")):
        days = day_periods == period
        hours, wagons = simulated.day_minutes[:, days, 0] / 60, simulated.day_wagons[:, days, 0]
        mean_h = observed.day_minutes[0, days, 0].sum() / observed.day_wagons[0, days, 0].sum() / 60
        error_h = hours.sum(1) - mean_h * wagons.sum(1)
        figures[f"{prefix}dwell_error_h"] = Estimate.ratio(error_h, wagons.sum(1))
        misfit_h, jackknifed_h = (
            _misfit_h(each, quantiles_h["observed"], period)
            for each in (quantiles_h["simulated"], others_h)
        )
        deviations_h = (len(by_batch) - 1) * (jackknifed_h.mean() - jackknifed_h)
        figures[f"{prefix}misfit_h"] = Estimate(np.array([misfit_h]), deviations_h)
        figures.setdefault("observed_dwell_h", mean_h)
    gaps_h = _misfit_h(others_h, _quantiles_h(by_batch, used), 0)
    figures["chance_misfit_h"] = (gaps_h * _as_single(replications, len(by_batch))).mean()
    figures |= _coverage(records, observed, day_periods == PERIODS.index("checking"))
    days = np.flatnonzero(day_periods != NOT_COMPARED)
    figures["day_date"] = [str(EPOCH + datetime.timedelta(first_day + d)) for d in days.tolist()]
    figures["day_period"] = [PERIODS[period] for period in day_periods[days]]
    for side, tallies in (("simulated", simulated), ("observed", observed)):
        means_h = tallies.day_minutes.sum(0)[days] / tallies.day_wagons.sum(0)[days] / 60
        for i, name in enumerate(DURATIONS):
            figures[f"day_{side}_{name}_h"] = means_h[:, i]
            figures[f"{side}_{name}_quantiles"] = quantiles_h[side][:, i].ravel()
    return figures


def _coverage(records: Observed, observed: Tallies, is_checking: Flags) -> dict[str, float]:
    """Return the shares that tell how much of the checking period the comparison covers."""
    # The period includes the days that are not compared because none of their wagons left.
    period = slice(int(is_checking.argmax()), records.stop_day - records.unfinished_days)
    wagons = records.arrived_by_day[period].sum()
    compared, humped, _ = observed.day_wagons[0, is_checking].T
    return {
        "check_overdue_share": records.overdue_by_day[period].sum() / wagons,
        "check_long_stay_share": records.long_stays_by_day[period].sum() / wagons,
        "check_humped_share": humped.sum() / compared[humped > 0].sum(),
    }


def _tally(records: Observed, day_periods: Integers) -> Tallies:
    """Tally the records as the kernel tallies one batch, so that equal stays have no misfit."""
    stay_times = np.zeros((1, len(PERIODS) * DURATION_COUNT, _EDGES_MIN.size - 1), np.int64)
    day_wagons, day_minutes = np.zeros((2, 1, day_periods.size, DURATION_COUNT))
    after_hump_min = records.dwell_min - records.receiving_min
    for i, minutes in enumerate((records.dwell_min, records.receiving_min, after_hump_min)):
        kept = ~np.isnan(minutes) & (day_periods[records.day] != NOT_COMPARED)
        day, wagons, minutes = records.day[kept], records.wagons[kept], minutes[kept]
        slots = np.searchsorted(_EDGES_MIN[1:-1], minutes.astype(np.float32), "right")
        np.add.at(stay_times[0], (day_periods[day] * DURATION_COUNT + i, slots), wagons)
        day_wagons[0, :, i] = np.bincount(day, wagons, day_periods.size)
        day_minutes[0, :, i] = np.bincount(day, wagons * minutes, day_periods.size)
    return Tallies(stay_times, day_wagons, day_minutes)


def _quantiles_h(cumulative: Integers, slots: Integers) -> Floats:
    """Return [..., period, duration, quantile] from cumulative histograms over the bins `slots`.

    A quantile is interpolated linearly within its bin, and is NaN if the histogram is empty.
    """
    rows = cumulative.reshape(-1, slots.size)
    quantiles_min = np.full((len(rows), _SHARES.size), np.nan)
    for i in np.flatnonzero(rows[:, -1]):
        # The factor keeps rounding from carrying a quantile across a stretch of empty bins.
        wagons = _SHARES * rows[i, -1] * (1 - 1e-12)
        at = np.searchsorted(rows[i], np.ceil(wagons).astype(np.int64))
        before = np.where(at > 0, rows[i, at - 1], 0)
        low, high = _EDGES_MIN[slots[at]], _EDGES_MIN[slots[at] + 1]
        quantiles_min[i] = low + (high - low) * (wagons - before) / (rows[i, at] - before)
    return quantiles_min.reshape(*cumulative.shape[:-2], len(PERIODS), DURATION_COUNT, -1) / 60


def _misfit_h(simulated_h: Floats, observed_h: Floats, period: int) -> Any:
    """Average the gaps between quantiles over the durations that are observed."""
    simulated_h, observed_h = simulated_h[..., period, :, :], observed_h[..., period, :, :]
    is_observed = ~np.isnan(observed_h)
    gaps_h = np.where(is_observed, np.abs(simulated_h - observed_h), 0)
    return gaps_h.sum((-2, -1)) / is_observed.sum((-2, -1))


def _as_single(replications: int, batches: int) -> Floats:
    """Return the factor that scales each batch's gap from the others to that of real records.

    Records are a single run, and are compared with all the replications together.
    """
    sizes = np.diff(part_edges(replications, batches))
    return np.asarray(np.sqrt((1 + 1 / replications) / (1 / sizes + 1 / (replications - sizes))))
