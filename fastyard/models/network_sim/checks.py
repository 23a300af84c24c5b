"""Refuses a study of `network_sim` that can't be run, and notes what it can't do as asked."""

import itertools
from typing import Any

import numpy as np

from ...errors import each_note_once, list_some, note, quote
from ..batch import Extremes
from ..networks import equipped, periods
from ..networks.formation import sectional
from ..networks.listed_plans import OWN_PLANS
from ..networks.network import Network
from ..plans.checks import check_limits, check_routes
from ..receiving.open_times import server_closures
from .swings import MOST_AUTOCORRELATION, excess_spread, rates_of
from .timetables import listed_rows

_MOST_YARD_RUNS = 200_000  # the limit on replications × stations, each of which keeps 1 kB
_MOST_FLOWS_LISTED = 5000
_SETTING_THE_NOISE = ("flow_scale", "sd_a", "sd_b", "cut_wagons")
_MOST_EXCESS_SPREAD = 1.25
_HUMP_BREAK = ("hump_break_start_h", "hump_break_h")
# The values at which the inputs named focus_... change nothing.
_UNCHANGED_FOCUS = {
    **dict.fromkeys(("closed_h", "extra_tracks", "extra_teams", "extra_engines"), 0),
    "hump_factor": 1,
}


def check(study: Extremes) -> None:
    network = study.sections["network"]
    most = study.high
    periods.check_periods(study)
    equipped.check_equipment(study)
    check_limits(study)
    check_routes(study, study.takes("plan", 1))
    study.refuse(
        study.takes("plan", 1) & network.lacking,
        "the classical plan needs accumulation_wagon_hours and saving_h "
        "for every station that flows start from or pass. "
        "Add them to the stations' table, or choose another plan.",
    )
    for name, usual in _UNCHANGED_FOCUS.items():
        study.refuse(
            np.isnan(most["focus"]).all()
            & (name != "closed_h" or np.isnan(most["focus_link"]).all())
            & ((most[f"focus_{name}"] != usual) | (study.low[f"focus_{name}"] != usual)),
            f"focus_{name} is given, but no focus. "
            'Name a station, or under [grid] write focus = "each".',
        )
    study.refuse(
        (most["focus_closed_h"] > 0)
        & (most["focus_closed_from_h"] + most["focus_closed_h"] >= 24 * study.low["days"]),
        "the closure doesn't end within the counted days. Raise days, or close earlier.",
    )
    study.refuse(
        most["replications"] * len(network.names) > _MOST_YARD_RUNS,
        f"replications × stations is over {_MOST_YARD_RUNS:,}, which is the limit. "
        "Take fewer, and sweep seed.",
    )
    study.refuse(
        (most["by_flow"] > 0)
        & (len(network.routes) * np.maximum(most["replications"] / 1000, 1) > _MOST_FLOWS_LISTED),
        f"by_flow lists at most {_MOST_FLOWS_LISTED:,} flows, and fewer past 1,000 replications. "
        "Turn it off.",
    )
    _check_timetables(study)
    _check_humps_open(study)
    if np.any(most["swings"]):
        with each_note_once():
            for own in periods.networks_of(study):
                _tell_of_swings(study, own)
    if network.lengths_km is not None and not network.lengths_km.all():
        note(f"{study.source}: some links are 0 km long. A run of 0 km takes at least a minute.")


def _check_timetables(study: Extremes) -> None:
    """The classical and the simulated plan are checked only when they have been searched for."""
    network = study.sections["network"]
    if not network.departures:
        return
    names = (*OWN_PLANS, *network.plans)
    for name, formation in {"sectional": sectional(network), **network.plans}.items():
        if np.any(study.takes("plan", names.index(name))):
            listed_rows(network, name, formation)


def _check_humps_open(study: Extremes) -> None:
    """Refuse a daily break that covers all the time that a station's column `closed` leaves.

    Where the break varies, the points at which it does so are infeasible.
    """
    network = study.sections["network"]
    varies = any(
        f"{name}_scale" in study.low or np.min(study.low[name]) != np.max(study.high[name])
        for name in _HUMP_BREAK
    )
    if network.hump_closed is None or varies:
        return
    point = dict.fromkeys(network.equipment, np.nan)
    point |= {name: float(np.min(study.low[name])) for name in _HUMP_BREAK}
    for i, yard in enumerate(network.stations(point)):
        study.refuse(
            not server_closures(yard, network.weekly(i))["hump"].open_share,
            f"at {quote(network.names[i])}, the column closed and the daily hump_break_h leave the "
            "hump no open time. Shorten one of them.",
        )


def _tell_of_swings(study: Extremes, network: Network) -> None:
    """Give a note where the noise of the cuts keeps the flows from swinging as asked."""
    # These ends of the study leave the least of the variance to the rates.
    point = {name: float(np.min(study.low[name])) for name in ("flow_scale", "sd_a", "sd_b")}
    rates = rates_of(network, point | {"cut_wagons": float(np.max(study.high["cut_wagons"]))})
    names = np.array([f"{network.names[r[0]]}→{network.names[r[-1]]}" for r in network.routes])
    if (steady := (rates.cv == 0) & ~np.isnan(network.sd)).any():
        note(
            f"{study.source}: the cuts alone vary more than the sd of {list_some(names[steady])}, "
            "so such a flow keeps a steady rate. Raise its sd, or lower cut_wagons."
        )
    elif not rates.cv.any():
        note(
            f"{study.source}: no flow swings{' in some period' * bool(network.period)}, since the "
            "cuts alone vary more than the default sd."
        )
    for name, most in (("autocorrelation", MOST_AUTOCORRELATION), ("correlation", 1)):
        wanted = np.max(np.abs([study.low[name], study.high[name]]))
        reached = np.divide(most, rates.dilution, out=0 * rates.cv, where=rates.cv > 0)
        if (weak := wanted > reached).any():
            least = int(reached.argmin())
            note(
                f"{study.source}: the daily counts of {list_some(names[weak])} have a weaker "
                f"{name} than asked, since too much of their variance is the cuts' own noise. "
                f"For {names[least]} it reaches at most {reached[least]:.2f}."
            )
    _tell_of_long_swings(study, network, names)


def _tell_of_long_swings(study: Extremes, network: Network, names: Any) -> None:
    """Give a note where the asked autocorrelation is reached only by swings that last for long."""
    autocorrelation = float(np.max(study.high["autocorrelation"]))
    if autocorrelation <= 0:
        return
    ends = [
        {float(np.max(end[name])) for end in (study.low, study.high)} for name in _SETTING_THE_NOISE
    ]
    excess = np.ones(len(names))
    for corner in itertools.product(*ends):
        point = dict(zip(_SETTING_THE_NOISE, corner, strict=True))
        excess = np.maximum(excess, excess_spread(rates_of(network, point), autocorrelation))
    if (lasting := excess > _MOST_EXCESS_SPREAD).any():
        worst = int(excess.argmax())
        note(
            f"{study.source}: the cuts' own noise hides much of the swings of "
            f"{list_some(names[lasting])}, so an autocorrelation of {autocorrelation:g} takes "
            f"swings that fade far more slowly than in plan. For {names[worst]}, the mean of a "
            f"long period varies {excess[worst]:.1f} times as much as there, which lengthens the "
            "queues. If your flows don't swing for weeks, lower autocorrelation or cut_wagons."
        )
