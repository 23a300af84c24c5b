"""The frames of a trace give the figures of the sweep, and obey the yard's physical limits."""

import datetime
import functools
import math
from collections import Counter, defaultdict

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models import MODELS
from fastyard.models.station import vectorised
from fastyard.models.station.point import setting_of
from fastyard.study.file import load_study
from fastyard.tools.tracing.tables import OPERATIONS
from small_networks import EQUIPMENT, LINE, frames
from support import results

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")

RUN = {"days": 4, "warmup_days": 2, "replications": 3}
YARD = RUN | {"trains_per_day": 40, "tracks": 3, "teams": 2, "inspection_min": 40}
YARD |= {"destinations": 5, "destination_skew": 0.7, "train_wagons": 60, "transit_min": 30}
# Trains are due at these hours of every day. The cut for East on train 2105 is booked.
DUE_H = {"North": (9, 15, 21), "East": (12, 23)}
BOOKED_H = 24 + 23
CUTS = [
    ("02:00", 2101, "North", 30, None),
    ("02:00", 2101, "Depot", 7, None),
    ("02:10", 2103, "North", 45, None),
    ("02:10", 2103, "East", 25, None),
    ("10:30", 2105, "East", 20, "23:00+1"),
    ("10:30", 2105, "North", 12, None),
    ("17:00", 2107, "East", 15, None),
]
TIMETABLED = {
    "arrivals": pl.DataFrame(
        CUTS, ["time", "train", "destination", "wagons", "booked"], orient="row"
    ),
    "departures": pl.DataFrame(
        [
            {"time": f"{hour}:00", "destination": name, "train": 3000 + hour}
            for name, hours in DUE_H.items()
            for hour in hours
        ]
    ),
    "destinations": pl.DataFrame({"destination": ["Depot"], "leaves_after_h": [5]}),
    "set": RUN
    | {"tracks": 2, "inspection_min": 40, "min_wagons": 10, "cutoff_min": 85}
    | {"connection_h": 4, "transit_min": 30},
}
TIGHT = {"engines": 1, "departure_tracks": 2, "departure_teams": 1, "departure_min": 15}
YARDS = {
    "full trains": {"set": YARD},
    "a blocked bowl": {"set": YARD | TIGHT | {"bowl_wagons": 200, "max_wait_h": 5}},
    "closures": {
        "set": YARD | {"window_h": 3, "window_share": 0.7, "hump_break_h": 1, "max_wait_h": 9},
        "closures": {what: ["Tue 05:00-07:00"] for what in ("line", "teams", "engines")},
    },
    "jobs that take no time": {
        "set": YARD | {"departure_min": 0, "departure_teams": 1, "inspection_cv": 2}
    },
    "overloaded and cut short": {"set": YARD | {"trains_per_day": 90, "runout_days": 0}},
    "a timetable": TIMETABLED,
}
LINK_KM = 100
NETWORK = RUN | EQUIPMENT | {"link_km": LINK_KM, "by_flow": True, "tracks": 3}
GROUPS = frames(LINE, [{}] * 5, groups=[(0, 1, 2, 3), (1, 4), (2, 3, 4)])
FOCUS = {"focus": "S2", "focus_closed_h": 4, "focus_closed_from_h": 6, "focus_extra_teams": 1}
DUE_TRIP_H = 14
# The link S2-S3 is limited, and trains from S1 to S4 pass S2 and S3. S1 has a timetable to S4.
LIMITED = GROUPS | {
    "links": pl.DataFrame(
        [
            {"from": f"S{i}", "to": f"S{i + 1}", "length_km": LINK_KM}
            | {"capacity_trains": 30, "closed": "10:00-12:00" if i == 2 else None}
            for i in range(4)
        ]
    ),
    "flows": GROUPS["flows"].with_columns(due_h=DUE_TRIP_H),
    "departures": pl.DataFrame(
        {"origin": "S1", "destination": "S4", "time": [f"{h}:00" for h in range(1, 24, 3)]}
    ),
}
BARS = {"plan": "groups", "tracks": 2, "approach_trains": 1, "min_wagons": 15, "cutoff_min": 70}
NETWORKS = {
    "links, bars and a timetable": {
        "network": LIMITED,
        "set": NETWORK | BARS | FOCUS | {"days": 8, "focus_closed_h": 8, "focus_link": "S3-S4"},
    },
    "group trains": {
        "network": GROUPS,
        "set": NETWORK | {"plan": "groups", "engines": 1, "max_wait_h": 8, "bowl_wagons": 120},
    },
    "a closure": {
        "network": frames(LINE, [{}] * 5),
        "set": NETWORK | FOCUS | {"days": 8, "teams": 1},
    },
}
STUDIES = {name: {"model": "station"} | study for name, study in YARDS.items()}
STUDIES |= {name: {"model": "network_sim"} | study for name, study in NETWORKS.items()}
STUDIES["a network cut short"] = {
    "model": "network_sim",
    "network": GROUPS,
    "set": NETWORK | {"plan": "groups", "runout_days": 0, "hump_min": 100},
}

