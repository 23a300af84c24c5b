"""Random studies of `station` and `network_sim` across all their rules, against far longer runs.

To cover a new rule, add a function that turns it on to STATION_RULES or NETWORK_RULES.
"""

import itertools
import math
import warnings

import numpy as np
import polars as pl

import fastyard
from small_networks import frames

FIGURES = {
    "station": ("dwell_with_hold_h", "receiving_h", "accumulation_h", "makeup_h", "departure_h"),
    "network_sim": ("wagon_hours_per_day", "receiving_wagon_hours", "accumulation_wagon_hours"),
}
# Whole weeks, and whole cycles of most fixed plans.
LONG_RUN = {"warmup_days": 210, "days": 840, "replications": 16}


def clock(minutes):
    return f"{int(minutes) // 60 % 24:02d}:{int(minutes) % 60:02d}"


def thin_flows(rng, study):
    if "arrivals" not in study:
        study["destination_skew"] = rng.uniform(1, 2.5)


def longest_wait(rng, study):
    if "departures" not in study:
        study["max_wait_h"] = rng.choice([6, 12, 30, 72])
        study["min_wagons"] = rng.choice([1, 15, 35])


def small_bowl(rng, study):
    tracks = study.get("destinations", 6)
    tracks = tracks if isinstance(tracks, int) else len(tracks)
    study["bowl_wagons"] = int(tracks * rng.uniform(40, 70)) + 150


def window(rng, study):
    if "trains_per_day" in study:
        study["window_h"] = rng.uniform(1, 8)
        open_min = 1440 - 60 * study["window_h"]
        study["headway_min"] = rng.uniform(0.3, 1) * open_min / study["trains_per_day"]
        study["window_share"] = rng.choice([1, 1, 0.6])


def hump_break(rng, study):
    study["hump_break_h"] = rng.uniform(0.5, 2.5)


def weekly_closure(rng, study):
    day = rng.choice(["Mon", "Wed", "Sat", "Sun"])
    study["closures"] = {rng.choice(["line", "hump", "teams", "engines"]): [f"{day} 05:00-13:00"]}


def daily_rhythm(rng, study):
    if "trains_per_day" in study:
        study |= {f"weight_{hour:02d}": 2 for hour in range(rng.integers(12), 16)}


def few_engines(rng, study):
    study |= {"engines": 1, "makeup_min": rng.uniform(12, 22), "departure_tracks": 5}


def real_plan(rng, study):
    trains, destinations = int(study.pop("trains_per_day")), study.pop("destinations")
    sizes = 2 + 150 * rng.dirichlet(np.full(destinations, 0.7)) / rng.uniform(2, 4)
    rows = [
        (clock(time), train, k + 1, wagons)
        for train, time in enumerate(np.sort(rng.uniform(0, 1440, min(trains, 30))))
        for k, size in enumerate(sizes)
        if (wagons := rng.poisson(size - 2) + (train == 0 or k == 0))
    ]
    study["arrivals"] = pl.DataFrame(rows, ["time", "train", "destination", "wagons"], orient="row")


def timetable(rng, study):
    if "arrivals" in study:
        wagons = np.bincount(study["arrivals"]["destination"] - 1, study["arrivals"]["wagons"])
    else:
        shares = np.arange(1, study["destinations"] + 1) ** -study.get("destination_skew", 0.0)
        wagons = 60 * study["trains_per_day"] * shares / shares.sum()
    fill, rows, lengths = rng.uniform(0.5, 0.99), [], []
    for k, per_day in enumerate(wagons):
        count, first = math.ceil(per_day / 60 / fill), rng.uniform(0, 1440)
        rows += [(clock(first + 1440 * i / count), str(k + 1)) for i in range(count)]
        lengths.append((str(k + 1), float(per_day), max(math.ceil(per_day / count / fill), 20)))
    columns = ["destination", "share", "outbound_wagons"]
    study["destinations"] = pl.DataFrame(lengths, columns, orient="row")
    study.pop("destination_skew", None)
    study["departures"] = pl.DataFrame(rows, ["time", "destination"], orient="row")
    study["departure_tracks"] = 14
    study["min_wagons"] = rng.choice([1, 1, 20])


