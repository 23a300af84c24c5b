"""The wagon flows' sections of the report."""

from collections.abc import Iterator

from ...drawing import NO_VALUE, PLAIN_COLOURS, panels
from ...wording import sentence, show
from ..reporting import Focus, Section, count_leaders, status_remark

_POLICIES = {
    "cost_minimum": "the least flow",
    "cost_mean": "the mean flow",
    "cost_design": "the design flow",
    "cost_adaptive": "the last days' flow",
}


def policy_pictures(focus: Focus) -> Iterator[Section | None]:
    """Yield a bar chart of each policy's cost in today's scenario."""
    row = focus.reference_row()
    if any(row[name] is None for name in _POLICIES):
        return
    ranked = sorted(_POLICIES, key=row.__getitem__)
    shown = [*ranked, "cost_hindsight"]
    names = [*map(_POLICIES.__getitem__, ranked), "hindsight"]
    figure, (panel,) = panels(1, 2.2)
    bars = panel.barh(
        names,
        [row[name] for name in shown],
        xerr=[1.96 * row[f"{name}_se"] for name in shown],
        color=[PLAIN_COLOURS[0]] * len(ranked) + [NO_VALUE],
    )
    panel.bar_label(bars, [show(row[name]) for name in shown], padding=3, fontsize=8)
    panel.set(xlabel="Cost, wagon-hours a day", ylabel="Planning on", ylim=(len(shown) - 0.5, -0.5))
    panel.margins(x=0.12)
    costs = [row[name] for name in ranked]
    leaders = count_leaders(costs, [row[f"{name}_se"] for name in ranked])
    best = " or ".join(names[:leaders])
    claim = (
        f"planning on {best} costs least: {show(costs[0])} wagon-hours a day, against "
        f"{show(row['cost_hindsight'])} with hindsight"
    )
    text = (
        sentence(focus.describe(row), claim)
        + " Those ways of planning can't be told apart." * (leaders > 1)
        + status_remark([row["status"]])
    )
    yield Section("Which way of planning is cheapest", text, [figure], finding=text)
