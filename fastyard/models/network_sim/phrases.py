"""Phrases that the network's sections of the report share."""

from collections.abc import Sequence

from ...wording import joined, short
from ..reporting import Focus
from .network_sim import INTERVENTIONS
from .unchanged import (
    Row,
    is_closed,
    is_improved,
)

_CLOSURE_INPUTS = (INTERVENTIONS.closed_h, INTERVENTIONS.closed_from_h)


def quoted(plans: Sequence[str]) -> str:
    return joined([f"“{short(plan)}”" for plan in plans])


def opening_phrase(focus: Focus, row: Row, improved: bool = False) -> str:
    """Start a sentence with a row's scenario, leaving out its plan and its closure.

    Its improvement is named only if the sentence's figures are those of the `improved` network.
    """
    left_out = _CLOSURE_INPUTS if improved else INTERVENTIONS.inputs
    return f"At {focus.describe(row, 'plan', *left_out) or 'the given inputs'}"


def absent_phrase(row: Row, improved: bool) -> str:
    """Name the changes that a row has, but that the figures taken from it are free of."""
    changes = {"closure": is_closed(row), "improvement": is_improved(row) and not improved}
    absent = " or ".join(name for name, is_absent in changes.items() if is_absent)
    return f", with no {absent}" * bool(absent)
