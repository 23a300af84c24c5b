"""Finds what repeats from week to week in a log's local times."""

from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers

from .moments import DAY_S, MONDAY_S

WEEK_S = 7 * DAY_S
_FALSE_ALARM = 1e-3  # the chance that even weekdays are taken for a rhythm
_CHANCE_ERRORS = 3.3  # the standard errors that are exceeded with that chance
_LEAST_DAYS = 10  # in a shorter log, a weekly rhythm can't be told from a trend
_LEAST_DEPARTURE = 0.05  # of some weekday from the mean
# A gap is a pause if the other weeks have under this share of the usual traffic at that time.
_PAUSE_SHARE = 0.4


def weekday_of_day(days: Any) -> Any:
    """Return the weekdays, with 0 for Monday, of days counted from the spreadsheet epoch."""
    return (np.asarray(days, int) - MONDAY_S // DAY_S) % 7


def are_pauses(local_s: Floats, is_long: Flags, usual_trains: Floats) -> Flags:
    """Mark the long gaps at whose time of the week the log's other weeks are quiet too.

    `usual_trains` is the number of trains that each gap would hold at the usual rate.
    """
    is_pause = np.zeros(is_long.size, bool)
    ordered = np.sort(local_s)
    first, last = ordered[[0, -1]]
    most_weeks = (last - first) // WEEK_S + 1
    weeks = np.arange(-most_weeks, most_weeks + 1)
    shifts_s = WEEK_S * weeks[weeks != 0]
    for i in np.flatnonzero(is_long & (np.diff(local_s) < WEEK_S)):
        start, end = local_s[i : i + 2]
        starts, ends = start + shifts_s, end + shifts_s
        seen = (ends.clip(first, last) - starts.clip(first, last)) / (end - start)
        weeks_seen = seen.sum()
        if weeks_seen > 0.75:
            trains = np.searchsorted(ordered, ends) - np.searchsorted(ordered, starts, "right")
            few = _PAUSE_SHARE * usual_trains[i]
            # One worked Saturday raises the mean of the other weeks, but leaves most of them quiet.
            is_quiet = trains[seen > 0.75] < few * seen[seen > 0.75]
            quiet_share = is_quiet.sum() / max(is_quiet.size, 1)
            is_pause[i] = (
                trains.sum() / weeks_seen < few
                or quiet_share > 1 / 2
                or (quiet_share >= 1 / 3 and _is_weekend(start, end))
            )
        else:
            is_pause[i] = last - first > 6 * DAY_S and _is_weekend(start, end)
    return is_pause


def _is_weekend(start_s: float, end_s: float) -> bool:
    """Return whether a gap holds a whole Sunday, and lies between Friday and Monday noon."""
    start_day = (start_s - MONDAY_S) % WEEK_S / DAY_S
    return bool(4.5 <= start_day <= 6 and 7 <= start_day + (end_s - start_s) / DAY_S <= 7.5)


def weekday_weights(local_s: Floats, is_hole: Flags, is_pause: Flags, cv: float) -> Floats | None:
    """Return each weekday's traffic over the mean, or None if they differ no more than by chance.

    `cv` is the coefficient of variation of the usual gaps.
    """
    days = (local_s // DAY_S).astype(int)
    first_day = days.min()
    days -= first_day
    counts = np.bincount(days).astype(float)
    has_closed_days = bool((is_pause & (np.diff(days) > 1)).any())
    if counts.size < (7 if has_closed_days else _LEAST_DAYS):
        return None
    weekdays = weekday_of_day(first_day + np.arange(counts.size))
    whole = np.ones(counts.size, bool)
    for i in np.flatnonzero(is_hole):
        whole[days[i] : days[i + 1] + 1] = False
    for end in (0, -1):  # the first and the last day may be cut short
        whole[end] &= (whole & (weekdays == weekdays[end])).sum() < 2
    seen = np.bincount(weekdays[whole], minlength=7)
    if not seen.all() or not counts[whole].any():
        return None
    means = np.bincount(weekdays[whole], counts[whole]) / seen
    weights = means / means.mean()
    if np.abs(weights - 1).max() < _LEAST_DEPARTURE:
        return None
    if has_closed_days or _differ(np.where(whole, counts, np.nan), means, seen, cv):
        return np.asarray(weights)
    return None


def may_be_weekly(local_s: Floats, even_s: Floats, is_usual: Flags) -> bool:
    """Return whether a log is too short for weekday weights, but its weekend stands out.

    `even_s` are the gaps without the daily rhythm, and `is_usual` marks those that count.
    """
    if np.ptp(local_s // DAY_S) + 1 >= _LEAST_DAYS:
        return False
    in_weekend = weekday_of_day((local_s[:-1] + local_s[1:]) / 2 // DAY_S) >= 5
    parts = [even_s[is_usual & chosen] for chosen in (in_weekend, ~in_weekend)]
    if not all(part.any() for part in parts):
        return False
    relative = np.concatenate([part / part.mean() for part in parts])
    share = parts[0].sum() / even_s[is_usual].sum()
    excess = parts[0].size - share * relative.size
    error = max(relative.std(), 0.5) * np.sqrt(relative.size * share * (1 - share))
    return bool(abs(excess) > _CHANCE_ERRORS * error)


def _differ(counts: Floats, means: Floats, seen: Integers, cv: float) -> bool:
    """Return whether the weekdays' mean counts differ beyond chance, by two F-tests.

    One compares all seven. The other compares the weekend with the rest, which a short log shows
    sooner. The noise comes from each day against the same day of the week before, so that a trend
    hardly adds to it.
    """
    from scipy.special import fdtrc

    totals, changes = counts[7:] + counts[:-7], counts[7:] - counts[:-7]
    squares = changes[totals > 0] ** 2 / totals[totals > 0]
    # Independent gaps would give a noise of cv². That counts as three more pairs of days.
    noise = max((squares.sum() + 3 * cv**2) / (squares.size + 3), 0.1)
    # Neighbouring pairs share a day, which leaves two thirds of their degrees of freedom.
    freedom = 3 + squares.size * 2 / 3
    mean = np.average(means, weights=seen)
    excess = seen * (means - mean)
    among_all = (excess**2 / seen).sum() / 6
    of_weekend = excess[5:].sum() ** 2 * (1 / seen[5:].sum() + 1 / seen[:5].sum())
    chances = fdtrc([6, 1], freedom, np.array([among_all, of_weekend]) / (mean * noise))
    return bool(chances.min() < _FALSE_ALARM / 2)