# Every other output is a mean of what happened, and must be recomputed here.
NOT_MEANS = {
    "bottleneck",
    # These come from the traffic that is offered and the mean times, and not from the draws.
    *("track_load", "inspection_load", "hump_load", "engine_load", "departure_team_load"),
    *("departure_track_load", "timetable_load", "load"),
    *("humped_wagons", "resorted_wagons", "resortings_per_wagon"),
    *("link_trains_per_day", "link_load"),
}
STAGES = {
    "receiving": ("arrived", "humped"),
    "accumulation": ("humped", "released"),
    "makeup": ("released", "made_up"),
    "departure": ("made_up", "departed"),
}
col = pl.col


def declared_means(model):
    return {
        item.name
        for item in MODELS[model].outputs
        if item.name not in NOT_MEANS and not item.name.endswith(("_se", "_used"))
        # The tests of [records] recompute its figures from traces.
        if "_p95" not in item.name and item.only_with != "[records]"
    }


class Runs:
    """The traces of all of a study's replications. Times are hours from the first counted day."""

    def __init__(self, study, replications=RUN["replications"]):
        self.inputs = study["set"]
        self.traces = [fastyard.trace(study, replication=i) for i in range(replications)]
        first = self.traces[0]
        self.days = (first.counted_until - first.counted_from).days
        self.all_days = self.days * replications

        def in_hours(name):
            hours = (col(pl.Datetime) - first.counted_from).dt.total_microseconds() / 3.6e9
            return pl.concat(
                getattr(trace, name).with_columns(run=i, stopped=trace.stopped).with_columns(hours)
                for i, trace in enumerate(self.traces)
            )

        self.wagons, self.trains = in_hours("wagons"), in_hours("trains")
        self.counted = self.wagons.filter("counted")

    def rows(self, *operations):
        return self.trains.filter(col("operation").is_in(operations))

    def in_counted_days(self, time):
        return time.is_between(0, 24 * self.days, "left")

    def first_of(self, *operations):
        """The trains whose first operation of these kinds starts in the counted days."""
        firsts = self.rows(*operations).unique(
            ["run", "station", "train"], keep="first", maintain_order=True
        )
        return firsts.filter(self.in_counted_days(col("start")))

    def mean_present(self, rows, since, until, size=1, spans=None):
        """The mean number there during some spans of hours, or else during the counted days."""
        spans = spans or [(0, 24 * self.days)]
        starts, ends = (rows[name].fill_null(math.inf).to_numpy() for name in (since, until))
        hours = sum((ends.clip(a, b) - starts.clip(a, b)) * size for a, b in spans).sum()
        return hours / sum(b - a for a, b in spans) / len(self.traces)


@functools.cache
def runs_of(name):
    return Runs(STUDIES[name])


def wagon_hours(rows, since, until):
    return rows.select(((col(until).fill_null(col("stopped")) - col(since)) * col("wagons")).sum())[
        0, 0
    ]


def ratio(total, count):
    return total / count if count else None


