"""The chart, on a day that is worked out by hand and on yards that are hard to draw."""

import re
import xml.etree.ElementTree as ET

import polars as pl
import pytest

import fastyard
from fastyard.tools.tracing.chart.looks import BANDS, DRAWN, LOOKS
from fastyard.tools.tracing.chart.shapes import HEIGHT, LEFT, RIGHT
from fastyard.tools.tracing.tables import OPERATIONS
from small_networks import EQUIPMENT, LINE, frames

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")

RUN = {"days": 3, "warmup_days": 1, "replications": 2}
FIXED = dict.fromkeys(("inspection_cv", "hump_cv", "makeup_cv", "departure_cv"), 0)
NAME = '</title><script>"Юг" & <b>'


class Chart:
    def __init__(self, folder, study, **options):
        self.trace = fastyard.trace(study, folder, **options)
        self.page = (folder / "chart.html").read_text("utf-8")
        self.sheets = list(map(ET.fromstring, re.findall("<svg.*?</svg>", self.page, re.DOTALL)))

    def texts(self, style, sheet=0):
        return [e.text for e in self.sheets[sheet].iter("text") if e.get("class") == style]

    def titles(self, sheet=0):
        """The rows' titles, which stand to the left of the day."""
        labels = (e for e in self.sheets[sheet].iter("text") if e.get("class") == "label")
        return [e.text for e in labels if e.text and float(e.get("x")) < LEFT]

    def groups(self, opening):
        return [g for g in self.sheets[0].iter("g") if g.find("title").text.startswith(opening)]

    def boxes(self, opening):
        """Each look, with its start and end in hours, of the shapes whose details open so."""

        def hour(x):
            return round(24 * (x - LEFT) / (RIGHT - LEFT), 1)

        return {
            (e.get("class"), hour(x := float(e.get("x"))), hour(x + float(e.get("width"))))
            for group in self.groups(opening)
            for e in group.iter("rect")
        }


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    """Three trains come at 06:00 to two tracks. The bowl holds two, and the hump rests at 07:00."""
    arrivals = pl.DataFrame(
        {"time": "06:00", "train": [11, 13, 15], "destination": NAME, "wagons": 60, "station": NAME}
    )
    departures = pl.DataFrame(
        {
            "time": ["03:00", "12:00", "16:00", "20:00"],
            "train": [20, 22, 24, 26],
            "cutoff_min": [120, 60, 180, 120],
            "destination": NAME,
        }
    )
    times = {"inspection_min": 60, "hump_min": 30, "makeup_min": 30, "departure_min": 30}
    study = {
        "model": "station",
        "title": NAME,
        "arrivals": {"file": arrivals, "station": NAME},
        "departures": departures,
        "closures": {"engines": ["Mon 12:30-13:30"]},
        "set": RUN | FIXED | times | {"tracks": 2, "bowl_wagons": 120, "departure_tracks": 3},
        "grid": {"hump_break_start_h": [7], "hump_break_h": [0.5]},
    }
    return Chart(tmp_path_factory.mktemp("chart"), study)


def test_a_train_shows_what_it_waits_for(by_hand):
    assert by_hand.boxes("Train 11/") == {
        *(("inspection", 6, 7), ("closure", 7, 7.5), ("breakup", 7.5, 8)),
    }
    assert by_hand.boxes("Train 13/") == {("team", 6, 7), ("inspection", 7, 8), ("breakup", 8, 8.5)}
    assert by_hand.boxes("Train 15/") == {
        *(("track", 6, 8), ("inspection", 8, 9), ("bowl", 9, 11), ("breakup", 11, 11.5)),
    }
    assert by_hand.boxes("Train 24/") == {
        *(("closure", 13, 13.5), ("makeup", 13.5, 14), ("inspection", 14, 14.5)),
        *(("path", 14.5, 15), ("timetable", 15, 16)),
    }
    assert by_hand.groups("Train 15/")[0].find("title").text.splitlines() == [
        "Train 15/2, 60 wagons",
        "06:00–08:00  waits for a track, 2 h",
        "08:00–09:00  inspection, 1 h",
        "09:00–11:00  waits for room in a full bowl, 2 h",
        "11:00–11:30  break-up, 30 min",
    ]
    assert {"room in a full bowl: 2 h", "the end of a closure: 1 h"} < set(by_hand.texts("label"))


