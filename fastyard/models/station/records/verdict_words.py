"""Puts a verdict into sentences."""

from collections.abc import Mapping
from typing import Any

from ....wording import count_of, joined
from .outputs import SPANS
from .pictures import TITLES
from .verdict import Check, Outcome, Verdict, checks_of, off_durations

_LEAST_TOLD_SHARE = 0.005  # less would be shown as 0%


def minutes(hours: float | None) -> str:
    if hours is None:
        return "unknown"
    return f"{60 * abs(hours):,.{1 if abs(hours) < 1 / 6 else 0}f} min"


def headline(verdict: Verdict, row: Mapping[str, Any], is_swept: bool) -> str:
    if not verdict.checks:
        return "There is no verdict, since the simulated wagons of the checking days never left."
    days = count_of(row["day_period"].count("checking"), "checking day")
    subject = "At its best fit the model" if is_swept else "The model"
    dwell = verdict.checks[0]
    means = (
        f"The mean dwell is {dwell.observed_h + dwell.error_h:.2f} h simulated, and "
        f"{dwell.observed_h:.2f} h observed."
    )
    misfit = (
        f"The misfit on the checking days is {minutes(row['check_misfit_h'])}, where chance would "
        f"leave about {minutes(verdict.chance_misfit_h)}."
    )
    if verdict.outcome is Outcome.OFF:
        sentences = [
            f"{subject} doesn't reproduce the yard: on the {days}, {_errors(verdict.off)}."
        ]
        if verdict.doubted and is_swept:
            sentences.append(
                f"Only {row['check_humped_share']:.0%} of the wagons have a time of humping. If "
                "they are a biased selection they may have misled the fit, so try without that "
                "column."
            )
    elif verdict.outcome is Outcome.DISTRIBUTION_DIFFERS:
        loosely = f", though only to within {minutes(dwell.allowed_h)} of dwell," * dwell.is_vague
        sentences = [
            f"{subject} doesn't reproduce the yard: on the {days} the means agree{loosely} but "
            "the distribution doesn't.",
            misfit,
            means,
        ]
    elif verdict.outcome is Outcome.CANT_TELL:
        sentences = [
            f"The records can't tell whether {subject.lower()} reproduces the yard: "
            f"{_obstacle(verdict, row, days)}.",
            means,
            misfit * verdict.distribution_differs,
        ]
    else:
        sentences = [
            f"{subject} reproduces the yard: on the {days} no duration is off.",
            means,
            f"An error of over {minutes(dwell.allowed_h)} in it would count as off.",
        ]
    if left_out := _left_out(row):
        sentences.append(f"Of the checking period's wagons, {left_out}. They are not compared.")
    return " ".join(filter(None, sentences))


def _errors(checks: list[Check]) -> str:
    return joined(
        [
            f"the simulated {TITLES[check.duration]} is {minutes(check.error_h)} too "
            + ("long" if check.error_h > 0 else "short")
            for check in checks
        ]
    )


def _left_out(row: Mapping[str, Any]) -> str:
    reasons = {
        "check_overdue_share": "never departed, though they have stood far longer than is usual",
        "check_long_stay_share": "stayed exceptionally long, as for repair",
    }
    return ", and ".join(
        f"{row[name]:.0%} {reason}"
        for name, reason in reasons.items()
        if row[name] > _LEAST_TOLD_SHARE
    )


def _periods_disagree(verdict: Verdict) -> bool:
    return verdict.misses_fitting_days and not (verdict.doubted or verdict.distribution_differs)


def _obstacle(verdict: Verdict, row: Mapping[str, Any], days: str) -> str:
    if verdict.leaves_out_many:
        return f"too many wagons can't be compared on the {days}"
    if verdict.vague:
        check = verdict.vague[0]
        return (
            f"the error in the {TITLES[check.duration]} varies so much between the {days} that up "
            f"to {minutes(check.allowed_h)} would pass, against a mean of "
            f"{minutes(check.observed_h)}"
        )
    if _periods_disagree(verdict):
        return (
            f"it agrees on the {days}, but its misfit on the fitting days is "
            f"{minutes(row['misfit_h'])}, where chance would leave about "
            f"{minutes(row['chance_misfit_h'])}"
        )
    fault = _errors(verdict.doubted) or "the stages' distributions differ"
    return (
        f"on the {days} the mean dwell agrees, while {fault}. That rests on the "
        f"{row['check_humped_share']:.0%} of the wagons that have a time of humping, which may "
        "be a biased selection"
    )


def advice(verdict: Verdict, row: Mapping[str, Any], is_swept: bool) -> list[str]:
    """Say what to do about a verdict that is not in the model's favour."""
    if verdict.outcome is Outcome.OFF:
        return [_where_to_look(verdict.off[0], row, is_swept)]
    if verdict.outcome is Outcome.DISTRIBUTION_DIFFERS:
        return [
            "Compare the distributions in the picture below. Their shapes depend on the rule of "
            "release, such as a timetable or max_wait_h, and on the variations of the times."
        ]
    if verdict.outcome is Outcome.REPRODUCES or not verdict.checks:
        return []
    if verdict.leaves_out_many:
        return ["The notes on the study name those rows. Complete or correct their departures."]
    if verdict.vague or _periods_disagree(verdict):
        return [
            "Look in the picture below for days that stand out, as after a mistyped date, a hole "
            "in the records or a change in the yard's work. If none does, add more days."
        ]
    return ["Give every wagon its time of humping, or remove that column."]


def _where_to_look(off: Check, row: Mapping[str, Any], is_swept: bool) -> str:
    """Go by whether the fitting days show the same error."""
    title = TITLES[off.duration]
    if not any(
        check.duration == off.duration and check.error_h * off.error_h > 0
        for check in off_durations(checks_of(row, "fitting"))
    ):
        return (
            f"On the fitting days the {title} is not off in that way. The yard may have worked "
            "differently on the checking days: compare the days in the picture below."
        )
    cause = f"lack something that acts {SPANS[off.duration]}, such as a break or a closure"
    if off.error_h > 0:
        cause = f"have less equipment or a stricter rule than the yard {SPANS[off.duration]}"
    return f"The {title} is off on the fitting days too. The study may {cause}. Or " + (
        "try other values in the sweep." if is_swept else "sweep the times that you don't know."
    )