def share_held(inbound):
    return ratio(inbound.filter(operation="track_wait").height, inbound.height)


def yard_means(runs):
    inputs, counted = runs.inputs, runs.counted
    wagons = counted["wagons"].sum()
    is_timetabled = "trains_per_day" not in inputs
    per_day = wagons / runs.all_days if is_timetabled else inputs["trains_per_day"] * 60
    means = {f"{name}_h": wagon_hours(counted, *ends) / wagons for name, ends in STAGES.items()}
    for name, ends in STAGES.items():
        rows = runs.wagons.drop_nulls(ends[0])
        means[f"{name}_wagons"] = runs.mean_present(rows, *ends, rows["wagons"].to_numpy())
    dwell_h = wagon_hours(counted, "arrived", "departed") / wagons
    holds = runs.rows("line_hold").filter(runs.in_counted_days(col("end")))
    with_hold_h = dwell_h + wagon_hours(holds, "start", "end") / wagons

    by_train = counted.filter(col("destination").ne_missing("Depot"))
    destinations = len(DUE_H) if is_timetabled else inputs["destinations"]
    gathering = wagon_hours(by_train, "humped", "released") / wagons * per_day / destinations
    leaving_h = wagon_hours(by_train, "released", "departed") / by_train["wagons"].sum()
    outbound = runs.first_of("departure_track_wait", "departure")
    pulls = runs.rows("makeup").select("run", outbound_train="train", pulled="start")
    bowl = (
        runs.wagons.drop_nulls("humped")
        .join(pulls, ["run", "outbound_train"], "left")
        .with_columns(pulled=pl.when(destination="Depot").then("released").otherwise("pulled"))
    )
    stock = functools.partial(
        runs.mean_present, bowl, "humped", "pulled", bowl["wagons"].to_numpy()
    )
    means |= {
        "dwell_h": dwell_h,
        "dwell_with_hold_h": with_hold_h,
        "wagon_hours_per_day": dwell_h * per_day,
        "wagon_hours_with_hold_per_day": with_hold_h * per_day,
        "accumulation_wagon_hours": gathering,
        "accumulation_c": gathering / outbound["wagons"].mean(),
        "saving_h": means["receiving_h"] + leaving_h - inputs["transit_min"] / 60,
        # A train that never gets a track before the run stops is not among the model's.
        "share_held": share_held(
            runs.first_of("track_wait", "receiving").filter(
                (col("operation") == "receiving") | col("end").is_not_null()
            )
        ),
        "outbound_trains_per_day": outbound.height / runs.all_days,
        "outbound_wagons_mean": outbound["wagons"].mean(),
        "short_train_share": (outbound["wagons"] < 60).mean(),
        "bowl_wagons_mean": stock(),
        "bowl_profile": [
            stock([(24 * day + hour, 24 * day + hour + 1) for day in range(runs.days)])
            for hour in range(24)
        ],
        "hump_blocked_share": runs.mean_present(runs.rows("blocked"), "start", "end"),
        "wagons_counted": wagons / len(runs.traces),
        "wagons_remaining": counted.filter(col("departed").is_null())["wagons"].sum()
        / len(runs.traces),
    }
    return means | (timetable_means(runs, outbound) if is_timetabled else {})


def timetable_means(runs, outbound):
    late = runs.rows("late").join(outbound, ["run", "train"], "semi")
    due_of = {
        (run, train): due for run, train, due in runs.rows("late")["run", "train", "start"].rows()
    }
    missed = 0
    for row in runs.counted.filter(col("destination") != "Depot").iter_rows(named=True):
        ready = row["arrived"] + runs.inputs["connection_h"]
        if row["inbound_train"].startswith("2105") and row["destination"] == "East":
            ready = row["arrived"] // 24 * 24 + BOOKED_H
        dues = (24 * day + hour for day in range(99) for hour in DUE_H[row["destination"]])
        due = due_of.get((row["run"], row["outbound_train"]), row["departed"])
        missed += row["wagons"] * (due > next(time for time in dues if time >= ready) + 1e-6)
    return {
        "missed_share": missed / runs.counted["wagons"].sum(),
        "late_departure_min": 60 * (late["end"] - late["start"]).sum() / outbound.height,
        "cancelled_trains_per_day": runs.first_of("cancelled").height / runs.all_days,
    }


