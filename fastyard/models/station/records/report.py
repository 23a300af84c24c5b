"""The report's sections on a calibration: the verdict, the fitted inputs and the pictures."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from ....wording import amount_of, capitalised, count_of, joined, label_of, short, show, words_of
from ...reporting import Focus, Named, Section
from ..inputs import INPUTS
from .determined import Fitted, FittedSum, determined_sum, fitted_inputs, near_points
from .outputs import SPANS
from .pictures import TITLES, daily_means, distributions
from .verdict import OFF_ERRORS, Check, checks_of, off_durations

_VERDICT = "Does the model reproduce the yard?"
_LISTED_POINTS = 50
_DRAWN_STATIONS = 5
_INPUTS = {item.name: item for item in INPUTS}


def calibration_sections(focus: Focus) -> Iterator[Section]:
    """Yield the sections of each station that has its own records."""
    for number, ranked in enumerate(focus.fits):
        for section in _sections(focus, ranked, number < _DRAWN_STATIONS):
            if "station" in ranked.columns:
                name = short(ranked[0, "station"], 80)
                finding = section.finding and f"{name}: {section.finding}"
                section = replace(section, title=f"{name}: {section.title}", finding=finding)
            yield replace(section, leads=True)


def _sections(focus: Focus, ranked: pl.DataFrame, is_drawn: bool) -> Iterator[Section]:
    if ranked[0, "misfit_h"] is None:
        statuses = joined(ranked["status"].unique().sort().to_list(), 5)
        text = (
            f"No scenario can be set against the records, since their status is {statuses}. The "
            "real yard passed this traffic, so try shorter times or more equipment."
        )
        yield Section(_VERDICT, text, finding=text)
        return
    best = focus.row_at(ranked[0, "point"])
    near = near_points(ranked, best["chance_misfit_h"] or 0.0)
    inputs = fitted_inputs(ranked, near, [name for name in ranked.columns if name in _INPUTS])
    total = determined_sum(near, inputs)
    yield _verdict(best, inputs, total)
    if inputs:
        yield _determined(best, near, inputs, total)
    if is_drawn:
        text = (
            f"At point {best['point']}, the misfit is {_minutes(best['misfit_h'])} on the fitting "
            f"days, and {_minutes(best['check_misfit_h'])} on the checking days. If the model "
            f"were exact, chance would leave about {_minutes(best['chance_misfit_h'])} on the "
            "fitting days."
        )
        yield Section("Simulated and observed", text, [distributions(best), daily_means(best)])
    if inputs and near.height > 1:
        yield _near_points(best, near, inputs)


def _minutes(hours: float | None) -> str:
    if hours is None:
        return "unknown"
    return f"{60 * abs(hours):,.{1 if abs(hours) < 1 / 6 else 0}f} min"


def _error_words(check: Check) -> str:
    way = "too long" if check.error_h > 0 else "too short"
    return f"{TITLES[check.duration]} is {_minutes(check.error_h)} {way}"


def _verdict(best: Mapping[str, Any], inputs: list[Fitted], total: FittedSum | None) -> Section:
    checks = checks_of(best)
    days = count_of(best["day_period"].count("checking"), "checking day")
    subject = "At its best fit the model" if inputs else "The model"
    warnings = []
    if off := off_durations(checks):
        errors = joined([f"the simulated {_error_words(check)}" for check in off])
        finding = f"{subject} doesn't reproduce the yard: on the {days}, {errors}."
        warnings.append(_advice(off[0], checks_of(best, "fitting"), bool(inputs)))
    elif checks:
        finding = (
            f"{subject} reproduces the yard: on the {days} no duration is off. The mean dwell is "
            f"{checks[0].observed_h + checks[0].error_h:.2f} h simulated, and "
            f"{checks[0].observed_h:.2f} h observed. An error of over "
            f"{_minutes(checks[0].allowed_h)} in it would count as off."
        )
    else:
        finding = "There is no verdict, since the simulated wagons of the checking days never left."
    if best["status"] != "ok":
        warnings.append(
            "Some wagons had not left when the run ended, and are missing from the simulated "
            "side. Set max_wait_h, or give rare destinations leaves_after_h."
        )
        finding += " Some simulated wagons never left, so this is in doubt."
    text = (
        f"{finding} The table averages the daily means of those days, which took no part in the "
        f"fit. A duration is off if its error exceeds {OFF_ERRORS} standard errors, and a minute."
    )
    rows = [
        (
            Named(capitalised(TITLES[check.duration]), SPANS[check.duration]),
            round(float(check.observed_h), 2),
            round(float(check.observed_h + check.error_h), 2),
            round(60 * float(check.error_h), 1) + 0.0,
            round(60 * float(check.standard_error_h), 1),
            "off" if check.is_off else "agrees",
        )
        for check in checks
    ]
    return Section(
        _VERDICT,
        text,
        header=(
            *("duration", "observed, h", "simulated, h"),
            *("error, min", "standard error, min", "verdict"),
        ),
        rows=rows,
        warnings=warnings,
        finding=finding,
        code=_as_toml(inputs, total, reproduces=bool(checks) and not off),
    )


def _advice(off: Check, fitting: list[Check], is_swept: bool) -> str:
    """Say where to look, by whether the fitting days show the same error."""
    same = (
        check.duration == off.duration and check.is_off and check.error_h * off.error_h > 0
        for check in fitting
    )
    if not any(same):
        return (
            f"The fitting days show no such error in the {TITLES[off.duration]}. The yard may have "
            "worked differently on the checking days: compare the days in the picture below."
        )
    return (
        f"The {TITLES[off.duration]} is off on the fitting days too. The study may lack something "
        f"that acts {SPANS[off.duration]}, such as a break or a closure. Or "
        + ("try a wider or finer grid." if is_swept else "sweep the times that you don't know.")
    )


def _as_toml(inputs: list[Fitted], total: FittedSum | None, reproduces: bool) -> str:
    if not inputs:
        return ""
    lines = ["# The best fit. Paste it under [set], and remove these inputs from the sweep."]
    if not reproduces:
        lines.append("# It does not reproduce the yard.")
    for item in inputs:
        if item.best is None:
            lines.append(f"# Leave out {item.name}.")
            continue
        value = f"{item.best:.10g}" if type(item.best) is float else json.dumps(item.best)
        remark = "" if item.is_determined else "  # not determined"
        if total and item.name in total.names:
            remark = "  # determined only as part of a sum"
        lines.append(f"{item.name} = {value}{remark}")
    return "\n".join(lines)


def _range_words(item: Fitted, values: list[Any]) -> str:
    if not item.is_number:
        return joined(["none" if value is None else show(value) for value in values], 8)
    return f"{show(values[0])} to " * (len(values) > 1) + amount_of(item.name, values[-1])


def _open_end(item: Fitted) -> str:
    """Return "lowest" or "highest" if the best value is that of its grid, which could go on."""
    if item.is_number and item.best == item.tried[0] > _INPUTS[item.name].low:
        return "lowest"
    return "highest" * (item.is_number and item.best == item.tried[-1] < _INPUTS[item.name].high)


def _determined(
    best: Mapping[str, Any], near: pl.DataFrame, inputs: list[Fitted], total: FittedSum | None
) -> Section:
    sentences = []
    if found := [
        f"{words_of(item.name)} {'none' if item.best is None else amount_of(item.name, item.best)}"
        + f" ({_range_words(item, item.near)} fit about as well)" * (len(item.near) > 1)
        for item in inputs
        if item.is_determined
    ]:
        sentences.append(f"The records point to {joined(found, 10)}.")
    if unknown := [f"the {words_of(item.name)}" for item in inputs if not item.is_determined]:
        sentences.append(f"The records can't determine {joined(unknown, 10)}.")
    if total:
        terms = joined([f"the {words_of(name)}" for name in total.names], 10)
        span = f"{show(total.low_min)} to " * (show(total.low_min) != show(total.high_min))
        sentences.append(f"The sum of {terms} is determined: {span}{show(total.high_min)} min.")
    at_ends = {
        item.name: f"The best {words_of(item.name)}, {amount_of(item.name, item.best)}, is the "
        f"{end} that was tried, so the true one may lie beyond it. Widen its range."
        for item in inputs
        if (end := _open_end(item))
    }
    text = " ".join(sentences)
    doubts = [at_ends[item.name] for item in inputs if item.is_determined and item.name in at_ends]
    finding = " ".join([text, *doubts])
    if len(unknown) > 1 and not any(best["observed_receiving_quantiles"]):
        text += " A column humped in the records would tell receiving from what comes after it."
    rows = [
        (
            Named(label_of(item.name), item.name),
            "none" if item.best is None else amount_of(item.name, item.best),
            _range_words(item, item.near),
            _range_words(item, item.tried),
            "yes"
            if item.is_determined
            else ("only in a sum" if total and item.name in total.names else "no"),
        )
        for item in inputs
    ]
    return Section(
        "What the records determine",
        text,
        header=("input", "best fit", "fit about as well", "tried", "determined"),
        rows=rows,
        warnings=list(at_ends.values()),
        finding=finding,
    )


def _near_points(best: Mapping[str, Any], near: pl.DataFrame, inputs: list[Fitted]) -> Section:
    text = (
        "The records are one run of the yard, so even the true inputs would miss them by about "
        f"{_minutes(best['chance_misfit_h'])}. These {near.height:,} points are within that of "
        "the least misfit."
        + f" The best {_LISTED_POINTS} are listed."
        * (near.height > _LISTED_POINTS)
    )
    listed = near.head(_LISTED_POINTS).select("point", *(item.name for item in inputs), "misfit_h")
    return Section(
        "The points that fit about as well", text, header=listed.columns, rows=listed.rows()
    )
