"""The report's sections on a calibration: the verdict, the fitted inputs and the pictures."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from ....wording import amount_of, capitalised, joined, short, show
from ...phrasing import clause, figure_of, noun_of, quantity_of
from ...reporting import Focus, Named, Section
from ..inputs import INPUTS
from .determined import Fitted, FittedSum, fitted_inputs, near_points
from .outputs import SPANS
from .pictures import TITLES, daily_means, distributions
from .verdict import OFF_ERRORS, Check, Outcome, Verdict, checks_of, verdict_of
from .verdict_words import advice, headline, minutes

_VERDICT = "Does the model reproduce the yard?"
_LISTED_POINTS = 50
_DRAWN_STATIONS = 5
_INPUTS = {item.name: item for item in INPUTS}


class _Fit(NamedTuple):
    """One station's best point, and what its records say of it."""

    best: Mapping[str, Any]
    near: pl.DataFrame
    inputs: list[Fitted]
    sums: list[FittedSum]
    verdict: Verdict

    @classmethod
    def of(cls, focus: Focus, ranked: pl.DataFrame) -> "_Fit":
        best = focus.row_at(ranked[0, "point"])
        chance_h = best["chance_misfit_h"] or 0.0
        near = near_points(ranked, chance_h)
        names = [name for name in ranked.columns if name in _INPUTS]
        found = fitted_inputs(ranked, near, names, _has_humped(best), 60 * chance_h)
        return cls(best, near, *found, verdict_of(best))

    @property
    def is_poor(self) -> bool:
        """Whether the best point is only the least bad, and so says nothing of the inputs."""
        verdict = self.verdict
        return verdict.is_rejected or (
            verdict.outcome is Outcome.CANT_TELL and verdict.misses_fitting_days
        )

    def is_in_sum(self, item: Fitted) -> bool:
        return any(item.name in total.names for total in self.sums)


def _has_humped(row: Mapping[str, Any]) -> bool:
    return any(row["observed_receiving_quantiles"])


def best_fit_caveat(focus: Focus) -> str:
    """Return what to add to a finding on the best fit's stages. It starts with a space."""
    if not focus.fits or focus.fits[0][0, "misfit_h"] is None:
        return ""
    fit = _Fit.of(focus, focus.fits[0])
    if fit.verdict.outcome is not Outcome.REPRODUCES:
        return " That holds for the model, which is not shown to reproduce the yard."
    if unknown := _unknown(fit):
        return f" That may not hold for the yard, since the records don't determine {unknown}."
    return ""


def _unknown(fit: _Fit) -> str:
    return joined(
        [f"the {noun_of(item.name)}" for item in fit.inputs if not item.is_determined], 10
    )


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
            f"No point can be set against the records, since their status is {statuses}. The "
            "real yard passed this traffic, so try shorter times or more equipment."
        )
        yield Section(_VERDICT, text, finding=text)
        return
    fit = _Fit.of(focus, ranked)
    best, near, inputs = fit.best, fit.near, fit.inputs
    yield _verdict(fit)
    if inputs:
        yield _determined(
            fit, {item.name: _range_advice(focus, ranked, fit, item) for item in inputs}
        )
    if is_drawn:
        text = (
            f"At point {best['point']}, the misfit is {minutes(best['misfit_h'])} on the fitting "
            f"days, and {minutes(best['check_misfit_h'])} on the checking days. If the model "
            f"were exact, chance would leave about {minutes(best['chance_misfit_h'])} on the "
            "fitting days."
        )
        yield Section("Simulated and observed", text, [distributions(best), daily_means(best)])
    if inputs and near.height > 1:
        yield _near_points(best, near, inputs)


def _check_word(check: Check, verdict: Verdict) -> str:
    if check.is_vague or check in verdict.doubted:
        return "can't tell"
    return "off" if check.is_off else "agrees"


def _verdict(fit: _Fit) -> Section:
    best, verdict = fit.best, fit.verdict
    finding = headline(verdict, best, bool(fit.inputs))
    warnings = advice(verdict, best, bool(fit.inputs))
    if best["status"] != "ok":
        warnings.append(
            "Some wagons had not left when the run ended, and are missing from the simulated "
            "side. Set max_wait_h, or give rare destinations leaves_after_h."
        )
        finding += " Some simulated wagons never left, so this is in doubt."
    text = (
        f"{finding} The table averages the daily means of the checking days, which took no part "
        f"in the fit. A duration is off if its error exceeds {OFF_ERRORS} standard errors, and a "
        "minute."
    )
    rows = [
        (
            Named(capitalised(TITLES[check.duration]), SPANS[check.duration]),
            round(float(check.observed_h), 2),
            round(float(check.observed_h + check.error_h), 2),
            round(60 * float(check.error_h), 1) + 0.0,
            round(60 * float(check.standard_error_h), 1),
            _check_word(check, verdict),
        )
        for check in verdict.checks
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
        code=_as_toml(fit),
    )


