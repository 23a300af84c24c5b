"""The few sentences that open the page."""

from collections.abc import Mapping, Sequence

import polars as pl

from ...models.reporting import Section
from ...wording import count_of, show, words_of
from .focus import Focus

_DOUBTS = {
    "overloaded": "can't pass the traffic",
    "infeasible": "have no answer",
    "unsettled": "were simulated too briefly to be trusted",
    "out_of_range": "lie outside the method's range",
    "time_limit": "have a plan that is not proved best",
}


def findings(focus: Focus, sections: Sequence[Section], statuses: Mapping[str, int]) -> list[str]:
    doubts = [
        f"{statuses[word]:,} {meaning}" for word, meaning in _DOUBTS.items() if word in statuses
    ]
    doubt = f"Of {count_of(sum(statuses.values()), 'scenario')}, {', and '.join(doubts)}." * bool(
        doubts
    )
    return list(filter(None, [*(section.finding for section in sections), _spread(focus), doubt]))


def _spread(focus: Focus) -> str:
    value, column = pl.col(focus.output).cast(pl.Float64), focus.results.columns[focus.output]
    ends = focus.results.by_slice(
        lambda rows: rows.filter(status="ok").select(low=value.min(), high=value.max())
    )
    low, high = ends.select(pl.min("low"), pl.max("high")).row(0)
    if low is None:
        return ""
    span = show(low) if show(low) == show(high) else f"from {show(low)} to {show(high)}"
    return f"Where the figures hold, {words_of(column.name)} is {span} {column.unit}".strip() + "."
