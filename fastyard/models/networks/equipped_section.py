"""Loads `[network]` with its stations' equipment and coordinates, and its listed plans."""

from typing import Any

import numpy as np

from ...checking import Section
from ...errors import InputError, list_some, quote
from ...tables.headers import match_key
from ..columns import input_column
from ..declaration import Input, Loading
from .equipped import INPUTS, EquippedNetwork
from .listed_plans import read_plans
from .network import Network
from .section import STATION_NAMES, NetworkSection, read_network

_PLACES = tuple(Input(name, "", "", -(10**12), 10**12) for name in "xy")


class EquippedSection(Section):
    stations: Any
    flows: Any
    links: Any = None
    curves: Any = None
    trains: Any = None
    chains: Any = None


def load_for_plan(raw: Any, study: Loading) -> Network:
    """Load `[network]` for `plan`, which reads the equipment only if it may simulate savings."""
    section = NetworkSection.check(raw, study.place)
    if "savings" in study.given | study.tabled:
        return load_equipped(raw, study)
    parsed = read_network(section, study)
    if parsed.missing_figures:
        raise InputError(parsed.missing_figures)
    table = parsed.stations
    used = list(map(table.find, STATION_NAMES))
    keys = {match_key(item.name) for item in INPUTS}
    equipment = [
        quote(name) for i in table.unused(used) if match_key(name := table.headers[i]) in keys
    ]
    remark = (
        f"With classical savings, plan doesn't read equipment such as {list_some(equipment, 2)}; "
        'with savings = "simulated" it does.'
    )
    table.tell_of_unused(used, STATION_NAMES, remark if equipment else "")
    return parsed.network


def load_equipped(raw: Any, study: Loading) -> EquippedNetwork:
    section = EquippedSection.check(raw, study.place)
    names = [item.name for item in (*INPUTS, *_PLACES)]
    parsed = read_network(section, study, names)
    table = parsed.stations
    known_columns = [*names, *STATION_NAMES]
    equipment = {
        item.name: input_column(table, column, item.but(optional=True))
        for item in INPUTS
        if (column := table.may_have(item.name, *known_columns)) is not None
    }
    places = None
    if any(table.find(item.name) is not None for item in _PLACES):
        places = np.stack([input_column(table, table.need(item.name), item) for item in _PLACES], 1)
    table.tell_of_unused(map(table.find, known_columns), known_columns)
    links = sorted(parsed.lengths_km)
    return EquippedNetwork(
        **vars(parsed.network),
        equipment=equipment,
        links=np.array(links, np.int64).reshape(-1, 2),
        lengths_km=None
        if section.links is None
        else np.array([parsed.lengths_km[link] for link in links]),
        places=places,
        plans=read_plans(section.trains, section.chains, parsed, study),
        lacking=bool(parsed.missing_figures),
    )