def _as_toml(fit: _Fit) -> str:
    if not fit.inputs:
        return ""
    lines = ["# The best fit. Paste it under [set], and remove these inputs from the sweep."]
    if fit.verdict.is_rejected:
        lines.append("# It does not reproduce the yard.")
    elif fit.verdict.outcome is Outcome.CANT_TELL:
        lines.append("# The records can't tell whether it reproduces the yard.")
    for item in fit.inputs:
        if item.best is None:
            lines.append(f"# Leave out {item.name}.")
            continue
        value = f"{item.best:.10g}" if type(item.best) is float else json.dumps(item.best)
        remark = "" if item.is_determined and not fit.is_poor else "  # not determined"
        if fit.is_in_sum(item) and not fit.is_poor:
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


def _range_advice(focus: Focus, ranked: pl.DataFrame, fit: _Fit, item: Fitted) -> str:
    """Say where a better value may lie: between two that were tried, or beyond them all."""
    best = f"{noun_of(item.name)}, {figure_of(item.name, item.best)}," if item.is_number else ""
    dwell = next((c for c in checks_of(fit.best, "fitting") if c.duration == "dwell"), None)
    if item.is_number and dwell and dwell.is_off:
        others = (pl.col(o.name).eq_missing(o.best) for o in fit.inputs if o.name != item.name)
        line = ranked.filter(pl.col("misfit_h").is_not_null(), *others)
        at = item.tried.index(item.best)
        for value in item.tried[max(at - 1, 0) : at] + item.tried[at + 1 : at + 2]:
            for point in line.filter(pl.col(item.name) == value)["point"][:1]:
                error_h = focus.row_at(point)["dwell_error_h"]
                if error_h * fit.best["dwell_error_h"] < 0:
                    return (
                        f"At the best {best} the simulated dwell is too "
                        f"{'short' if error_h > 0 else 'long'}, and at "
                        f"{figure_of(item.name, value)} it is too "
                        f"{'long' if error_h > 0 else 'short'}. Try values between them."
                    )
    if end := _open_end(item):
        return (
            f"The best {best} is the {end} that was tried, so a better one may lie beyond it. "
            "Widen its range."
        )
    return ""


def _best_words(item: Fitted) -> str:
    others = f" ({_range_words(item, item.near)} fit about as well)" * (len(item.near) > 1)
    return clause(item.name, item.best).words + others


def _determined_sentences(fit: _Fit) -> Iterator[str]:
    if fit.is_poor:
        yield (
            f"The misfit is least with {joined(list(map(_best_words, fit.inputs)), 10)}. Since "
            "that point misses the records, don't take it for a measurement of the yard."
        )
    elif found := [_best_words(item) for item in fit.inputs if item.is_determined]:
        source = "records" if fit.verdict.outcome is Outcome.REPRODUCES else "fitting days alone"
        yield f"The {source} point to {joined(found, 10)}."
    if unknown := _unknown(fit):
        yield f"The records can't determine {unknown}."
    for total in fit.sums:
        terms = joined([f"the {noun_of(name)}" for name in total.names], 10)
        span = f"{show(total.low_min)} to " * (show(total.low_min) != show(total.high_min))
        claim = "fits best at" if fit.is_poor else "is determined:"
        yield f"The sum of {terms} {claim} {span}{show(total.high_min)} min."


def _determined_word(fit: _Fit, item: Fitted) -> str:
    if fit.is_poor:
        return "no"
    return "yes" if item.is_determined else "only in a sum" if fit.is_in_sum(item) else "no"


def _determined(fit: _Fit, range_advice: dict[str, str]) -> Section:
    inputs = fit.inputs
    text = " ".join(_determined_sentences(fit))
    doubts = [range_advice[item.name] for item in inputs if item.is_determined]
    finding = " ".join(filter(None, [text, *doubts]))
    if sum(not item.is_determined for item in inputs) > 1 and not _has_humped(fit.best):
        text += " A full column humped would tell receiving from what comes after it."
    rows = [
        (
            Named(capitalised(quantity_of(item.name)), item.name),
            "none" if item.best is None else amount_of(item.name, item.best),
            _range_words(item, item.near),
            _range_words(item, item.tried),
            _determined_word(fit, item),
        )
        for item in inputs
    ]
    return Section(
        "What the records determine",
        text,
        header=("input", "best fit", "fit about as well", "tried", "determined"),
        rows=rows,
        warnings=list(filter(None, range_advice.values())),
        finding=finding,
    )


def _near_points(best: Mapping[str, Any], near: pl.DataFrame, inputs: list[Fitted]) -> Section:
    text = (
        "The records are one run of the yard, so even the true inputs would miss them by about "
        f"{minutes(best['chance_misfit_h'])}. These {near.height:,} points are within that of "
        "the least misfit."
        + f" The best {_LISTED_POINTS} are listed."
        * (near.height > _LISTED_POINTS)
    )
    listed = near.head(_LISTED_POINTS).select("point", *(item.name for item in inputs), "misfit_h")
    return Section(
        "The points that fit about as well", text, header=listed.columns, rows=listed.rows()
    )