IS_START = col("station") == col("origin")
IS_END = (col("station") == col("destination")) & col("humped").is_not_null()


def trip_h(counted):
    """The mean trip. One that is not over counts until the run stops."""
    rest_h = col("wagons") * (col("stopped") - col("humped"))
    sums = counted.select(
        hours=rest_h.filter(IS_START).sum() - rest_h.filter(IS_END).sum(),
        wagons=col("wagons").filter(IS_START).sum(),
    )
    return ratio(*sums.row(0))


def trip_means(runs):
    counted, per_day = runs.counted, sum(LINE.values())
    started, ended = (counted.filter(rows)["wagons"].sum() for rows in (IS_START, IS_END))
    return {
        "trip_h": trip_h(counted),
        "wagon_hours_per_day": trip_h(counted) * per_day,
        "fleet_wagons": trip_h(counted) * per_day / 24,
        "wagons_counted": started / len(runs.traces),
        "wagons_remaining": (started - ended) / len(runs.traces),
    }


STATIONS = [f"S{i}" for i in range(5)]


def held_at_origin(runs):
    keys = ["run", "station", "train"]
    return runs.rows("bar_wait", "link_wait").join(runs.rows("departure"), keys, "semi")


def trips_h(counted):
    """Follow one flow's wagons one by one. They keep their order on a track and in a train."""
    aboard, trips = defaultdict(list), []
    for row in counted.sort("station", "humped", "released").iter_rows(named=True):
        births = [row["humped"]] * row["wagons"]
        if row["inbound_train"]:
            train = aboard[row["run"], row["inbound_train"]]
            births = [train.pop(0) for _ in births]
        if row["outbound_train"]:
            aboard[row["run"], row["outbound_train"]] += births
        else:
            trips += [row["humped"] - birth for birth in births]
    return np.array(trips)


def limited_means(runs):
    flows = (runs.counted.filter(origin=f"S{a}", destination=f"S{b}") for a, b in LINE)
    on_time = [trips_h(rows) <= DUE_TRIP_H for rows in flows]
    outbound = runs.first_of("departure_track_wait", "departure")
    late = runs.rows("late").join(outbound, ["run", "train"], "semi")
    timetabled = outbound.join(runs.rows("late", "timetable_wait"), ["run", "train"], "semi")
    hours = np.arange(24 * runs.days)[:, None]

    def barred_share(station, run):
        waits = runs.rows("track_wait").filter(station=station, run=run)
        waiting = (waits["start"].to_numpy() < hours) & (hours <= waits["end"].to_numpy())
        return (waiting.sum(1) > runs.inputs["approach_trains"]).mean()

    return {
        "on_time_share": np.concatenate(on_time).mean(),
        "flow_on_time_share": [flow.mean() for flow in on_time],
        "late_departure_min": 60 * (late["end"] - late["start"]).sum() / timetabled.height,
        "cancelled_trains_per_day": runs.first_of("cancelled").height / runs.all_days,
        "barred_share": [
            np.mean([barred_share(station, run) for run in range(len(runs.traces))])
            for station in STATIONS
        ],
    }


