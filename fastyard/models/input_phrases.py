"""How a person says each input of the models. `phrasing.py` makes sentences of these.

A name means much the same in every model that has it, so it has one phrase, true of them all.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .common import WEEKDAY_WEIGHTS, WEIGHTS

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Phrase(NamedTuple):
    words: str  # the value goes in {}, and "(s)" is dropped for the value 1
    noun: str  # follows "the", as in "it depends most on the traffic"
    preposition: str = "with"
    special: Mapping[Any, str] = {}  # other words for some values, where None is a missing one
    unit: str = ""  # follows a number that stands apart from the words


def _measure(noun: str, unit: str = "", special: Mapping[Any, str] = {}) -> Phrase:
    """As in "a hump time of 15 min"."""
    article = "an" if noun[0] in "aeio" else "a"
    return Phrase(f"{article} {noun} of {{}} {unit}".rstrip(), noun, "with", special, unit)


def _count(things: str, special: Mapping[Any, str] = {}) -> Phrase:
    """As in "6 tracks"."""
    return Phrase(f"{{}} {things}", f"number of {things.replace('(s)', 's')}", special=special)


def _rate(things: str, noun: str) -> Phrase:
    """As in "at 50 trains a day"."""
    return Phrase(f"{{}} {things} a day", noun, "at", unit=f"{things} a day")


def _switch(noun: str, on: str, off: str) -> Phrase:
    return Phrase("{}", noun, special={True: on, False: off})


_SHUNTING = {
    "length_m": _measure("move length", "m"),
    "wagons": _count("wagon(s)"),
    "speed_kmh": _measure("shunting speed", "km/h"),
    "alpha": _measure("locomotive's starting and braking time", "s per km/h"),
    "beta": _measure("wagon's starting and braking time", "s per km/h"),
    "cuts": _count("cut(s)"),
    "wagon_length_m": _measure("wagon length", "m"),
    "approach_m": _measure("run to the train", "m"),
    "throat_m": _measure("throat length", "m"),
    "lead_length_m": _measure("lead length", "m", {None: "no limit on the lead's length"}),
    "stat_a": _measure("traditional norm for a cut", "min"),
    "stat_b": _measure("traditional norm for a wagon", "min"),
    "legacy_a_min": _measure("older norm for a move", "min"),
    "legacy_b_min": _measure("older norm for a wagon", "min"),
}
_RUNS = {
    "trains": _count("counted train(s)"),
    "warmup_trains": _count("warm-up train(s)"),
    "days": _count("counted day(s)"),
    "warmup_days": _count("warm-up day(s)"),
    "runout_days": _measure("longest run-out", "day(s)"),
    "replications": _count("replication(s)"),
    "seed": Phrase("seed {}", "seed"),
    "precision": _measure("target precision"),
    "time_limit_s": _measure("time limit", "s", {0: "a search of fixed effort"}),
    "profile": _switch("hourly profile", "the hourly profile", "no hourly profile"),
    "by_flow": _switch("output by flow", "each flow's figures", "no figures by flow"),
}
_RECEIVING = {
    "trains_per_day": _rate("train(s)", "traffic"),
    "service_min": _measure("service time", "min"),
    "servers": _count("server(s)"),
    "arrival_cv": _measure("arrival variation"),
    "residual_cv": _measure("residual arrival variation"),
    "service_cv": _measure("service time variation"),
    "late_min": Phrase("waits over {} min counted as late", "wait that counts as late", unit="min"),
    "tracks": _count("track(s)"),
    "teams": _count("team(s)"),
    "inspection_min": _measure("inspection time", "min"),
    "inspection_cv": _measure("inspection time variation"),
    "hump_min": _measure("hump time", "min"),
    "hump_cv": _measure("hump time variation"),
    "train_wagons": _measure("train length", "wagon(s)"),
    "window_start_h": Phrase(
        "the daily window starting at hour {}", "start of the daily window", unit="h"
    ),
    "window_h": _measure("daily window", "h", {0: "no daily window"}),
    "window_share": Phrase(
        "a share of {} of the trains on the window's line",
        "share of trains on the window's line",
        special={0: "no trains on the window's line", 1: "all trains on the window's line"},
    ),
    "headway_min": _measure("headway", "min"),
    "hump_break_start_h": Phrase(
        "the hump break starting at hour {}", "start of the hump break", unit="h"
    ),
    "hump_break_h": _measure("daily hump break", "h", {0: "no daily hump break"}),
    **{name: _measure(f"arrival weight for {name[-2:]}:00") for name in WEIGHTS},
    **{
        name: _measure(f"{day} arrival weight")
        for name, day in zip(WEEKDAY_WEIGHTS, _DAYS, strict=True)
    },
}
_WHOLE_YARD = {
    "cut_wagons": _measure("mean cut", "wagon(s)"),
    "destinations": _count("destination(s)"),
    "destination_skew": _measure("destination skew"),
    "breakup": Phrase(
        "{}",
        "place of break-up",
        special={"hump": "break-up on the hump", "lead": "break-up on a lead"},
    ),
    "push_m": _measure("push to the crest", "m"),
    "push_speed_kmh": _measure("pushing speed", "km/h"),
    "main_approach_m": _measure("main hump approach", "m"),
    "main_speed_kmh": _measure("main hump speed", "km/h"),
    "outbound_wagons": _measure("outbound train length", "wagon(s)"),
    "max_wait_h": Phrase(
        "short trains released after {} h",
        "wait before a short train is released",
        special={None: "no limit on the wait"},
        unit="h",
    ),
    "bowl_wagons": Phrase(
        "room for {} wagon(s) on the classification tracks",
        "room on the classification tracks",
        special={None: "unlimited room on the classification tracks"},
        unit="wagon(s)",
    ),
    "track_wagons": Phrase("room for {} wagon(s) on a track", "room on a track", unit="wagon(s)"),
    "makeup_min": _measure("make-up time", "min"),
    "makeup_cv": _measure("make-up time variation"),
    "min_wagons": _measure("shortest train", "wagon(s)"),
    "pull_m": _measure("pull to the departure tracks", "m"),
    "engines": _count("engine(s)"),
    "departure_tracks": _count("departure track(s)"),
    "departure_teams": _count("departure team(s)"),
    "departure_min": _measure("outbound inspection time", "min"),
    "departure_cv": _measure("outbound inspection time variation"),
    "departure_wait_min": _measure("departure wait", "min"),
    "transit_min": _measure("transit stop", "min"),
    "cutoff_min": _measure("cut-off time", "min"),
    "connection_h": _measure("connection time", "h"),
}
_JUNCTION = {
    "variant": Phrase("variant {}", "variant", "under"),
    "local_wagons_per_day": _rate("local wagon(s)", "local flow"),
    "wait_method": Phrase(
        "{}", "formula for waits", special={"norm": "waits by the norm", "klb": "waits by KLB"}
    ),
    "lead_a": _measure("tail lead sorting time per cut", "min"),
    "lead_b": _measure("tail lead sorting time per wagon", "min"),
    "station_a": _measure("freight station sorting time per cut", "min"),
    "station_b": _measure("freight station sorting time per wagon", "min"),
    "finish_b": _measure("finishing time per train", "min"),
    "finish_e": _measure("finishing time per wagon", "min"),
    "accumulation_c": _measure("accumulation parameter", "h"),
    "fronts": _count("freight front(s)"),
    "groups": _count("group(s) of fronts"),
    "sort_tracks": _count("track(s) at the sorting station"),
    "station_tracks": _count("track(s) at the freight station"),
    "station_hump": _switch(
        "hump at the freight station",
        "a hump at the freight station",
        "no hump at the freight station",
    ),
    "transfer_min": _measure("transfer time", "min"),
    "small_approach_m": _measure("small-hump approach", "m"),
    "small_speed_kmh": _measure("small-hump speed", "km/h"),
    "aux_approach_m": _measure("auxiliary device approach", "m"),
    "aux_speed_kmh": _measure("auxiliary device speed", "km/h"),
    "hump_load": _measure("hump load"),
    "hump_interval_min": _measure("hump interval", "min"),
    "lead_load": _measure("tail lead load"),
    "station_load": _measure("freight station load"),
    "other_job_min": Phrase("other jobs of {} min", "length of the other jobs", unit="min"),
    "transit_wagons": Phrase("other jobs of {} wagon(s)", "number of wagons in the other jobs"),
    "wagon_hour_cost": _measure("wagon-hour price"),
    "loco_hour_cost": _measure("locomotive-hour price"),
    "small_capital": Phrase("a small hump that costs {}", "price of a small hump"),
    "aux_capital": Phrase("an auxiliary device that costs {}", "price of the auxiliary device"),
    "capital_rate": _measure("yearly capital charge"),
}
_FLOWS = {
    "wagons_per_day": _rate("wagon(s)", "flow"),
    "accumulation_wagon_hours": _measure("accumulation cost", "wagon-hour(s) a day"),
    "saving_h": _measure("saving", "h a wagon"),
    "sd": _measure("daily deviation", "wagon(s)"),
    "sd_a": _measure("deviation factor"),
    "sd_b": _measure("deviation exponent"),
    "law": Phrase(
        "a {} law of daily flows",
        "law of daily flows",
        special={"auto": "the default law of daily flows"},
    ),
    "design_share": _measure("design share"),
    "min_share": _measure("ratio of least to mean flow"),
    "forecast_cv": _measure("forecast variation"),
    "autocorrelation": _measure("day-to-day correlation"),
    "correlation": _measure("correlation between flows"),
    "switch_cost": _measure("switching cost", "wagon-hour(s)"),
    "review_days": _measure("review period", "day(s)"),
    "near_wagons_per_day": _rate("near wagon(s)", "near flow"),
    "far_wagons_per_day": _rate("far wagon(s)", "far flow"),
    "paths_per_day": _count("path(s) a day"),
    "train_cost_wagon_hours": _measure("train cost", "wagon-hour(s)"),
    "overflow_h": _measure("overflow cost", "h a wagon"),
}
_NETWORKS = {
    # These four are known only by their scales, such as `flow_scale`.
    "flow": Phrase("{}", "flows", "at"),
    "accumulation": Phrase("{}", "accumulation costs"),
    "saving": Phrase("{}", "savings"),
    "link_capacity": Phrase("{}", "link capacities"),
    "design_flow": Phrase("design flows based on the {}", "design flow"),
    "period": Phrase("the period “{}”", "period", "in"),
    "routes": Phrase(
        "a choice of {} route(s)", "number of routes", special={1: "the shortest routes only"}
    ),
    "detour": Phrase(
        "routes up to {} times as long as the shortest", "longest detour", special={1: "no detours"}
    ),
    "km_cost_h": _measure("detour cost", "h a wagon-km"),
    "use_capacity": _switch(
        "use of capacities", "capacities heeded in planning", "capacities ignored in planning"
    ),
    "savings": Phrase("{} savings", "kind of savings"),
    "plan": Phrase("the plan “{}”", "plan", "under"),
    "line_speed_kmh": _measure("line speed", "km/h"),
    "link_km": _measure("link length", "km"),
    "exchange_min": _measure("exchange time", "min"),
    "approach_trains": Phrase(
        "room for {} train(s) on a yard's approach",
        "room on a yard's approach",
        special={None: "no common limit on the yards' approaches"},
        unit="train(s)",
    ),
    "path_fill": _measure("path fill"),
    "swings": _switch("swing of the flows", "flows that swing from day to day", "steady flows"),
    "focus": Phrase("the change at {}", "choice of station", special={None: "no station changed"}),
    "focus_link": Phrase(
        "the change on the link {}", "choice of link", special={None: "no link closed"}
    ),
    "focus_closed_h": Phrase(
        "a closure of {} h", "length of the closure", special={0: "no closure"}, unit="h"
    ),
    "focus_closed_from_h": Phrase(
        "the closure starting at hour {}", "start of the closure", unit="h"
    ),
    "focus_extra_tracks": _count("extra track(s)", {0: "no extra tracks"}),
    "focus_extra_teams": _count("extra team(s)", {0: "no extra teams"}),
    "focus_extra_engines": _count("extra engine(s)", {0: "no extra engines"}),
    "focus_hump_factor": Phrase(
        "{} times the break-up time",
        "factor on the break-up time",
        special={1: "the given break-up time"},
    ),
}
PHRASES = _SHUNTING | _RUNS | _RECEIVING | _WHOLE_YARD | _JUNCTION | _FLOWS | _NETWORKS
