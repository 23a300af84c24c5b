"""The report's sections on whose failure costs the most, and under which plan."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from ....drawing import panels
from ....wording import joined, sentence, short, show
from ...reporting import Focus, Section, status_remark
from .phrases import closing_phrase, closure_opening, quoted, status_mark, under
from .rankings import (
    Ranking,
    bars_explained,
    draw_ranking,
    leaders,
    rank,
    ranking_height,
    unranked,
)
from .spread import held_yards, spread_of
from .unchanged import Row, is_closed

_COST = "closure_wagon_hours"
_COST_LABEL = "Whole cost of the closure, wagon-hours"
# A row with both `focus` and `focus_link` closes a hump and a link at once.
_PLURALS = {"hump": "humps", "link": "links", "pair of a hump and a link": "pairs"}


def _kind_of(row: Row) -> str:
    hump, link, pair = _PLURALS
    return hump if row["focus_link"] is None else link if row["focus"] is None else pair


def _place_of(row: Row) -> str:
    return " with ".join(name for name in (row["focus"], row["focus_link"]) if name is not None)


def failure_sections(focus: Focus, plans: dict[str, list[Row]]) -> Iterator[Section | None]:
    """Rank the humps and the links by what closing them costs, and follow up the costliest."""
    closed = [row for rows in plans.values() for row in rows if is_closed(row)]
    by_kind = {kind: [row for row in closed if _kind_of(row) == kind] for kind in _PLURALS}
    rankings = {kind: rank(rows, _COST, _place_of) for kind, rows in by_kind.items()}
    ranked_plans = [plan for plan in plans if any(plan in each for each in rankings.values())]
    if not ranked_plans:
        return
    plan = ranked_plans[0]
    rankings = {kind: ranking for kind, ranking in rankings.items() if plan in ranking}
    ranked = [row for ranking in rankings.values() for row in ranking[plan]]
    ranked.sort(key=lambda row: -row[_COST])
    stations = focus.summary("network")["stations"]

    sentences, told = [], ("", "")
    for kind, ranking in rankings.items():
        opening = closure_opening(focus, ranking[plan][0]), under(plan)
        sentences.append(sentence(*opening * (opening != told), _costliest(ranking[plan], kind)))
        told = opening
    yield Section(
        "Which failure costs the most",
        f"The failures are ranked under the plan {quoted([plan])}. "
        f"{bars_explained(rankings.values())} {_left_out(focus, ranked)}",
        [_figure(focus, rankings, ranked_plans)],
        (
            "closed",
            _COST_LABEL.lower(),
            "standard error",
            "closed for, h",
            "recovery, h",
            "other yards held up",
            "status",
        ),
        [
            (
                _place_of(row),
                *(row[name] for name in (_COST, f"{_COST}_se", "focus_closed_h", "recovery_h")),
                len(held_yards(row, stations)),
                row["status"],
            )
            for row in ranked
        ],
        finding=" ".join(sentences)
        + _unranked_remark(unranked(ranked, closed, _place_of))
        + status_remark(row["status"] for row in ranked),
    )
    for kind, ranking in rankings.items():
        yield spread_of(focus, ranking[plan][0], f"How far the failure of a {kind} spreads")
    yield _by_plan(focus, rankings[_kind_of(ranked[0])], ranked[0])


def _costliest(ranked: Sequence[Row], kind: str) -> str:
    """Say which of the ranked failures, all of one kind, costs the most."""
    first = ranked[0]
    hours, cost = f"{show(first['focus_closed_h'])} h", f"{first[_COST]:,.0f} wagon-hours"
    places = [short(_place_of(row), 60) for row in leaders(ranked, _COST)]
    if len(ranked) == 1:
        return f"{closing_phrase(first)} costs {cost}"
    if len(places) == 1:
        return f"the costliest {kind} to lose for {hours} is {places[0]}: {cost}"
    return (
        f"the costliest {_PLURALS[kind]} to lose for {hours} are {joined(places)}, which can't be "
        f"told apart: about {cost}"
    )


def _unranked_remark(rows: Sequence[Row]) -> str:
    names = joined([short(_place_of(row), 60) + status_mark(row) for row in rows])
    return f" The ranking leaves out {names}, which may cost more." * bool(rows)


def _left_out(focus: Focus, rows: Sequence[Row]) -> str:
    """Say in what these failures are simpler than real ones."""
    row = rows[0]
    text = "No train is diverted, whereas a real failure is partly worked around."
    # The column `barred_share` may also be there because of other rows' `approach_trains`.
    if "approach_trains" in row:
        has_bars = row["approach_trains"] is not None or any(
            any(each.get("barred_share") or ()) for each in rows
        )
    else:
        has_bars = "barred_share" in row
    if not has_bars:
        text += (
            " No yard is barred here, so a closed hump holds up no other yard's trains, as a real "
            "one would. Set approach_trains for that."
        )
    if "link_load" not in row:
        text += " No link has capacity_trains, so trains that have waited can all run at once."
    return text


def _figure(focus: Focus, rankings: dict[str, Ranking], plans: Sequence[str]) -> Figure:
    """Draw a panel for each kind of failure, all to one scale."""
    figure, grid = panels(len(rankings), max(map(ranking_height, rankings.values())))
    for panel, (kind, ranking) in zip(grid, rankings.items(), strict=True):
        draw_ranking(focus, panel, ranking, _COST, _place_of, plans)
        hours = show(ranking[plans[0]][0]["focus_closed_h"])
        panel.set(xlabel=_COST_LABEL, title=f"A {kind} closed for {hours} h")
    ends = [end for panel in grid for end in panel.get_xlim()]
    for panel in grid:
        panel.set_xlim(min(ends), max(ends))
    return figure


def _by_plan(focus: Focus, ranking: Ranking, worst: Row) -> Section | None:
    """Compare what the plans lose by the closure that costs the cheapest plan the most."""
    rows = [row for own in ranking.values() for row in own if _place_of(row) == _place_of(worst)]
    rows.sort(key=lambda row: row[_COST])
    if len(rows) < 2:
        return None
    best = [row["plan"] for row in leaders(rows, _COST)]
    costs = [f"{row[_COST]:,.0f} under {quoted([row['plan']])}" for row in rows]
    claim = f"{closing_phrase(worst)} costs least under {quoted(best)}"
    finding = (
        sentence(
            closure_opening(focus, worst), claim, "which can't be told apart" * (len(best) > 1)
        )
        + f" In wagon-hours it costs {joined(costs, 4)}."
        + status_remark(row["status"] for row in rows)
    )
    text = f"{finding} That cost is paid once, so it is kept apart from the plans' daily costs."
    return Section("Which plan bears a failure best", text, finding=finding)