def weekdays(rng, study):
    """Some departures don't run at weekends."""
    if "departures" in study:
        days = rng.choice(
            ["daily", "daily", "daily", "Mon-Sat", "Mon-Fri"], len(study["departures"])
        )
        study["departures"] = study["departures"].with_columns(days=pl.Series(days.tolist()))


def bookings(rng, study):
    if "arrivals" in study and "departures" in study:
        days = rng.integers(0, 4, len(study["arrivals"]))
        booked = pl.Series([f"12:00+{day}" if day else None for day in days])
        study["arrivals"] = study["arrivals"].with_columns(booked=booked)


def local_wagons(rng, study):
    if "departures" in study:
        is_local = pl.col("destination") == "2"
        stay_h = pl.when(is_local).then(rng.uniform(2, 100))
        study["destinations"] = study["destinations"].with_columns(leaves_after_h=stay_h)


def long_hauls(rng, study):
    study["line_speed_kmh"] = rng.uniform(2, 8)


def through_trains(rng, study):
    study["plan"] = rng.choice(["through", "groups"])


def thin_network(rng, study):
    study["flow_scale"] = rng.uniform(0.02, 0.2)


def closure(rng, study):
    study |= {"focus": f"S{rng.integers(4)}", "focus_closed_h": rng.uniform(6, 48)}


def add_columns(study, table, **columns):
    frame = study["network"].get(table)
    if frame is None:
        frame = frames({}, [], {(i, i + 1): 150.0 for i in range(3)})["links"]
    study["network"][table] = frame.with_columns(pl.Series(*each) for each in columns.items())


def swings(rng, study):
    wagons = study["network"]["flows"]["wagons_per_day"]
    add_columns(study, "flows", sd=wagons * rng.uniform(0.2, 0.8))
    study |= {"swings": True, "autocorrelation": rng.choice([0, 0.4, 0.8])}
    study |= {"correlation": rng.choice([0, 0.3]), "forecast_cv": rng.choice([0, 0, 0.05])}


def paths(rng, study):
    study |= {"path_fill": rng.uniform(0.4, 0.95), "departure_tracks": 14}


def listed_departures(rng, study):
    """The first station's train to its neighbour has a timetable, which is thinner at weekends."""
    if study.get("plan") != "groups":
        flows = study["network"]["flows"].filter(origin="S0")
        wagons = flows["wagons_per_day"].sum() * study.get("flow_scale", 1)
        count, first = math.ceil(wagons / 60 / rng.uniform(0.5, 0.85)), rng.uniform(0, 1440)
        rows = [
            ("S0", "S1", clock(first + 1440 * i / count), "Mon-Fri" if i % 2 else "daily")
            for i in range(count)
        ]
        columns = ["origin", "destination", "time", "days"]
        study["network"]["departures"] = pl.DataFrame(rows, columns, orient="row")


def limited_links(rng, study):
    flows = study["network"]["flows"].filter(pl.col("origin") < pl.col("destination"))
    trains = flows["wagons_per_day"].sum() * study.get("flow_scale", 1) / 60
    add_columns(study, "links", capacity_trains=trains * rng.uniform(0.9, 2.5, 3))


def closed_links(rng, study):
    spans = [None, "10:00-14:00", "22:00-01:00", "Sat 06:00-20:00"]
    add_columns(study, "links", closed=[spans[i] for i in rng.integers(4, size=3)])


def closed_humps(rng, study):
    spans = [None, None, "03:00-04:30", "Wed 05:00-15:00"]
    add_columns(study, "stations", closed=[spans[i] for i in rng.integers(4, size=4)])


def bars(rng, study):
    study["approach_trains"] = int(rng.integers(4))


def failed_link(rng, study):
    if "focus" not in study:
        start = rng.integers(3)
        study |= {"focus_link": f"S{start}-S{start + 1}", "focus_closed_h": rng.uniform(6, 48)}