def test_closures_and_late_and_cancelled_trains_are_marked(by_hand):
    assert by_hand.boxes("Closure of the hump") == {("closed", 7, 7.5)}
    assert by_hand.boxes("Closure of the engines") == {("closed", 12.5, 13.5)}
    assert ("late", 12, 12.5) in by_hand.boxes("Train 22/")
    assert by_hand.texts("number late")[0].startswith("22 +30")
    assert by_hand.groups("Train 20/2, due at 03:00")[0].find("path").get("class") == "cancelled"
    assert by_hand.texts("about end") == ["3 trains in, 3 out, 4 due to leave: 1 late, 1 cancelled"]


def test_every_resource_has_a_row_and_the_stock_is_right(by_hand):
    titles = [title for title in by_hand.titles() if not title.startswith("For ")]
    assert titles == [
        *("Approach", "Held on the approach", "Receiving track 1", "Receiving track 2", "Team 1"),
        *("Hump", "Whole bowl", "Engine 1", "Engine 2"),
        *(f"Departure track {i}" for i in (1, 2, 3)),
        *("Departure team 1", "Departure team 2", "Timetable"),
    ]
    # The three trains' wagons stand for 3, 5 and 6.5 hours.
    stock = by_hand.groups(f"For {NAME}: wagons")[0].find("title").text
    assert float(re.search(r"At most 120, and (.*) on", stock)[1]) == pytest.approx(
        60 * 14.5 / 24, abs=0.06
    )
    assert {"11", "13", "15", "22"} <= set(by_hand.texts("inside"))


def test_names_stay_text_and_the_page_is_offline(by_hand):
    assert "<script" not in by_hand.page
    assert "<b>" not in by_hand.page
    assert not re.search(r'(src|href)="(?!data:)|url\(', by_hand.page)
    assert by_hand.texts("about") == [
        f"{NAME}. Point 0 (with the hump break starting at hour 7 and a daily hump break of "
        "0.5 h), replication 0"
    ]
    assert set(by_hand.trace.wagons["station"]) == {NAME}
    days = [by_hand.texts("heading", i)[0].split(" · ")[1] for i in range(len(by_hand.sheets))]
    assert days == ["Monday 1 January 2024", "Tuesday 2 January 2024"]


def test_every_operation_has_a_place_and_every_wait_a_look_of_its_own():
    placed = {name for band in BANDS for name in band.within or band.operations}
    whole_stays = {name for band in BANDS if band.within for name in band.operations}
    assert placed == set(DRAWN) == set(OPERATIONS) - whole_stays - {"run", "late", "cancelled"}
    # Only the grey of a closure and the white of a wait for a path have no hatching.
    hatchings = [look.hatching for look in LOOKS.values() if look.tint]
    assert len(set(hatchings)) == len(hatchings) - 1


def test_a_station_of_a_network(tmp_path):
    study = {
        "model": "network_sim",
        "network": frames(LINE, [{}] * 5, groups=[(0, 1, 2, 3)]),
        "set": RUN | EQUIPMENT | {"plan": "groups", "focus": "S1", "focus_closed_h": 20},
    }
    study["set"] |= {"focus_closed_from_h": 30, "engines": 1}
    chart = Chart(tmp_path / "closed", study, station="s1", from_day=1, days=1)
    assert [chart.texts("heading", 0)] == [["S1 · Tuesday 2 January 2024 · day 1"]]
    assert len(chart.sheets) == 1
    assert chart.boxes("Closure of the hump") == {("closed", 6, 24)}
    assert "exchange" in {look for look, *_ in chart.boxes("Train")}
    # Its tracks go by where its trains take the wagons, and not by the ends of their trips.
    assert [title for title in chart.titles() if title.startswith("For")] == ["For S2"]
    busiest = Chart(tmp_path / "busiest", study)
    stops = busiest.trace.wagons.filter("counted").group_by("station").agg(pl.sum("wagons"))
    assert busiest.texts("heading")[0].startswith(stops.sort("wagons")["station"][-1])


