"""The few sentences that open the page."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...models.reporting import Section
from ...wording import count_of, show
from ..naming import spoken_unit
from . import headroom
from .focus import Focus

_SAMPLED = 100_000
_DOUBTS = {
    "overloaded": "can't pass the traffic",
    "infeasible": "had no feasible answer",
    "unsettled": "ran too briefly to be trusted",
    "out_of_range": "fell outside the method's range",
    "time_limit": "ended with a plan that is not proved best",
}


def findings(focus: Focus, sections: Sequence[Section], statuses: Mapping[str, int]) -> list[str]:
    """Return the sections' findings, then the output's range, and then what is in doubt."""
    solved = headroom.todays_answer(focus)
    spread = "" if solved and focus.results.manifest.points == 1 else _spread(focus)
    leading_first = sorted(sections, key=lambda section: not section.leads)
    sentences = [solved, *(section.finding for section in leading_first), spread]
    return list(filter(None, [*sentences, _doubts(focus, statuses)]))


def _doubts(focus: Focus, statuses: Mapping[str, int]) -> str:
    meanings = dict(_DOUBTS)
    if focus.is_solved:
        meanings["infeasible"] = "met the limits at none of the values tried"
    doubts = [f"{statuses[word]:,} {text}" for word, text in meanings.items() if word in statuses]
    total = count_of(sum(statuses.values()), "point")
    return f"Of {total}, {', and '.join(doubts)}." * bool(doubts)


def _spread(focus: Focus) -> str:
    """Give the output's range and median over the `ok` rows.

    In a large study the median is that of a sample of them.
    """
    results, name = focus.results, focus.output
    value = pl.col(name).cast(pl.Float64)
    holds = (pl.col("status") == "ok") & value.is_not_null()
    ends = results.by_slice(
        lambda rows: rows.filter(holds).select(
            pl.len(), pl.min("point"), low=value.min(), high=value.max()
        )
    )
    count, point, low, high = ends.select(
        pl.sum("len"), pl.min("point"), pl.min("low"), pl.max("high")
    ).row(0)
    if not count:
        return ""
    unit = spoken_unit(focus.column)
    if count == 1:
        row = focus.fetch(np.array([point])).row(0, named=True)
        place = focus.today.describe(row, [name], [name])
        return f"{focus.subject} {place}".rstrip() + f": {results.show(name, low)}{unit}."
    opening = f"{focus.subject} in the {count:,} points that are ok:"
    lowest, highest = results.show(name, low), results.show(name, high)
    if lowest == highest:
        return f"{opening} {lowest}{unit}."
    span = f"from {focus.show_beside(low, high)} to {highest}{unit}"
    step = results.manifest.points // _SAMPLED + 1
    sampled = holds & (pl.col("point").hash() % step == 0)
    values = results.by_slice(lambda rows: rows.filter(sampled).select(value)).to_series()
    if values.is_empty() or count < 5:
        return f"{opening} {span}."
    solved = results.solved
    # The median is only a bound if half of the values are.
    if solved and solved.name == name and 2 * (values == solved.range_end).sum() >= values.len():
        hedge = f"{solved.bound_words} "
    else:
        hedge = "about " * (step > 1)
    return f"{opening} {span}, and typically {hedge}{show(values.median())}."
