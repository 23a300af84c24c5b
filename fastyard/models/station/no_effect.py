"""The inputs of `station` that have no effect under some condition."""

from typing import Any

import numpy as np

from ...names import name_key
from ..declaration import Caution, NoEffect
from ..receiving import common as receiving
from ..scenarios import Scenarios
from . import equipment


def _arrivals_give(study: Scenarios, field: str) -> bool:
    return getattr(study.sections.get("arrivals"), field, None) is not None


def _every_train_has(study: Scenarios, column: str) -> bool:
    """Return whether `[departures]` has this column, with no empty cell."""
    return "departures" in study.sections and all(
        (own := getattr(trains, column)) is not None and not np.isnan(own).any()
        for trains in study.sections["departures"].stations.values()
    )


def _lengths_are_listed(study: Scenarios) -> bool:
    """Return whether the tables give the length of every outbound train."""
    if _every_train_has(study, "outbound_wagons"):
        return True
    if "destinations" not in study.sections:
        return False
    arriving = study.sections["arrivals"].destinations if _arrivals_give(study, "cuts") else ()
    for listed in study.sections["destinations"].stations.values():
        lacking = np.isnan(listed.outbound_wagons)
        if listed.leaves_after_h is not None:
            lacking &= np.isnan(listed.leaves_after_h)
        if lacking.any() or {*map(name_key, arriving)} - {*map(name_key, listed.names)}:
            return False
    return True


def _departures_name_destinations(study: Scenarios) -> bool:
    return "departures" in study.sections and study.sections["departures"].names_destinations


def _has_one_destination(study: Scenarios) -> Any:
    named = "destinations" in study.sections or _departures_name_destinations(study)
    return (study["destinations"] == 1) & (not named)


def _train_wagons_are_replaced(study: Scenarios) -> Any:
    outbound_given = study.has("outbound_wagons") | _lengths_are_listed(study)
    return outbound_given & ~study.has("hump_min") & _arrivals_give(study, "train_wagons")


def _shares_are_replaced(study: Scenarios) -> bool:
    return (
        _arrivals_give(study, "cuts")
        and "destinations" in study.sections
        and any(
            item.shares is not None for item in study.sections["destinations"].stations.values()
        )
    )


def _listed_lengths_are_replaced(study: Scenarios) -> bool:
    return (
        _every_train_has(study, "outbound_wagons")
        and "destinations" in study.sections
        and any(
            not np.isnan(item.outbound_wagons).all()
            for item in study.sections["destinations"].stations.values()
        )
    )


def _every_cut_is_booked(study: Scenarios) -> bool:
    return _arrivals_give(study, "booked_min") and bool(
        np.isfinite(study.sections["arrivals"].booked_min).all()
    )


NO_EFFECT = (
    *receiving.NO_EFFECT,
    *equipment.NO_EFFECT,
    NoEffect(
        ("cutoff_min", "connection_h"),
        lambda study: "departures" not in study.sections,
        "no train leaves by a timetable",
        "add [departures]",
    ),
    NoEffect(("connection_h",), _every_cut_is_booked, "every cut is booked on its own train"),
    NoEffect(
        ("cutoff_min",),
        lambda study: _every_train_has(study, "cutoff_min"),
        "every train of [departures] has its own cut-off",
    ),
    NoEffect(
        ("cut_wagons", "destinations", "destination_skew"),
        lambda study: _arrivals_give(study, "cuts") and "records" not in study.sections,
        "[arrivals] lists the cuts of every train",
    ),
    NoEffect(
        ("destinations", "destination_skew"),
        lambda study: "records" in study.sections,
        "[records] gives the destination of every wagon",
    ),
    NoEffect(
        ("cut_wagons",),
        lambda study: study.has("hump_min") & ("records" in study.sections),
        "[records] gives the wagons, and hump_min the break-up time",
        "remove hump_min",
    ),
    NoEffect(
        ("destinations", "destination_skew"),
        lambda study: "destinations" in study.sections,
        "[destinations] lists the destinations",
    ),
    NoEffect(
        ("destinations",), _departures_name_destinations, "[departures] names the destinations"
    ),
    NoEffect(
        ("destination_skew",),
        _has_one_destination,
        "there is only one destination",
        "raise destinations",
    ),
    NoEffect(
        ("cut_wagons",),
        lambda study: _has_one_destination(study) & study.has("hump_min"),
        "all cuts go to one track, and hump_min gives the break-up time",
        "raise destinations",
    ),
    NoEffect(
        ("outbound_wagons",),
        _lengths_are_listed,
        "[destinations] or [departures] gives every train's length",
    ),
    NoEffect(
        ("train_wagons",),
        _train_wagons_are_replaced,
        "the lengths of both inbound and outbound trains are given otherwise",
    ),
)
CAUTIONS = (
    Caution(
        _shares_are_replaced,
        "the shares of [destinations] have no effect, because the cuts of every train are "
        "listed. Remove that column.",
    ),
    Caution(
        _listed_lengths_are_replaced,
        "the outbound_wagons of [destinations] have no effect, because every train of "
        "[departures] has its own. Remove one of the two columns.",
    ),
)
