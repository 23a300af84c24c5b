"""Doubts about how one choice for all scenarios was asked for, whatever its figures are."""

import numpy as np

from ...models.phrasing import quantity_of
from ...store.manifest import Column
from ...wording import joined
from ..results import TABLE
from .comparing import Comparison

_BUILT = ("tracks", "teams", "engines", "servers")  # the last words of inputs that count equipment


def counts_equipment(column: Column) -> bool:
    return column.kind == "int" and column.name.split("_")[-1] in _BUILT


def premises(comparison: Comparison, noun: str = "scenario") -> list[str]:
    """Return a note on each way in which the choice may not mean what it seems to.

    `noun` is what the reader knows a scenario as.
    """
    found = _hindsight(comparison, noun), _not_chosen(comparison, noun), _unpriced(comparison)
    return [text for text in found if text]


def _uncertain(comparison: Comparison) -> list[str]:
    """Return the inputs that differ among the scenarios of one choice."""
    return [
        name
        for dimension in comparison.scenarios.dimensions
        if dimension.count > 1 and not (dimension.name == TABLE and comparison.decides_separately)
        for name in dimension.columns
        if comparison.results.columns[name].role == "input"
    ]


def _hindsight(comparison: Comparison, noun: str) -> str:
    results = comparison.results
    if not (replanned := results.model.replanned):
        return ""
    first = results.fetch(comparison.scenarios.points(np.zeros(1, np.int64)), comparison.by)
    if not (plans := replanned(first.to_dict(as_series=False), _uncertain(comparison))):
        return ""
    return (
        f"{plans} is searched for anew in each {noun}, so it has the benefit of hindsight and "
        "is no one set of trains. To judge fixed trains, save them with fastyard plan --save, "
        "and compare the saved plans in network_sim."
    )


def _not_chosen(comparison: Comparison, noun: str) -> str:
    results = comparison.results
    axes = {axis.name for axis in results.axes}
    names = [
        name
        for name in _uncertain(comparison)
        if name in axes and counts_equipment(results.columns[name])
    ]
    if not names:
        return ""
    return (
        f"The choice takes the {joined(list(map(quantity_of, names)))} as uncertain, so each value "
        f"counts as a {noun}. If you can decide that too, add {joined(names)} to the "
        "alternatives."
    )


def _unpriced(comparison: Comparison) -> str:
    results = comparison.results
    priced = results.sources([goal.column for goal in comparison.costs])
    equipment = [name for name in comparison.by if counts_equipment(results.columns[name])]
    free = [name for name in equipment if name not in priced]
    if not free or free == equipment:  # a cost that prices none of them is a plain ranking
        return ""
    return (
        f"The cost has no price for the {joined(list(map(quantity_of, free)))}, so spare ones "
        f"count as free. Add {joined(free)} to the cost."
    )
