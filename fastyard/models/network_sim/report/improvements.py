"""The report's section on where an improvement saves the most."""

from ....drawing import panels
from ....wording import joined, sentence, short
from ...reporting import NOISE_ERRORS, Focus, Section, status_remark
from .phrases import improvement_in_words, opening_phrase, quoted, under
from .rankings import bars_explained, draw_ranking, leaders, rank, ranking_height, unranked
from .unchanged import Row

_SAVING = "focus_saving_wagon_hours"


def _station_of(row: Row) -> str:
    return str(row["focus"])


def improvements_ranked(focus: Focus, plans: dict[str, list[Row]]) -> Section | None:
    """Rank the stations by what improving them saves, under the cheapest plan."""
    rows = [row for own in plans.values() for row in own if row["focus"] is not None]
    if not (by_plan := rank(rows, _SAVING, _station_of)):
        return None
    plan, ranked = next(iter(by_plan.items()))
    first = ranked[0]
    change = f"the change ({improvement_in_words(first)})"
    stations = [short(row["focus"]) for row in leaders(ranked, _SAVING)]
    saving = f"{first[_SAVING]:,.0f} wagon-hours a day"
    if first[_SAVING] <= NOISE_ERRORS * first[f"{_SAVING}_se"]:
        everywhere = joined([short(row["focus"]) for row in ranked])
        claim = f"{change} gives no clear saving at {everywhere}"
    elif len(ranked) == 1:
        claim = f"{change} at {stations[0]} saves {saving}"
    elif len(stations) == 1:
        claim = f"{change} saves the most at {stations[0]}: {saving}"
    else:
        claim = (
            f"{change} saves the most at {joined(stations)}, which can't be told apart: "
            f"about {saving}"
        )
    missing = [short(row["focus"]) for row in unranked(ranked, rows, _station_of)]
    label = "Saving, wagon-hours a day"
    figure, (panel,) = panels(1, ranking_height(by_plan))
    draw_ranking(focus, panel, by_plan, _SAVING, _station_of, list(by_plan))
    panel.set_xlabel(label)
    return Section(
        "Where the change saves the most",
        f"The stations are ranked under the plan {quoted([plan])}. {bars_explained([by_plan])}",
        [figure],
        ("station", label.lower(), "standard error", "status"),
        [[row[name] for name in ("focus", _SAVING, f"{_SAVING}_se", "status")] for row in ranked],
        finding=sentence(opening_phrase(focus, first), under(plan), claim)
        + f" There is no figure for {joined(missing)}." * bool(missing)
        + status_remark(row["status"] for row in ranked),
    )
