"""The report's section on what a timetable costs against trains that leave when they are full."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from ....drawing import panels
from ....wording import joined, sentence
from ...reporting import NOISE_ERRORS, Focus, Section, count_leaders
from ..network_sim import INTERVENTIONS
from .phrases import opening_phrase, quoted, status_mark
from .unchanged import Row, by_preference, is_closed, is_improved, own_cost, rows_along

_TITLE = "What a timetable costs"
_MEASURES = ("wagon-hours", "train-km")
_MOST_DRAWN = 25
_HOW_TO_COMPARE = (
    "No point here runs the same trains with no timetable, so there is nothing to compare with. "
    "For path_fill, make it a column of the study's table and leave one cell empty, as the example "
    "network-timetables does. For departures, list the same trains under a second plan's name, "
    "say in a column plan which plan the departures belong to, and put both plans under [grid]."
)


class _Amount(NamedTuple):
    value: float
    error: float


class _Pair(NamedTuple):
    """A row with a timetable, and one with the same trains and none."""

    timed: Row
    free: Row

    @property
    def is_ok(self) -> bool:
        return all(row["status"] == "ok" for row in self)

    @property
    def status(self) -> str:
        if self.timed["status"] == "ok" != self.free["status"]:
            return f"{self.free['status']} with no timetable"
        return str(self.timed["status"])

    def extra(self, measure: str) -> _Amount:
        """Return what the timetable adds in a day."""
        timed, free = _daily(self.timed, measure), _daily(self.free, measure)
        return _Amount(timed.value - free.value, math.hypot(timed.error, free.error))


def _daily(row: Row, measure: str) -> _Amount:
    if measure == "train-km":
        return _Amount(row["train_km_per_day"], row["train_km_per_day_se"])
    cost = own_cost(row)
    return _Amount(cost.wagon_hours, cost.error)


def _has_timetable(row: Row) -> bool:
    return row["path_fill"] is not None or any(row["timetable_load"] or ())


def _improvement(row: Row) -> list[object]:
    return [row[name] for name in ("focus", *INTERVENTIONS.improvements)] * is_improved(row)


def timetable_cost(focus: Focus, plans: Sequence[str]) -> Section | None:
    """Set each timetable against no timetable. `plans` has the cheapest first."""
    if "timetable_load" not in focus.reference_row():
        return None
    rows = by_preference(rows_along(focus, "plan", "path_fill"))
    rows = [row for row in rows if _improvement(row) == _improvement(rows[0])]
    cases: dict[tuple[str, float | None], Row] = {}
    for row in rows:
        cases.setdefault((row["plan"], row["path_fill"]), row)
    timed = [row for row in cases.values() if _has_timetable(row)]
    if not timed:
        return None
    free = [row for row in cases.values() if not _has_timetable(row)]
    pairs = [_Pair(row, other) for row in timed if (other := _counterpart(row, free))]
    if not pairs:
        return Section(_TITLE, _HOW_TO_COMPARE)
    places = {plan: i for i, plan in enumerate(plans)}
    pairs.sort(
        key=lambda pair: (
            places.get(pair.free["plan"], len(places)),
            pair.free["plan"],
            pair.timed["plan"],
            pair.timed["path_fill"] or 0,
        )
    )
    finding = _finding(focus, [pair for pair in pairs if pair.free is pairs[0].free])
    text = (
        "With no timetable a train leaves when it is full, or after any max_wait_h. The figures "
        "are what a timetable adds to that, where both points are ok. Whiskers are 95% intervals."
    )
    if any(is_closed(row) for pair in pairs for row in pair):
        text += " The wagon-hours leave out the study's closure, but the train-km include it."
    shown = [pair for pair in pairs if pair.is_ok][:_MOST_DRAWN]
    header = (text for name in _MEASURES for text in (f"more {name} a day", "standard error"))
    return Section(
        _TITLE,
        text,
        [_figure(focus, shown)] if shown else [],
        ("timetable", "against the plan", *header, "status"),
        [
            (
                _name(pair),
                pair.free["plan"],
                *(
                    number
                    for measure in _MEASURES
                    for number in (pair.extra(measure) if pair.is_ok else (None, None))
                ),
                pair.status,
            )
            for pair in pairs
        ],
        finding=finding,
    )


def _counterpart(timed: Row, free: Sequence[Row]) -> Row | None:
    """Return the same plan with no timetable, or else one that gives yards the same wagons."""
    alike = (
        row
        for row in free
        if timed["humped_wagons"] is not None and row["humped_wagons"] == timed["humped_wagons"]
    )
    return next((row for row in free if row["plan"] == timed["plan"]), next(alike, None))


def _name(pair: _Pair) -> str:
    fill = pair.timed["path_fill"]
    plan = [f"the plan {quoted([pair.timed['plan']])}"] * (pair.timed["plan"] != pair.free["plan"])
    return " with ".join(plan + [f"paths {100 * (fill or 0):.4g}% full"] * (fill is not None))


def _finding(focus: Focus, pairs: Sequence[_Pair]) -> str:
    """All the pairs have the same row with no timetable."""
    free = pairs[0].free
    opening = opening_phrase(focus, free, is_improved(free), "path_fill")
    against = f"the plan {quoted([free['plan']])} with no timetable"
    if free["status"] != "ok":
        return sentence(
            opening, f"{against} is {free['status']}, so no timetable's cost can be given"
        )
    passing = [pair for pair in pairs if pair.is_ok]
    failing = [_name(pair) + status_mark(pair.timed) for pair in pairs if not pair.is_ok]
    if not passing:
        return sentence(opening, f"no timetable's cost can be given: {joined(failing)}")
    remark = f" There is no figure for {joined(failing)}." * bool(failing)
    if len(passing) == 1:
        (pair,) = passing
        subject = "a timetable with " * (pair.timed["plan"] == free["plan"]) + _name(pair)
        claim = f"against {against}, {subject} takes {_extras(pair)}"
        return sentence(opening, claim) + remark
    claims, told = [], None
    for measure in _MEASURES:
        ranked = sorted(passing, key=lambda pair: pair.extra(measure).value)
        values, errors = zip(*(_daily(pair.timed, measure) for pair in ranked), strict=True)
        best, *rivals = ranked[: count_leaders(values, errors)]
        claim = f"fewest {measure} come with {_name(best)}"
        if rivals:
            names = joined([_name(pair) for pair in rivals])
            claim += f", though the figure with {names} is within the noise of it"
        claims.append(claim + f". That takes {_extras(best)}" * (best is not told))
        told = best
    return sentence(opening, f"against {against}, the {'. The '.join(claims)}") + remark


def _extras(pair: _Pair) -> str:
    phrases = []
    for measure in _MEASURES:
        value, error = pair.extra(measure)
        if abs(value) <= NOISE_ERRORS * error:
            phrases.append(f"the same {measure} within the noise")
        else:
            phrases.append(f"{abs(value):,.0f} {'more' if value > 0 else 'fewer'} {measure} a day")
    return " and ".join(phrases)


def _figure(focus: Focus, pairs: Sequence[_Pair]) -> Figure:
    figure, grid = panels(2, 0.9 + 0.25 * len(pairs))
    several = len({pair.free["plan"] for pair in pairs}) > 1
    names = [f"{quoted([pair.free['plan']])}: " * several + _name(pair) for pair in pairs]
    for panel, measure in zip(grid, _MEASURES, strict=True):
        extras = [pair.extra(measure) for pair in pairs]
        panel.barh(
            range(len(pairs)),
            [extra.value for extra in extras],
            color=[focus.colour_of_row(pair.timed) for pair in pairs],
            xerr=[1.96 * extra.error for extra in extras],
            error_kw={"linewidth": 0.8},
        )
        panel.axvline(0, color="#444444", linewidth=0.8)
        panel.set_yticks(range(len(pairs)), names)
        panel.set(xlabel=f"More {measure} a day", ylim=(len(pairs) - 0.4, -0.6))
    return figure
