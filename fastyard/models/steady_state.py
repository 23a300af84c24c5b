"""Judges from a simulation's own output whether its counted days show the steady state.

The tests know nothing of the model's rules. They are given some stocks, such as the wagons in each
stage of a yard, as means over bins of time in independent batches of replications. A stock's
*level* is its mean over the counted days, and its *error* is the standard error of that level.
A run has settled if no stock shows any of three things:

1. A drift or a cycle. The cumulative departure from the level is more than chance allows
   (Schruben's test, 1982).
2. A memory of the start. The stock was clearly off its level in the warm-up, and its own
   fluctuations fade so slowly that this gap still biases the level.
3. An uneven share of the calendar, such as five Mondays and four Sundays, that biases the level.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats

# In errors. With this bias, two errors still cover the truth 92% of the time.
_MOST_BIAS = 0.5
# The chance that noise alone is taken for a drift, or for a gap, in any of a run's stocks.
_FALSE_ALARM = 1e-3
# A bias under this share of the largest stock is rounding, even where the error is 0.
_NEGLIGIBLE = 1e-6
# A drift of this many errors is far beyond noise, and may be a fixed cycle.
_CYCLE_ERRORS = 4
_MOST_BINS = 64  # of the counted days
_MOST_WARMUP_BINS = 10


@dataclass(frozen=True)
class Bins:
    """How a run is divided into bins of time. A bin is a day, unless the run is long."""

    width_days: int
    warmup_bins: int
    counted_bins: int
    period_bins: int  # after which the calendars repeat

    @classmethod
    def of(cls, point: Mapping[str, float], period_days: int = 1) -> Self:
        days = int(point["days"])
        width = 1
        # A part of a period biases the figures, and only daily bins can show that.
        if days > (
            _MOST_BINS * period_days if days % period_days else max(_MOST_BINS, 4 * period_days)
        ):
            width = period_days * math.ceil(days / _MOST_BINS / period_days)
        warmup_bins = min(int(point["warmup_days"]) // width, _MOST_WARMUP_BINS)
        return cls(width, warmup_bins, days // width, period_days if width == 1 else 1)


def has_settled(stocks: Floats, warmup_bins: int, period_bins: int = 1) -> bool:
    """`stocks` is [stock, batch, bin], and starts with `warmup_bins` bins of the warm-up.

    `period_bins` is the period of the calendars, such as 7 for a week of daily bins.
    """
    counted_bins = stocks.shape[2] - warmup_bins
    if counted_bins < period_bins or stocks.shape[2] == period_bins:
        return False  # no bin can be compared with another at the same place in the calendar
    floor = _NEGLIGIBLE * np.abs(stocks.mean(1)).max()
    stocks = stocks[np.ptp(stocks, (1, 2)) > floor]
    if not len(stocks):
        return True
    judged = _Stocks(stocks, warmup_bins, period_bins, floor, len(stocks))
    failing = judged.failing()
    if (judged.drift[failing] < _CYCLE_ERRORS).any():
        return False
    # Fixed traffic can have a longer cycle of its own. Whole cycles of it cause no bias.
    for cycle in range(2 * period_bins, counted_bins // 3 + 1, period_bins):
        if failing.any() and counted_bins % cycle == 0:
            again = _Stocks(stocks[failing], warmup_bins, cycle, floor, len(stocks))
            failing[failing] = again.failing()
    return not failing.any()


@dataclass(frozen=True)
class _Stocks:
    """Each property has one value for each stock, unless it says otherwise."""

    values: Floats  # [stock, batch, bin]
    warmup_bins: int
    period_bins: int
    floor: float
    tested: int  # the number of stocks that share the chance of a false alarm

    def failing(self) -> Flags:
        return np.asarray(
            (self.drift > self._drift_limit())
            | (self._bias_from_start() > _MOST_BIAS * self.error)
            | (self._bias_from_calendar() > 2 * _MOST_BIAS * self.error)
        )

    @property
    def _batches(self) -> int:
        return int(self.values.shape[1])

    @property
    def _counted_bins(self) -> int:
        return int(self.values.shape[2] - self.warmup_bins)

    def _error_of(self, by_batch: Floats) -> Any:
        return by_batch.std(1, ddof=1) / np.sqrt(self._batches)

    @cached_property
    def error(self) -> Floats:
        return np.asarray(self._error_of(self.values[..., self.warmup_bins :].mean(2)) + self.floor)

    @cached_property
    def _phases(self) -> Any:
        """Each bin's place in the calendar."""
        return np.arange(-self.warmup_bins, self._counted_bins) % self.period_bins

    @cached_property
    def _phase_counts(self) -> Any:
        return np.bincount(self._phases[self.warmup_bins :])

    @cached_property
    def _profile(self) -> Floats:
        """The mean at each place in the calendar, as [stock, batch, phase]."""
        counted = self.values[..., self.warmup_bins :]
        period = self.period_bins
        return np.stack([counted[..., phase::period].mean(2) for phase in range(period)], 2)

    @cached_property
    def _gaps(self) -> Floats:
        """Each bin's departure from that profile, as [stock, batch, bin]."""
        return np.asarray(self.values - self._profile[..., self._phases])

    @cached_property
    def drift(self) -> Floats:
        """The greatest cumulative departure from the level, in units of its noise."""
        summed = self._gaps[..., self.warmup_bins :].cumsum(2) / self._counted_bins
        # For a queue that noise is the error. Batches in different phases of a cycle have more.
        noise = np.maximum(self.error, 2 * self._error_of(summed).max(1))
        return np.asarray(np.abs(summed.mean(1)).max(1) / noise)

    def _drift_limit(self) -> float:
        """This is the tail of a Brownian bridge's maximum, for an estimated error."""
        freedom = self._batches - 1
        return float(np.sqrt(freedom * ((2 * self.tested / _FALSE_ALARM) ** (2 / freedom) - 1)) / 2)

    @cached_property
    def _memory(self) -> Floats:
        """The share of a fluctuation that is left one bin later."""
        recent = self.values[..., max(self.warmup_bins - 1, 0) :]
        noise = recent - recent.mean(1, keepdims=True)
        variance = np.einsum("ijk,ijk->i", noise, noise) / noise.shape[2] + self.floor**2
        memory = np.zeros(len(noise))
        # Quick noise can hide a slow queue at the first lag, so a longer lag is read too.
        for lag in (1, 3)[: 1 + (noise.shape[2] > 3)]:
            pairs = noise.shape[2] - lag
            share = np.einsum("ijk,ijk->i", noise[..., lag:], noise[..., :-lag]) / pairs / variance
            share -= (lag > 1) * 2 / np.sqrt(pairs * (self._batches - 1))  # less its own noise
            memory = np.maximum(memory, share.clip(0, 1) ** (1 / lag))
        return memory

    def _bias_from_start(self) -> Floats:
        """Carry the last clear gap forward, at the rate at which the fluctuations fade."""
        from scipy.special import stdtrit

        # The first counted bin is left out if it alone defines its own place in the profile.
        bins = self.warmup_bins + int(self._phase_counts[0] > 1)
        gaps = np.abs(self._gaps[..., :bins].mean(1))
        noise = self._error_of(self._gaps)
        typical = np.sqrt((noise[:, self.warmup_bins :] ** 2).mean(1, keepdims=True))
        noise = np.maximum(noise[:, :bins], typical) + self.floor
        freedom = (self._batches - 1) * np.maximum(self._counted_bins * (1 - self._memory) / 2, 1)
        clear = gaps > -stdtrit(freedom, _FALSE_ALARM / self.tested)[:, None] * noise
        gap = np.zeros(len(gaps))
        for i in range(bins):
            # A bin whose own gap is not clear still limits what can be left of an earlier one.
            # A gap that falls far below the forecast has ended, as when a long haul has filled.
            forecast, limit = gap * self._memory, gaps[:, i] + noise[:, i] / 2
            carried = np.where(forecast > 2 * limit, 0, np.minimum(forecast, limit))
            # What is left of the start can't be much more than the bin before had.
            before = gaps[:, i - 1] + 2 * noise[:, i - 1] if i else np.inf
            gap = np.where(clear[:, i], np.minimum(gaps[:, i], before), carried)
        steps = np.arange(self._counted_bins) + (self.warmup_bins + 1 - bins)
        # A stock that swings back and forth passes on less of a gap than its memory suggests.
        most = (self.error / (self._error_of(self.values).mean(1) + self.floor)) ** 2
        return np.asarray(gap * np.minimum((self._memory[:, None] ** steps).mean(1), most))

    def _bias_from_calendar(self) -> Floats:
        """The level less the mean of a whole period, reduced by its own noise."""
        weights = self._phase_counts / self._counted_bins - 1 / self.period_bins
        bias = (self._profile * weights).sum(2)
        return np.asarray(np.abs(bias.mean(1)) - 3 * self._error_of(bias))