def detour(rng, study):
    """Through trains pass S1 on a longer line, by a junction whose links have a capacity."""
    if study.get("plan") == "through":
        network = study["network"]
        add_columns(study, "links")
        trains = network["flows"]["wagons_per_day"].max() * study.get("flow_scale", 1) / 60
        links = {"from": ["S0", "J"], "to": ["J", "S2"], "length_km": rng.uniform(160, 400, 2)}
        added = {
            "stations": {"station": "J", "junction": True},
            "links": links | {"capacity_trains": trains * rng.uniform(1.5, 4, 2)},
        }
        for table, rows in added.items():
            network[table] = pl.concat([network[table], pl.DataFrame(rows)], how="diagonal")
        network["trains"] = network["trains"].with_columns(
            route=pl.when(plan="through").then(pl.lit("J"))
        )


# Each rule with its chance, in the order in which they are applied.
STATION_RULES = {
    real_plan: 0.25,
    thin_flows: 0.3,
    timetable: 0.35,
    weekdays: 0.3,
    bookings: 0.5,
    local_wagons: 0.2,
    longest_wait: 0.3,
    small_bowl: 0.15,
    window: 0.25,
    hump_break: 0.15,
    weekly_closure: 0.15,
    daily_rhythm: 0.15,
    few_engines: 0.2,
}
NETWORK_RULES = {
    through_trains: 0.6,
    long_hauls: 0.25,
    thin_network: 0.2,
    longest_wait: 0.3,
    small_bowl: 0.1,
    hump_break: 0.15,
    few_engines: 0.2,
    closure: 0.25,
    swings: 0.35,
    paths: 0.25,
    listed_departures: 0.25,
    limited_links: 0.3,
    closed_links: 0.25,
    closed_humps: 0.2,
    bars: 0.3,
    failed_link: 0.15,
    detour: 0.5,
}


def random_study(seed):
    """Return a model and its inputs, at the default sizes. Every third study is a network."""
    rng = np.random.default_rng(seed)
    study = {"tracks": int(rng.integers(4, 9)), "teams": 2, "inspection_min": 30, "seed": seed}
    load = rng.uniform(0.4, 0.99)
    if seed % 3:
        model, rules = "station", STATION_RULES
        study |= {"trains_per_day": rng.uniform(4, 45), "destinations": int(rng.integers(2, 13))}
        study["hump_min"] = min(load * 1440 / study["trains_per_day"], 90)
    else:
        model, rules = "network_sim", NETWORK_RULES
        flows = {pair: rng.uniform(10, 150) for pair in itertools.permutations(range(4), 2)}
        plans = {"through": [(0, 2), (3, 0)], "groups": [(0, 1, 3), (3, 2, 0)]}
        study["network"] = frames(flows, [{}] * 4, **plans)
        busiest = sum(n for (a, b), n in flows.items() if a != 1 and min(a, b) <= 1 <= max(a, b))
        study["hump_min"] = load * 1440 * 60 / busiest
    for rule, chance in rules.items():
        if rng.random() < chance:
            rule(rng, study)
    return model, study


def judge(seed):
    """Return a study's model and status, and for an `ok` row each figure's miss in errors."""
    model, study = random_study(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastyard.FastyardWarning)
        row = fastyard.evaluate(model, **study).row(0, named=True)
        if row["status"] != "ok":
            return model, row["status"], {}
        names, sizes = FIGURES[model], LONG_RUN | {"seed": seed + 10**6}
        if "focus_closed_h" in study:  # the closure's share of a daily figure depends on the days
            names = "open_wagon_hours_per_day", "closure_wagon_hours"
            sizes |= {"warmup_days": 63, "days": 126, "replications": 96}
        truth = fastyard.evaluate(model, **study | sizes).row(0, named=True)
    misses = {
        name: math.inf
        if truth[name] is None
        else (row[name] - truth[name]) / (math.hypot(row[f"{name}_se"], truth[f"{name}_se"]) + 1e-9)
        for name in names
    }
    return model, "ok", misses
