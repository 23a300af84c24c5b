"""Phrases that the network's sections of the report share."""

from collections.abc import Sequence

from ....wording import joined, short, show
from ...phrasing import clause, listed
from ...reporting import Focus
from ..network_sim import INTERVENTIONS, MODEL
from .unchanged import (
    Row,
    is_closed,
    is_improved,
)

_CLOSURE_INPUTS = (INTERVENTIONS.link, INTERVENTIONS.closed_h, INTERVENTIONS.closed_from_h)


def quoted(plans: Sequence[str]) -> str:
    return joined([f"“{short(plan)}”" for plan in plans])


def opening_phrase(focus: Focus, row: Row, improved: bool = False, *others: str) -> str:
    """Name a row's scenario, if need be, leaving out its plan, its closure and `others`.

    Its improvement is named only if the sentence's figures are those of the `improved` network.
    """
    left_out = _CLOSURE_INPUTS if improved else INTERVENTIONS.inputs
    return focus.describe(row, "plan", *left_out, *others)


def under(plan: str) -> str:
    return f"under the plan {quoted([plan])}"


def absent_phrase(row: Row, improved: bool) -> str:
    """Name the changes that a row has, but that the figures taken from it are free of."""
    changes = {"closure": is_closed(row), "improvement": is_improved(row) and not improved}
    absent = " or ".join(name for name, is_absent in changes.items() if is_absent)
    return f"with no {absent}" * bool(absent)


def status_mark(row: Row) -> str:
    """Return what follows the name of a row that is not ok."""
    return "" if row["status"] == "ok" else f" ({row['status']})"


def improvement_in_words(row: Row) -> str:
    changed = (
        name
        for name in INTERVENTIONS.improvements
        if row[name] != MODEL.inputs_by_name[name].default
    )
    return listed(clause(name, row[name]) for name in changed)


def closure_opening(focus: Focus, row: Row) -> str:
    """Start a sentence on the cost of a closure. The closed station may also be improved."""
    improved = f"with {improvement_in_words(row)} at the closed station" * is_improved(row)
    start = f"for a closure from hour {show(row['focus_closed_from_h'])}"
    usual_start = row["focus_closed_from_h"] == MODEL.inputs_by_name["focus_closed_from_h"].default
    return ", ".join(
        filter(None, [opening_phrase(focus, row), improved, start * (not usual_start)])
    )


def closing_phrase(row: Row) -> str:
    """Name a row's closure, as in "closing the link B-C for 24 h"."""
    parts = {"{}'s hump": row["focus"], "the link {}": row["focus_link"]}
    closed = [words.format(short(name, 60)) for words, name in parts.items() if name is not None]
    return f"closing {' and '.join(closed)} for {show(row['focus_closed_h'])} h"
