"""Loads `[network]` with its stations' equipment and coordinates, and its listed plans."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ...checking import Section
from ...errors import InputError, list_some, note, quote
from ...tables import Table
from ...tables.headers import match_key
from ..columns import added_input, input_column
from ..declaration import Input, Loading
from ..station.equipment import TRAIN_WAGONS
from .closed_column import is_weekly, read_closed
from .departures_table import read_departures
from .equipped import INPUTS, SIMULATED_INPUTS, EquippedNetwork
from .listed_plans import OWN_PLANS, read_plans
from .network import Network
from .section import STATION_NAMES, NetworkSection, ParsedNetwork, read_network

_PLACES = tuple(Input(name, "", "", -(10**12), 10**12) for name in "xy")


class EquippedSection(Section):
    stations: Any
    flows: Any
    links: Any = None
    curves: Any = None
    trains: Any = None
    chains: Any = None


class SimulatedSection(EquippedSection):
    departures: Any = None


def load_for_plan(raw: Any, study: Loading) -> Network:
    """Load `[network]` for `plan`, which reads the equipment only if it may simulate savings."""
    section = NetworkSection.check(raw, study.place)
    if "savings" in study.given | study.tabled:
        network: Network = _equipped(EquippedSection.check(raw, study.place), study, False)[0]
    else:
        network = _unequipped(section, study)
    _tell_of_default_length(network, study)
    return network


def _tell_of_default_length(network: Network, study: Loading) -> None:
    """Give a note if the links' loads rest on a length of trains that the study doesn't state."""
    names = ("train_wagons", "outbound_wagons")
    if np.isnan(network.tracks.capacity_trains).all() or {*names} & (study.given | study.tabled):
        return
    columns = getattr(network, "equipment", {})
    own, outbound = (columns.get(name, np.full(len(network.names), np.nan)) for name in names)
    lengths = np.where(np.isnan(outbound), own, outbound)
    # The shortest train counts on every link.
    if np.isnan(lengths).any() and not (lengths <= TRAIN_WAGONS.default).any():
        note(
            f"{study.place}: the links' loads against capacity_trains count trains of "
            f"{TRAIN_WAGONS.default} wagons, which is only the default. Set train_wagons."
        )


def _unequipped(section: NetworkSection, study: Loading) -> Network:
    parsed = read_network(section, study)
    if parsed.missing_figures:
        raise InputError(parsed.missing_figures)
    table = parsed.stations
    used = list(map(table.find, STATION_NAMES))
    network = parsed.network
    if (places := _any_places(parsed)) is not None:
        network = replace(network, tracks=replace(network.tracks, places=places))
        used += [table.find(item.name) for item in _PLACES]
    keys = {match_key(item.name) for item in INPUTS}
    equipment = [
        quote(name) for i in table.unused(used) if match_key(name := table.headers[i]) in keys
    ]
    remark = (
        f"With classical savings, plan doesn't read equipment such as {list_some(equipment, 2)}; "
        'with savings = "simulated" it does.'
    )
    table.tell_of_unused(used, STATION_NAMES, remark if equipment else "")
    return network


def _any_places(parsed: ParsedNetwork) -> Floats | None:
    """Return the stations' coordinates, if any yard has them. They may be empty anywhere."""
    yards, junctions = (
        [added_input(table, item) for item in _PLACES]
        for table in (parsed.stations, parsed.junctions)
    )
    if any(cells is None for cells in yards):
        return None
    empty = np.full(parsed.junctions.rows, np.nan)
    return np.hstack([np.array(yards), [empty if own is None else own for own in junctions]]).T


def load_for_simulation(raw: Any, study: Loading) -> EquippedNetwork:
    """Load `[network]` for `network_sim`, with its timetables, closures and limits of links."""
    section = SimulatedSection.check(raw, study.place)
    network, parsed = _equipped(section, study, True)
    links = [parsed.links[start, end] for start, end in network.links.tolist()]
    capacity_trains = network.tracks.capacity_trains
    link_closed = [link.closed for link in links]
    hump_closed = read_closed(parsed.stations, "hump")
    due_h = np.array([flow.due_h for flow in parsed.flows])
    departures = None
    if section.departures is not None:
        plans = (*OWN_PLANS, *network.plans)
        departures = read_departures(section.departures, parsed, plans, study)
    weekly = any(map(is_weekly, (*link_closed, *(hump_closed or ()))))
    period_days = math.lcm(7 if weekly else 1, departures.period_days if departures else 1)
    columns = {item.name: added_input(parsed.stations, item) for item in SIMULATED_INPUTS}
    return replace(
        network,
        equipment=network.equipment | {k: v for k, v in columns.items() if v is not None},
        capacity_trains=None if np.isnan(capacity_trains).all() else capacity_trains,
        link_closed=link_closed if any(map(len, link_closed)) else None,
        hump_closed=hump_closed,
        due_h=None if np.isnan(due_h).all() else due_h,
        departures=departures,
        period_days=period_days if period_days > 1 else None,
    )


def _equipped(
    section: EquippedSection, study: Loading, simulated: bool
) -> tuple[EquippedNetwork, ParsedNetwork]:
    names = [item.name for item in (*INPUTS, *_PLACES)]
    names += ["closed", *(item.name for item in SIMULATED_INPUTS)] * simulated
    parsed = read_network(section, study, names, simulated)
    table = parsed.stations
    known_columns = [*names, *STATION_NAMES]
    equipment = {
        item.name: input_column(table, column, item.but(optional=True))
        for item in INPUTS
        if (column := table.may_have(item.name, *known_columns)) is not None
    }
    places = None
    if any(table.find(item.name) is not None for item in _PLACES):
        places = np.concatenate([_places(table, False), _places(parsed.junctions, True)])
    table.tell_of_unused(map(table.find, known_columns), known_columns)
    tracks = parsed.network.tracks
    network = EquippedNetwork(
        **vars(parsed.network),
        equipment=equipment,
        links=tracks.links,
        lengths_km=None if section.links is None else tracks.lengths_km,
        places=places,
        plans=read_plans(section.trains, section.chains, parsed, study),
        lacking=bool(parsed.missing_figures),
    )
    return network, parsed


def _places(table: Table, optional: bool) -> Floats:
    items = (item.but(optional=optional) for item in _PLACES)
    return np.stack([input_column(table, table.need(item.name), item) for item in items], 1)
