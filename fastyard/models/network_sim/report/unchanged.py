"""Recovers the figures of the unchanged network from rows that close or improve a part of it.

A study such as `focus = "each"` has no row for today's network, but its rows still tell what that
network costs and how loaded it is. Every row here holds its plan and the inputs of its focus.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fastyard_kernels.core.status import FULL_LOAD

from ...reporting import Focus
from ..network_sim import INTERVENTIONS, MODEL

Row = dict[str, Any]


class DailyCost(NamedTuple):
    """A plan's wagon-hours a day with no closure."""

    plan: str
    wagon_hours: float  # NaN if there is no figure
    error: float
    status: str
    row: Row  # the row that the figure comes from
    improved: bool  # whether the figure includes that row's improvement

    @property
    def passes(self) -> bool:
        return self.status != "overloaded" and not math.isnan(self.wagon_hours)


class Loads(NamedTuple):
    of_stations: list[float]
    row: Row  # the row that most of the loads come from
    improved: bool  # whether the loads include that row's improvement

    @property
    def of_links(self) -> dict[int, float]:
        """The loads of the links that have a limit, by their index."""
        loads = enumerate(self.row.get("link_load") or ())
        return {i: load for i, load in loads if load is not None and not math.isnan(load)}

    @property
    def highest(self) -> float:
        return max([*self.of_stations, *self.of_links.values()])


def rows_along(focus: Focus, *inputs: str) -> list[Row]:
    """Return the rows that differ from today's only in these inputs, or in what they change."""
    names = (*inputs, *INTERVENTIONS.inputs)
    needed = [name for name in names if not MODEL.inputs_by_name[name].optional]
    rows = (
        row | {name: focus.value(row, name) for name in names}
        for row in focus.rows_along(*names).rows(named=True)
    )
    # A needed input is null only where `[solve]` found no value for it.
    return [row for row in rows if all(row[name] is not None for name in needed)]


def is_closed(row: Row) -> bool:
    return _has_focus(row) and row["focus_closed_h"] > 0


def _has_focus(row: Row) -> bool:
    return any(row[name] is not None for name in INTERVENTIONS.places)


def _improvement_sizes(row: Row) -> list[float]:
    """Return how far each input of an improvement is from its default, if it differs."""
    sizes = (
        abs(row[name] - MODEL.inputs_by_name[name].default) for name in INTERVENTIONS.improvements
    )
    return [size for size in sizes if size and row["focus"] is not None]


def is_improved(row: Row) -> bool:
    return bool(_improvement_sizes(row))


def change_size(row: Row) -> tuple[float, ...]:
    """Return a key that sorts rows from the unchanged network to the most changed one."""
    sizes = _improvement_sizes(row)
    return len(sizes), sum(sizes), row["focus_closed_h"] * is_closed(row)


def by_preference(rows: Sequence[Row]) -> list[Row]:
    """Sort one plan's rows, with the one that best stands for the unchanged network first.

    An `ok` row comes before the others, since a closure alone can make a row unsettled.
    """
    return sorted(
        rows,
        key=lambda row: (
            is_improved(row),
            row["status"] != "ok",
            change_size(row),
            abs(row.get("closure_wagon_hours") or 0),
        ),
    )


def unchanged_loads(rows: Sequence[Row], names: Sequence[str]) -> Loads | None:
    """Return the loads under one plan, without any improvement if that is possible.

    An improvement changes only its own station's load. So that station's load today is read from a
    row that improves another one.
    """
    usable = [row for row in by_preference(rows) if row["load"] is not None]
    if not usable:
        return None
    row = usable[0]
    loads = list(row["load"])
    other = next((other for other in usable if other["focus"] != row["focus"]), None)
    if is_improved(row) and other:
        station = names.index(row["focus"])
        loads[station] = other["load"][station]
    return Loads(loads, row, is_improved(row) and not other)


def daily_costs(plans: Mapping[str, Sequence[Row]], names: Sequence[str]) -> list[DailyCost]:
    """Return each plan's daily cost, with the cheapest first and those that fail last.

    The costs are those of the unchanged network. If that can't be recovered for some plan, all the
    plans are compared under one and the same improvement.
    """
    recovered = [_unchanged_cost(rows, names) for rows in plans.values()]
    costs = [cost for cost in recovered if cost]
    if len(costs) < len(plans):
        chosen = by_preference([row for rows in plans.values() for row in rows])[0]
        costs = [
            own_cost(max(rows, key=lambda row: _inputs_shared(row, chosen)))
            for rows in plans.values()
        ]
    return sorted(costs, key=lambda cost: cost.wagon_hours if cost.passes else math.inf)


def _inputs_shared(row: Row, other: Row) -> int:
    return sum(row[name] == other[name] for name in INTERVENTIONS.inputs)


def own_cost(row: Row) -> DailyCost:
    """Return a row's cost with its improvement, but without its closure."""
    name = "open_wagon_hours_per_day" if _has_focus(row) else "wagon_hours_per_day"
    value, error = (math.nan if row[key] is None else row[key] for key in (name, f"{name}_se"))
    return DailyCost(row["plan"], value, error, row["status"], row, is_improved(row))


def _unchanged_cost(rows: Sequence[Row], names: Sequence[str]) -> DailyCost | None:
    """Return one plan's cost with no closure or improvement, or None if the rows don't tell."""
    ranked = by_preference(rows)
    own = own_cost(ranked[0])
    if not own.improved or own.status == "infeasible":
        return own._replace(improved=False)
    for row in ranked:
        saving = row["focus_saving_wagon_hours"]
        if saving is not None and row["status"] != "overloaded":
            own = own_cost(row)
            return own._replace(
                wagon_hours=own.wagon_hours + saving,
                # The two figures share their draws, so the sum of their errors is an upper bound.
                error=own.error + row["focus_saving_wagon_hours_se"],
                improved=False,
            )
    found = unchanged_loads(rows, names)
    if found and not found.improved and found.highest >= FULL_LOAD:
        return own._replace(wagon_hours=math.nan, status="overloaded", improved=False)
    return None