def network_means(runs):
    # The model's departure stage ends when a train is first held for a link or a bar.
    held = (
        held_at_origin(runs).group_by("run", "station", outbound_train="train").agg(pl.min("start"))
    )
    counted = runs.counted.join(held, ["run", "station", "outbound_train"], "left")
    counted = counted.with_columns(left="departed", departed=pl.coalesce("start", "departed"))
    scale = sum(LINE.values()) / counted.filter(IS_START)["wagons"].sum()

    def in_stage(name):
        rows = counted.drop_nulls(STAGES[name][0])
        return rows if name == "receiving" else rows.filter(~IS_END)

    means = trip_means(runs)
    for name, ends in STAGES.items():
        means[f"{name}_wagon_hours"] = wagon_hours(in_stage(name), *ends) * scale
        own = (in_stage(name).filter(station=station) for station in STATIONS)
        means[f"{name}_h"] = [ratio(wagon_hours(rows, *ends), rows["wagons"].sum()) for rows in own]
    by_station = zip(*(means[f"{name}_h"] for name in STAGES), strict=True)
    means["dwell_h"] = [sum(filter(None, parts)) for parts in by_station]

    # A train's counted wagons are those that have boarded so far, less those that it has dropped.
    changes = pl.concat(
        counted.select("run", train=train, since=time, change=sign * col("wagons")).drop_nulls()
        for train, time, sign in (
            ("outbound_train", "departed", 1),
            ("inbound_train", "arrived", -1),
        )
    )

    def hours_aboard(*operations):
        aboard = runs.rows(*operations).join(changes, ["run", "train"])
        aboard = aboard.filter(col("since") <= col("start")).with_columns(wagons="change")
        return wagon_hours(aboard, "start", "end") * scale

    means["exchange_wagon_hours"] = hours_aboard("exchange_wait", "exchange")
    waiting = hours_aboard("bar_wait", "link_wait")
    at_origins = wagon_hours(counted.drop_nulls("start"), "start", "left") * scale
    means["running_wagon_hours"] = hours_aboard("run") - (waiting - at_origins)

    if "approach_trains" in runs.inputs:
        means |= limited_means(runs) | {"link_wait_wagon_hours": waiting}

    ends = col("resource").str.extract_all(r"\d").cast(pl.List(pl.Int64))
    journeys = (
        runs.rows("run")
        .filter(runs.in_counted_days(col("start")))
        .with_columns(km=LINK_KM * (ends.list[1] - ends.list[0]))
    )
    inbound = runs.first_of("track_wait", "receiving")
    return means | {
        "trains_per_day": runs.first_of("departure_track_wait", "departure").height / runs.all_days,
        "train_km_per_day": journeys["km"].sum() / runs.all_days,
        "train_wagons_mean": journeys["km"].dot(journeys["wagons"]) / journeys["km"].sum(),
        "share_held": [share_held(inbound.filter(station=station)) for station in STATIONS],
        "flow_trip_h": [
            trip_h(counted.filter(origin=f"S{a}", destination=f"S{b}")) for a, b in LINE
        ],
    }


def focus_means(closed, study):
    """These compare the run with those that have no closure, and no extra team either."""
    opened, usual = (
        Runs(study | {"set": study["set"] | {"focus_closed_h": 0, "focus_extra_teams": extra}})
        for extra in (1, 0)
    )

    def hours_since_arrival(runs):
        ended = runs.wagons.filter(IS_END)
        return (24 * runs.days - ended["humped"].clip(0, 24 * runs.days)).dot(ended["wagons"])

    def wagon_hours_at(runs, station):
        stays = runs.wagons.select(
            "station",
            "wagons",
            start=pl.coalesce("arrived", "humped"),
            end=pl.when(IS_END).then("humped").otherwise("departed"),
        )
        aboard = runs.rows("exchange_wait", "exchange", "link_wait").join(
            held_at_origin(runs), ["run", "station", "train"], "anti"
        )
        rows = pl.concat([stays, aboard.select(stays.columns)]).filter(station=station)
        return runs.mean_present(rows, "start", "end", rows["wagons"].to_numpy()) * 24 * runs.days

    def held_h(runs, station):
        """The time for which any train is held. Each hold counts from the end of those before."""
        before = col("end").cum_max().shift().over("run")
        rows = held_at_origin(runs).filter(station=station)
        rows = rows.with_columns(start=pl.max_horizontal("start", before))
        return (
            runs.mean_present(rows.filter(col("start") < col("end")), "start", "end")
            * 24
            * runs.days
        )

    def recovery_h(run):
        reopened = closed.inputs["focus_closed_from_h"] + closed.inputs["focus_closed_h"]
        queues = [closed.rows("track_wait").filter(station=FOCUS["focus"])]
        if "focus_link" in closed.inputs:
            queues.append(closed.rows("link_wait").filter(resource="S3→S4"))
        cleared = []
        for waits in queues:
            cleared.append(reopened)
            for start, end in waits.filter(run=run)["start", "end"].rows():
                cleared[-1] = max(cleared[-1], end) if start <= cleared[-1] else cleared[-1]
        return max(cleared) - reopened

    open_hours, usual_hours = (trip_means(runs)["wagon_hours_per_day"] for runs in (opened, usual))
    return {
        "open_wagon_hours_per_day": open_hours,
        "focus_saving_wagon_hours": usual_hours - open_hours,
        "closure_wagon_hours": (hours_since_arrival(opened) - hours_since_arrival(closed))
        / len(closed.traces),
        "recovery_h": np.mean([recovery_h(run) for run in range(len(closed.traces))]),
        "closure_local_wagon_hours": [
            wagon_hours_at(closed, station) - wagon_hours_at(opened, station)
            for station in STATIONS
        ],
        "closure_held_h": [
            held_h(closed, station) - held_h(opened, station) for station in STATIONS
        ],
    }


