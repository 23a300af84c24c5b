"""A network's yards and flows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers

from .routing.tracks import Route, Tracks


@dataclass(frozen=True)
class Period:
    """The flows of one period. The fields after the first are as in a network."""

    flows: Integers  # their numbers in the whole network
    wagons_per_day: Floats
    sd: Floats
    design_shares: Floats | None
    due_h: Floats


@dataclass(frozen=True)
class Network:
    names: list[str]  # of the yards; junctions are only in `tracks`
    accumulation_wagon_hours: Floats
    saving_h: Floats
    capacity_wagons: Floats  # infinite where there is no limit
    max_through_trains: Floats  # likewise
    routes: list[list[int]]  # for each flow: the yards of its shortest route, with its ends
    wagons_per_day: Floats
    sd: Floats  # the standard deviation of each daily flow, or NaN if it is not given
    # For each station that has a curve: its points, as [point, resorted_wagons | saving_h].
    curves: dict[int, Floats] | None = field(default=None, kw_only=True)
    # [flow, own | without]: the sum of design_share × the part of its wagons, over its rows that
    # have one, and the part of its wagons in the other rows. None if no row has one.
    design_shares: Floats | None = field(default=None, kw_only=True)
    # Set if the study goes by periods. Each flow above is then that of its busiest period.
    periods: dict[str, Period] | None = field(default=None, kw_only=True)
    # Set instead in the network that `during` returns.
    period: Period | None = field(default=None, compare=False, kw_only=True)
    # The summary tells one study's tracks from another's, so the digest leaves them out.
    tracks: Tracks = field(compare=False, kw_only=True)
    shortest: list[Route] = field(compare=False, kw_only=True)  # `routes`, with their junctions
    # [accumulation | saving, station]: its cell is empty, and reads as 0 above.
    blank: Flags = field(compare=False, kw_only=True)

    @property
    def has_wagons(self) -> bool:
        return bool(self.wagons_per_day.any())

    @property
    def limits_stations(self) -> bool:
        return bool(np.isfinite([self.capacity_wagons, self.max_through_trains]).any())

    def during(self, period: Period) -> Self:
        """Return the network with one period's flows. If it has none, all stay, with no wagons."""
        own = replace(self, periods=None, period=period)
        if not period.flows.size:
            return replace(own, wagons_per_day=np.zeros(len(self.routes)))
        return replace(
            own,
            routes=[self.routes[i] for i in period.flows],
            shortest=[self.shortest[i] for i in period.flows],
            wagons_per_day=period.wagons_per_day,
            sd=period.sd,
            design_shares=period.design_shares,
        )

    def summary(self) -> dict[str, Any]:
        tracks = self.tracks
        summary = {"stations": self.names, "flows": len(self.routes)}
        summary |= {"links": tracks.links.tolist(), "lengths_km": tracks.lengths_km.tolist()}
        if junctions := tracks.names[tracks.yard_count :]:
            summary |= {"junctions": junctions, "rows": tracks.rows.tolist()}
        if not np.isnan(capacity := tracks.capacity_trains).all():
            summary["capacity_trains"] = with_nulls(capacity)
        if tracks.places is not None:
            summary["places"] = with_nulls(tracks.places)
        return summary


def with_nulls(values: Floats) -> Any:
    """Return an array as lists for JSON, which has no NaN."""
    return np.where(np.isnan(values), np.array(None), values).tolist()


def link_names(summary: Mapping[str, Any], shown: Callable[[str], str] = str) -> list[str]:
    """Name each direction of each link in a network's summary. `shown` formats a station's name."""
    names = list(map(shown, [*summary["stations"], *summary.get("junctions", ())]))
    return [f"{names[start]}→{names[end]}" for start, end in summary["links"]]


def overloaded_links(loads: Iterable[float | None] | None) -> list[int]:
    """Return the links whose load is over 1 by more than rounding, the highest first."""
    values = np.array([] if loads is None else list(loads), float)
    return sorted(np.flatnonzero(values > 1 + 1e-6).tolist(), key=lambda link: -values[link])
