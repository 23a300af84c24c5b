"""A network whose stations have equipment, for `network_sim` and for simulated savings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

from ..batch import Extremes
from ..declaration import Input, NoEffect
from ..receiving.common import HUMP_BREAK_UNUSED
from ..station import equipment
from .formation import Formation, Timetables
from .network import Network, Period, with_nulls

EXCHANGE = Input(
    "exchange_min",
    "min",
    "mean time for an engine to exchange a group",
    0,
    100_000,
    40,
    origin="assumed",
)
NEEDED = ("tracks", "inspection_min")
# Each of these inputs may also be a column of the stations' table.
INPUTS = tuple(
    item.but(by_station=True, optional=item.optional or item.name in NEEDED)
    for item in (equipment.TRAIN_WAGONS, *equipment.INPUTS, EXCHANGE)
)
# These are for `network_sim` alone, and may be columns of the stations' table too.
SIMULATED_INPUTS = tuple(
    item.but(by_station=True, added=True)
    for item in (
        equipment.CUTOFF,
        Input(
            "approach_trains",
            "trains",
            "most trains waiting for a track before the yard is barred for an hour",
            0,
            10**6,
            kind="int",
            optional=True,
        ),
    )
)
NO_EFFECT = (
    *equipment.NO_EFFECT,
    HUMP_BREAK_UNUSED,
    NoEffect(
        ("train_wagons",),
        lambda study: study.has("outbound_wagons") & ~study.has("hump_min"),
        "outbound_wagons gives the length of the trains",
        "remove outbound_wagons",
    ),
)


@dataclass(frozen=True)
class EquippedNetwork(Network):
    equipment: dict[str, Floats]  # the table's equipment columns, with NaN for an empty cell
    links: Integers  # [link, from | to], with a row for each direction
    lengths_km: Floats | None  # [link]; None for a line that has no table of links
    places: Floats | None  # [station, x | y]: map coordinates, if given; a junction's may be NaN
    plans: dict[str, Formation]  # the plans listed in `trains` and `chains`, by name
    lacking: bool  # an accumulation or a saving that the classical plan needs is missing
    # Each of the rest is None unless its table gives any. Spans are minutes from Monday 00:00.
    capacity_trains: Floats | None = None  # [link]; NaN where there is no limit
    link_closed: list[Floats] | None = None  # [link][span, start | end]
    hump_closed: list[Floats] | None = None  # [station][span, start | end]
    due_h: Floats | None = None  # [flow]; NaN where it has none
    departures: Timetables | None = None
    period_days: int | None = None  # after which its calendars repeat, if that is over a day

    def during(self, period: Period) -> Self:
        own = super().during(period)
        if not (flows := period.flows.tolist()):
            return own
        plans = {name: plan.for_flows(flows) for name, plan in self.plans.items()}
        return replace(own, plans=plans, due_h=None if self.due_h is None else period.due_h)

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "flow_ends": [[route[0], route[-1]] for route in self.routes],
            "lengths_km": None if self.lengths_km is None else self.lengths_km.tolist(),
            "places": None if self.places is None else with_nulls(self.places),
        }

    @property
    def two_way_links(self) -> dict[str, list[int]]:
        """The directions of each link, under the name that `focus_link` takes."""
        found: dict[str, list[int]] = {}
        names = self.tracks.names
        for i, ends in enumerate(self.links.tolist()):
            found.setdefault("-".join(names[end] for end in sorted(ends)), []).append(i)
        return found

    def weekly(self, station: int) -> dict[str, Floats]:
        """Return a station's periodic closures, by what they close."""
        return {} if self.hump_closed is None else {"hump": self.hump_closed[station]}

    def stations(self, point: Mapping[str, float]) -> list[dict[str, float]]:
        """Return each station's inputs. A cell in its row, scaled, overrides the point's value."""
        yards = [dict(point) for _ in self.names]
        for name, cells in self.equipment.items():
            scaled = np.round(cells * point.get(f"{name}_scale", 1), 9)
            for yard, value in zip(yards, scaled.tolist(), strict=True):
                yard[name] = yard[name] if np.isnan(value) else value
        return yards


def station_columns(sections: Mapping[str, Any]) -> dict[str, Floats]:
    """Return the columns of the stations' table that hold any value, with NaN for empty cells."""
    network: Network = sections["network"]
    # A loaded network has 0 for a missing figure, and infinity for a missing limit.
    empty = dict.fromkeys(("accumulation_wagon_hours", "saving_h"), 0.0)
    empty |= dict.fromkeys(("capacity_wagons", "max_through_trains"), np.inf)
    columns = {
        name: np.where(getattr(network, name) == blank, np.nan, getattr(network, name))
        for name, blank in empty.items()
    } | getattr(network, "equipment", {})
    return {name: cells for name, cells in columns.items() if not np.isnan(cells).all()}


def table_features(sections: Mapping[str, Any]) -> set[str]:
    """Return the optional tables and columns that a network has, which turn outputs on."""
    network: Network = sections["network"]
    fields = {"closed": "link_closed", "due_h": "due_h", "departures": "departures"}
    given = {name for name, field in fields.items() if getattr(network, field, None) is not None}
    if not np.isnan(network.tracks.capacity_trains).all():
        given.add("capacity_trains")
    return given | {*station_columns(sections)}


def check_equipment(study: Extremes) -> None:
    """Refuse a study in which a station lacks a needed input, or has one out of range."""
    network: EquippedNetwork = study.sections["network"]
    for item in (item for item in (*INPUTS, *SIMULATED_INPUTS) if item.name in study.low):
        cells = network.equipment.get(item.name, np.full(len(network.names), np.nan))
        if item.name in NEEDED and np.isnan(cells).any():
            study.refuse(
                np.isnan(study.low[item.name]),
                f"{network.names[np.argmax(np.isnan(cells))]!r} has no {item.name}. Give it in the "
                "stations' table, or for all stations under [set].",
            )
        factor = f"{item.name}_scale"
        if factor in study.low:
            study.refuse(
                np.isnan(cells).all() & np.isnan(study.low[item.name]),
                f"{item.name} is scaled, but has no value. Give it one.",
            )
        for scale in study.listed.get(
            factor, (study.low.get(factor, 1), study.high.get(factor, 1))
        ):
            scaled = np.round(cells * scale, 9)
            wrong = (
                item.outside(scaled) | ((item.name == "hump_break_h") & (scaled >= 24))
            ) & ~np.isnan(cells)
            first = int(np.argmax(wrong))
            study.refuse(
                wrong.any(),
                f"at {network.names[first]!r}, {item.name} comes to {scaled[first]:g}, but must be "
                f"{'under 24' if item.name == 'hump_break_h' else item.domain}. "
                "Change it or its scale.",
            )
    study.refuse(
        study.high["hump_break_h"] >= 24, "hump_break_h is 24, so the hump never opens. Shorten it."
    )