@functools.cache
def recomputed(name):
    runs = runs_of(name)
    if name in YARDS:
        return yard_means(runs)
    if name not in NETWORKS:
        return trip_means(runs)
    return network_means(runs) | (
        focus_means(runs, STUDIES[name]) if "focus" in runs.inputs else {}
    )


def assert_row(row, means):
    for name, value in means.items():
        found, reported = np.array(value, float), np.array(row[name], float)
        np.testing.assert_allclose(found, reported, rtol=1e-7, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("name", STUDIES)
def test_the_traces_give_the_rows_means(name):
    row = results(STUDIES[name]).row(0, named=True)
    assert_row(row, recomputed(name))
    assert {trace.status for trace in runs_of(name).traces} == {row["status"]}


@pytest.mark.parametrize(("model", "names"), [("station", YARDS), ("network_sim", NETWORKS)])
def test_every_declared_mean_is_recomputed_somewhere_that_it_is_not_zero(model, names):
    found = {
        output
        for name in names
        for output, value in recomputed(name).items()
        if np.nansum(np.abs(np.array(value, float))) > 1e-6
    }
    # Networks that run to their end leave no wagon under way.
    found |= (
        {"wagons_remaining"} if recomputed("a network cut short")["wagons_remaining"] else set()
    )
    assert found == declared_means(model)


def test_the_studies_show_every_operation():
    assert {op for name in STUDIES for op in runs_of(name).trains["operation"]} == set(OPERATIONS)


def test_the_sweep_of_full_trains_takes_the_vectorised_kernel():
    """So the test of its means compares the two kernels."""
    design = load_study(STUDIES["full trains"])
    setting = setting_of(design.inputs(0, 1), design.sections, 0)
    assert vectorised.steps_needed(setting.point, setting.sorting)


@pytest.mark.parametrize("name", STUDIES)
def test_no_resource_holds_two_trains_or_is_beyond_the_equipment(name):
    runs = runs_of(name)
    held = runs.trains.filter(col("resource").str.contains(r"^hump$| \d+$"))
    before = col("end").fill_null(math.inf).shift().over("run", "station", "resource")
    assert held.sort("start", "end", nulls_last=True).filter(col("start") < before).is_empty()
    inputs = load_study(STUDIES[name]).inputs(0, 1)
    counts = {"receiving track": "tracks", "team": "teams", "engine": "engines"}
    counts |= {"departure track": "departure_tracks", "departure team": "departure_teams"}
    seen = set()
    for station, resource in (
        held.filter(col("resource") != "hump")["station", "resource"].unique().rows()
    ):
        kind, _, number = resource.rpartition(" ")
        extra = kind == "team" and station == runs.inputs.get("focus")
        assert 1 <= int(number) <= inputs[counts[kind]] + extra, (station, resource)
        seen.add(kind)
    assert seen == set(counts)


@pytest.mark.parametrize("name", STUDIES)
def test_no_wagon_is_lost_or_goes_back_in_time(name):
    runs = runs_of(name)

    def on_trains(train, *operations):
        listed = runs.rows(*operations).select("run", "station", "train", "wagons").unique()
        grouped = (
            runs.wagons.drop_nulls(train).group_by("run", "station", train).agg(pl.sum("wagons"))
        )
        return set(listed.rows()), set(grouped.rows())

    arrived, in_rows = on_trains("inbound_train", "track_wait", "receiving")
    assert arrived == in_rows
    released, in_rows = on_trains("outbound_train", "departure_track_wait", "departure")
    exchanges = set(runs.rows("exchange")["run", "station", "train"].rows())
    assert released == {row for row in in_rows if row[:3] not in exchanges}
    for since, until in STAGES.values():
        assert runs.wagons.filter(col(until) < col(since)).is_empty()
    assert runs.trains.filter(pl.max_horizontal("start", "end") > col("stopped") + 2).is_empty()
    if name in NETWORKS:
        trips = [
            set(
                runs.counted.filter(rows)
                .group_by("run", "origin", "destination")
                .agg(pl.sum("wagons"))
                .rows()
            )
            for rows in (IS_START, IS_END)
        ]
        assert trips[0] == trips[1]


def test_wagons_on_a_train_that_is_not_broken_up_keep_their_flow():
    runs = runs_of("a network cut short")
    waiting = runs.wagons.filter(col("humped").is_null())
    assert waiting.height
    assert (
        not waiting["origin", "destination", "counted", "arrived"].null_count().sum_horizontal()[0]
    )


def test_a_plans_cuts_come_back_with_their_trains_numbers():
    trace = runs_of("a timetable").traces[0]
    day = trace.wagons.filter(col("arrived").dt.date() == datetime.date(2024, 1, 1))
    found = Counter()
    for train, destination, wagons in day["inbound_train", "destination", "wagons"].rows():
        found[train, destination] += wagons
    # Two days of warm-up come first.
    assert found == {(f"{train}/3", name): wagons for _, train, name, wagons, _ in CUTS}
    booked = day.filter(inbound_train="2105/3", destination="East")
    assert booked["outbound_train"].to_list() == ["3023/4"]
    cancelled = trace.trains.filter(operation="cancelled")
    assert set(cancelled["end"].dt.hour()) <= {hour for hours in DUE_H.values() for hour in hours}
    assert set(cancelled["end"] - cancelled["start"]) == {datetime.timedelta(minutes=85)}


@pytest.mark.parametrize(
    ("study", "point"),
    [
        (
            {
                "set": YARD
                | {"precision": 0.5, "warmup_days": 0, "days": 1, "trains_per_day": 65, "tracks": 8}
            },
            0,
        ),
        (
            {
                "set": YARD,
                "scale": {"inspection_min": [1, 0.8]},
                "solve": {
                    "input": "trains_per_day_scale",
                    "range": [0.2, 2],
                    "goal": "most",
                    "limits": ["share_held < 0.1"],
                },
                "outputs": ["dwell_h"],
            },
            1,
        ),
    ],
    ids=["precision", "solve"],
)
def test_a_point_that_is_searched_for_is_traced_as_its_row_was_run(study, point):
    study = {"model": "station"} | study
    row = results(study).row(point, named=True)
    hours = wagons = 0
    for replication in range(row.get("replications_used", RUN["replications"])):
        trace = fastyard.trace(study, None, point, replication)
        counted = trace.wagons.filter("counted")
        stays_h = (counted["departed"] - counted["arrived"]).dt.total_microseconds() / 3.6e9
        hours, wagons = hours + stays_h.dot(counted["wagons"]), wagons + counted["wagons"].sum()
    assert hours / wagons == pytest.approx(row["dwell_h"], rel=1e-7)
    assert (
        row["warmup_days_used"] if "solve" not in study else 0.2 < row["trains_per_day_scale"] < 2
    )