def test_waits_for_a_link_and_for_a_barred_yard(tmp_path):
    links = {"from": ["S0", "S1"], "to": ["S1", "S2"], "length_km": 100, "capacity_trains": 40}
    network = frames({(0, 2): 400, (1, 2): 600}, [{}] * 3, through=[(0, 2)])
    network["links"] = pl.DataFrame(links | {"closed": [None, "02:00-08:00"]})
    inputs = {"plan": "through", "tracks": 1, "approach_trains": 1}
    study = {"model": "network_sim", "network": network, "set": RUN | EQUIPMENT | inputs}
    chart = Chart(tmp_path, study, station="S1")
    assert chart.boxes("Closure of the link") == {("closed", 2, 8)}
    assert {"Held with no track", "Link to S2"} < set(chart.titles())
    boxes = chart.boxes("Train")
    assert {"link", "bar", "closure"} < {look for look, *_ in boxes}
    assert all(2 <= start <= end <= 8 for look, start, end in boxes if look == "closure")
    assert not any(start < 8 and end > 2 for look, start, end in boxes if look == "link")


def test_a_huge_overloaded_yard_goes_on_more_sheets_with_no_row_lost(tmp_path):
    inputs = {"trains_per_day": 200, "tracks": 50, "teams": 6, "inspection_min": 30, "window_h": 1}
    inputs |= {"destinations": 100, "departure_tracks": 2000, "runout_days": 0}
    chart = Chart(tmp_path, {"model": "station", "set": RUN | inputs}, days=1)
    titles = [title for i in range(len(chart.sheets)) for title in chart.titles(i)]
    assert {f"Receiving track {i + 1}" for i in range(50)} < set(titles)
    assert sum(title.startswith("Destination") for title in titles) == 60
    assert "For 40 others" in titles
    used = sum(title.startswith("Departure track") for title in titles)
    assert f"{2000 - used:,} more, idle" in titles
    assert chart.groups("Held on the approach: trains that wait for a track")
    assert chart.boxes("Closure of the line")
    for i, sheet in enumerate(chart.sheets):
        assert float(sheet.get("viewBox").split()[3]) <= HEIGHT
        assert "overloaded" in chart.texts("about end late", i)[0]


def test_a_day_with_no_train(tmp_path):
    inputs = {"trains_per_day": 0.01, "arrival_cv": 0, "tracks": 1, "inspection_min": 30}
    chart = Chart(tmp_path, {"model": "station", "set": RUN | inputs})
    assert chart.texts("about end") == ["0 trains in, 0 out"]
    assert "Hump" in chart.titles()


def test_the_chart_of_records_says_that_it_is_simulated_and_on_which_clock(tmp_path, by_hand):
    times = {"arrived": "06:00-03:30", "departed": "09:00-03:30"}
    records = pl.DataFrame(
        {name: [f"2025-03-{day} {time}" for day in range(10, 25)] for name, time in times.items()}
    ).with_columns(destination=pl.lit("A"), wagons=30)
    inputs = {"tracks": 2, "inspection_min": 30, "train_wagons": 30, "replications": 2}
    chart = Chart(tmp_path, {"model": "station", "records": records, "set": inputs})
    assert chart.texts("heading")[0].endswith("simulated")
    assert "the rest is simulated. Times are UTC-03:30." in chart.texts("about")[0]
    assert "recorded" not in by_hand.page and "UTC" not in by_hand.page
