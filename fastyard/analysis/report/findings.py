"""The few sentences that open the page."""

from collections.abc import Mapping, Sequence

import polars as pl

from ...models.reporting import Section
from ...wording import count_of, label_of, show
from .focus import Focus

_SAMPLED = 100_000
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
    """Of the `ok` rows. In a large study the typical value is the median of a sample of them."""
    results, column = focus.results, focus.results.columns[focus.output]
    value, step = pl.col(focus.output).cast(pl.Float64), results.manifest.points // _SAMPLED + 1
    ends = results.by_slice(
        lambda rows: rows.filter(status="ok").select(low=value.min(), high=value.max())
    )
    low, high = ends.select(pl.min("low"), pl.max("high")).row(0)
    if low is None:
        return ""
    opening, unit = f"{label_of(column.name)}, where the figures hold:", f" {column.unit}".rstrip()
    if show(low) == show(high):
        return f"{opening} {show(low)}{unit}."
    sampled = (pl.col("status") == "ok") & (pl.col("point").hash() % step == 0)
    typical = results.by_slice(lambda rows: rows.filter(sampled).select(value)).median().item()
    span = (
        f"from {'nearly 0' if 0 < low < 1e-4 * min(high, 10) else show(low)} to {show(high)}{unit}"
    )
    if typical is None or results.manifest.points < 5:
        return f"{opening} {span}."
    return f"{opening} {span}, and typically {'about ' * (step > 1)}{show(typical)}."
