"""The inputs of a whole yard's equipment and times, and the shunting times that follow."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..batch import Batch
from ..common import SERVICE, SERVICE_CV
from ..declaration import Input, NoEffect, choice
from ..receiving import common as receiving
from ..shunting import junction, sorting

_RECEIVING = {item.name: item for item in receiving.INPUTS}
# The inputs of the break-up time on the main hump, and on a lead.
_HUMP = ("speed_kmh", "push_m", "push_speed_kmh", "main_approach_m", "main_speed_kmh")
_LEAD = ("approach_m", "throat_m", "wagon_length_m", "alpha", "beta")


def _assumed(*inputs: Input) -> tuple[Input, ...]:
    return tuple(item.but(origin="assumed") for item in inputs)


CUT_WAGONS = Input("cut_wagons", "wagons", "mean wagons in a cut", 1, 1000, 3, origin="assumed")
TRAIN_WAGONS = _RECEIVING["train_wagons"].but(low=1, kind="int")
TRANSIT = Input(
    "transit_min",
    "min",
    "stop of a train that passes without re-sorting",
    0,
    10_000,
    30,
    origin="assumed",
)
CUTOFF = Input(
    "cutoff_min",
    "min",
    "how long before its departure a timetabled train takes its wagons",
    0,
    10_000,
    120,
    origin="assumed",
)
INPUTS = (
    *(_RECEIVING[name] for name in ("tracks", "inspection_min", "teams", "inspection_cv")),
    SERVICE.but(
        name="hump_min",
        meaning="mean time to break up a train of train_wagons; computed if not given",
        optional=True,
    ),
    *(_RECEIVING[name] for name in ("hump_cv", "hump_break_start_h", "hump_break_h")),
    choice("breakup", "where trains are broken up, if hump_min is not given", "hump", "lead"),
    *(junction.MODEL.inputs_by_name[name] for name in _HUMP),
    *(
        item.but(meaning=f"on a lead: {item.meaning}")
        for item in map(sorting.MODEL.inputs_by_name.__getitem__, _LEAD)
    ),
    TRAIN_WAGONS.but(
        name="outbound_wagons",
        meaning="most wagons in an outbound train; train_wagons if not given",
        default=None,
        optional=True,
    ),
    Input(
        "max_wait_h",
        "h",
        "longest wait of a wagon before a short train is released",
        0,
        100_000,
        optional=True,
        is_limit=True,
    ),
    Input(
        "bowl_wagons",
        "wagons",
        "room on all the classification tracks",
        1,
        10**7,
        kind="int",
        optional=True,
        is_limit=True,
    ),
    SERVICE.but(
        name="makeup_min",
        meaning="mean time to make up a train; computed from pull_m if not given",
        optional=True,
    ),
    *_assumed(
        Input(
            "min_wagons",
            "wagons",
            "fewest wagons in a short or timetabled train",
            1,
            1000,
            1,
            "int",
        ),
        Input(
            "pull_m", "m", "run from the classification to the departure tracks", 0, 100_000, 1200
        ),
        Input("engines", "engines", "engines that make trains up", 1, 1000, 2, "int"),
        SERVICE_CV.but(name="makeup_cv", meaning="coefficient of variation of make-up times"),
        Input("departure_tracks", "tracks", "departure tracks", 1, 2000, 8, "int"),
        Input("departure_teams", "teams", "teams that inspect outbound trains", 1, 1000, 2, "int"),
        Input("departure_min", "min", "mean time to inspect an outbound train", 0, 100_000, 30),
        SERVICE_CV.but(
            name="departure_cv", meaning="coefficient of variation of outbound inspection times"
        ),
        Input(
            "departure_wait_min", "min", "further wait for a locomotive and a path", 0, 100_000, 30
        ),
    ),
    TRANSIT,
)
DEFAULTS = {item.name: item.encode(item.default, "") for item in INPUTS if not item.required}
_SHUNTING = (*_HUMP, *_LEAD, "pull_m")
_HUMP_ONLY = tuple(name for name in _HUMP if name != "speed_kmh")
NO_EFFECT = (
    NoEffect(
        ("breakup", *_HUMP_ONLY, *_LEAD),
        lambda study: study.has("hump_min"),
        "hump_min gives the break-up time",
        "remove hump_min",
    ),
    NoEffect(
        _HUMP_ONLY,
        lambda study: study["breakup"] == 1,
        "trains are broken up on a lead",
        'set breakup = "hump"',
    ),
    NoEffect(
        _LEAD,
        lambda study: study["breakup"] == 0,
        "trains are broken up on the hump",
        'set breakup = "lead"',
    ),
    NoEffect(
        ("pull_m",),
        lambda study: study.has("makeup_min"),
        "makeup_min gives the make-up time",
        "remove makeup_min",
    ),
    NoEffect(
        ("speed_kmh",),
        lambda study: study.has("hump_min") & study.has("makeup_min"),
        "hump_min and makeup_min give all the shunting times",
        "remove one of those",
    ),
    NoEffect(
        ("min_wagons",),
        lambda study: ~study.has("max_wait_h") & ("departures" not in study.sections),
        "neither a time limit nor a timetable releases short trains",
        "set max_wait_h",
    ),
    NoEffect(
        ("departure_teams", "departure_cv"),
        lambda study: study["departure_min"] == 0,
        "outbound trains take no time to inspect",
        "raise departure_min",
    ),
)


def _shunting_batch(settings: tuple[float, ...], wagons: Any, cuts: Any) -> Batch:
    """Return a batch with one point for each train. `settings` are the values of `_SHUNTING`."""
    values: dict[str, Any] = {
        item.name: item.encode(item.default, "")
        for item in sorting.MODEL.inputs
        if not item.required
    }
    values |= dict(zip(_SHUNTING, settings, strict=True))
    return Batch(len(wagons), values | {"wagons": wagons * 1.0, "cuts": cuts * 1.0}, {})


def _yard_times(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.shunting import humping

    return batch.formula(humping.yard_times, humping.Inputs, humping.Outputs)


@functools.lru_cache(maxsize=8)
def _breakups(settings: tuple[float, ...], on_lead: bool, lengths: tuple[int, ...]) -> Floats:
    wagons = np.repeat(lengths, lengths)
    cuts = np.concatenate([np.arange(1, length + 1) for length in lengths])
    batch = _shunting_batch(settings, wagons, cuts)
    table = np.zeros((max(lengths) + 1,) * 2)
    table[wagons, cuts] = (
        sorting.compute(batch)["time_capped_min"] if on_lead else _yard_times(batch)["breakup_min"]
    )
    return table


def breakup_table(yard: Mapping[str, float], lengths: tuple[int, ...]) -> Floats:
    """Return the mean break-up minutes as [wagons, cuts]. Only the rows in `lengths` are filled."""
    return _breakups(tuple(yard[name] for name in _SHUNTING), bool(yard["breakup"]), lengths)


@functools.lru_cache(maxsize=256)
def _makeups(settings: tuple[float, ...], most_wagons: int) -> Floats:
    wagons = np.arange(most_wagons + 1)
    return np.asarray(_yard_times(_shunting_batch(settings, wagons, wagons))["makeup_min"])


def makeup_table(yard: Mapping[str, float], most_wagons: int) -> Floats:
    """Return the mean make-up minutes for each length of train, from 0 to `most_wagons`."""
    if not np.isnan(yard["makeup_min"]):
        return np.full(most_wagons + 1, yard["makeup_min"])
    return _makeups(tuple(yard[name] for name in _SHUNTING), most_wagons)


def outbound_wagons(yard: Mapping[str, float]) -> int:
    """Return the most wagons in one of the yard's outbound trains."""
    return int(yard["train_wagons" if np.isnan(yard["outbound_wagons"]) else "outbound_wagons"])
