"""The report's section on the flows that most often miss their `due_h`."""

import math
from typing import NamedTuple

from ....drawing import panels
from ....wording import is_or_are, joined, sentence, short
from ...reporting import Focus, Section, count_leaders, status_remark
from .phrases import opening_phrase, under
from .unchanged import Row, by_preference, is_closed, is_improved

_SHARE = "flow_on_time_share"
_MOST_DRAWN = 15
_MOST_LISTED = 100


class _Flow(NamedTuple):
    name: str
    late_percent: float
    error: float


def late_flows(focus: Focus, plans: dict[str, list[Row]]) -> Section | None:
    """Rank the flows by their share of late wagons, under the cheapest plan."""
    usable = (
        row
        for rows in plans.values()
        for row in by_preference(rows)
        if row.get("on_time_share") is not None and row["status"] != "overloaded"
    )
    if not (row := next(usable, None)):
        return None
    summary = focus.summary("network")
    stations = [short(name) for name in summary["stations"]]
    flows = [
        _Flow(f"{stations[start]}→{stations[end]}", 100 * (1 - share), 100 * (error or 0))
        for (start, end), share, error in zip(
            summary["flow_ends"], row[_SHARE], row[f"{_SHARE}_se"], strict=True
        )
        if share is not None and not math.isnan(share)
    ]
    flows.sort(key=lambda flow: -flow.late_percent)
    # Lateness can't be recovered for the unchanged network, so the row's changes are named.
    is_changed = is_closed(row) or is_improved(row)
    opening = focus.describe(row, "plan") if is_changed else opening_phrase(focus, row)
    finding = sentence(opening, under(row["plan"]), _claim(flows, row)) + status_remark(
        [row["status"]]
    )
    late = [flow for flow in flows if flow.late_percent > 0]
    if not late:
        return Section("Which flows are late", finding, finding=finding)
    drawn = late[:_MOST_DRAWN]
    figure, (panel,) = panels(1, 0.9 + 0.2 * len(drawn))
    panel.barh(
        range(len(drawn)),
        [flow.late_percent for flow in drawn],
        color=focus.colour_of_row(row),
        xerr=[1.96 * flow.error for flow in drawn],
        error_kw={"linewidth": 0.8},
    )
    panel.set_yticks(range(len(drawn)), [flow.name for flow in drawn])
    panel.set(xlabel="Wagons that are late, %", ylim=(len(drawn) - 0.4, -0.6))
    text = f"{finding} Whiskers are 95% intervals."
    if len(late) > _MOST_LISTED:
        text += (
            f" The table shows the first {_MOST_LISTED} of {len(late):,} flows that are ever late."
        )
    header = ("flow", "late wagons, %", "standard error")
    return Section(
        "Which flows are late", text, [figure], header, late[:_MOST_LISTED], finding=finding
    )


def _claim(flows: list[_Flow], row: Row) -> str:
    """`flows` has those with a `due_h`, with the latest first."""
    worst = flows[0].late_percent
    if worst <= 0:
        return "no wagon misses its due time"
    if worst < 1:
        return "fewer than 1% of the wagons miss their due time, in every flow that has one"
    overall = f"{_percent(100 * (1 - row['on_time_share']))} of the wagons with a due time miss it"
    if len(flows) == 1:
        return f"{overall}. Only the flow {flows[0].name} has one"
    count = count_leaders([flow.late_percent for flow in flows], [flow.error for flow in flows])
    if not flows[count - 1].late_percent:
        return f"{overall}. No flow is clearly the most often late"
    names = joined([flow.name for flow in flows[:count]])
    return (
        f"{overall}. The flow{'s' * (count > 1)} most often late {is_or_are(count)} {names}"
        + (", which can't be told apart: up to " if count > 1 else ": ")
        + f"{_percent(worst)} of {'their' if count > 1 else 'its'} wagons"
    )


def _percent(value: float) -> str:
    """Round, but never to none or to all."""
    if value < 0.5:
        return "under 1%"
    return "over 99%" if 99.5 <= value < 100 else f"{value:.0f}%"
