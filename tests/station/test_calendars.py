"""Weekdays, `repeat_days`, bookings and wagons that need no train, on cases worked out by hand."""

import polars as pl
import pytest

import fastyard
from fastyard.study.file import load_study
from fastyard.tables.weekdays import parse_weekdays
from small_networks import EQUIPMENT, frames
from support import one, told

YARD = {"tracks": 3, "inspection_min": 30, "inspection_cv": 0, "hump_cv": 0}
CUT = {"time": "06:00", "train": 1, "destination": "N", "wagons": 10}
TRAIN = {"time": "18:00", "destination": "N"}
notes = pytest.mark.filterwarnings("error::fastyard.FastyardWarning")


def station(cuts=(CUT,), trains=(TRAIN,), **inputs):
    tables = {
        name: rows if isinstance(rows, dict) else pl.DataFrame(list(rows))
        for name, rows in (("arrivals", cuts), ("departures", trains))
        if rows
    }
    return one("station", **YARD | tables | inputs)


def dated(row, *days):
    """On these days of March 2024, of which the 4th is a Monday."""
    return [row | {"date": f"2024-03-{day:02d}"} for day in days]


@pytest.mark.parametrize(
    ("text", "days"),
    [
        *((text, "01234") for text in ("Mon-Fri", "пн – пт", "12345", "1-5", "12345..", "12345.0")),
        *((text, "024") for text in ("Mon Wed Fri", "Пн, Ср, Пт", "1,3,5", "1-3-5--", "Mo/We/Fr")),
        *((text, "0123456") for text in ("", "Daily", "ежедневно", "Monday-Sunday")),
        ("Fri-Mon", "0456"),
        *((text, None) for text in ("21", "8", "10", "2.5", "Mon-", "except Sun", "-", "12-14")),
    ],
)
def test_weekdays_as_people_write_them(text, days):
    assert parse_weekdays(text) == (days and set(map(int, days)))


@notes
@pytest.mark.parametrize("trains", [[TRAIN | {"days": "Mon-Fri"}], dated(TRAIN, 4, 5, 6, 7, 8)])
def test_a_train_from_monday_to_friday(trains):
    row = station(trains=trains)
    assert (row["dwell_h"], row["outbound_trains_per_day"]) == pytest.approx((22.286, 0.714), 1e-3)
    assert (row["status"], row["wagons_counted"]) == ("ok", 280)


@notes
def test_weekdays_keep_their_place_beside_dated_arrivals_and_past_midnight():
    saturday = dated(CUT, 9)
    assert station(saturday, [TRAIN | {"days": "Mon"}])["dwell_h"] == pytest.approx(60, 1e-3)
    late = [TRAIN | {"time": "25:00", "days": "Sun"}]
    assert station(saturday, late)["dwell_h"] == pytest.approx(43, 1e-3)


@notes
def test_a_trains_cuts_may_run_on_different_days():
    cuts = [CUT | {"days": "daily"}, CUT | {"days": "Sat Sun", "wagons": 25}]
    assert station(cuts)["wagons_counted"] == 4 * (70 + 50)


def test_a_dated_table_repeats_by_its_key_or_with_a_note():
    inputs = YARD | {"hump_min": 20, "days": 28, "closures": {"hump": ["Sat 00:00-Mon 00:00"]}}
    table = pl.DataFrame(dated({"time": "06:00"}, 4, 5, 6, 7, 8))
    with pytest.warns(fastyard.FastyardWarning, match=r"every 5 days.*repeat_days = 7"):
        assert one("yard", **inputs, arrivals=table)["trains_counted"] == 28
    row = one("yard", **inputs, arrivals={"file": table, "repeat_days": 7})
    assert (row["trains_counted"], row["dwell_min"]) == (20, pytest.approx(50))
    every_other_day = {"file": pl.DataFrame(dated(TRAIN, 4)), "repeat_days": 2}
    assert station(trains=every_other_day)["dwell_h"] == pytest.approx(24, 1e-3)
    with pytest.raises(fastyard.InputError, match=r"repeat_days is 3, but the dates .* 5 days"):
        one("yard", **inputs, arrivals={"file": table, "repeat_days": 3})
    with pytest.raises(fastyard.InputError, match="repeat_days is for times with dates"):
        station(trains={"file": pl.DataFrame([TRAIN]), "repeat_days": 7})


@notes
@pytest.mark.parametrize(
    ("cut", "dwell_h", "missed"),
    [
        (CUT | {"booked": "18:00+1"}, 36, 0),
        (CUT | {"booked": "18:01+3"}, 108, 0),
        (CUT | {"booked": "2024-03-06 18:00", "date": "2024-03-05"}, 36, 0),
        # It can't be humped in time for the train that it is booked on.
        (CUT | {"time": "17:00", "booked": "18:00"}, 25, 1),
    ],
)
def test_a_booked_cut_waits_for_its_train(cut, dwell_h, missed):
    row, said = told(station, [cut])
    assert bool(said) == cut["booked"].startswith("18:01")
    assert (row["dwell_h"], row["missed_share"]) == pytest.approx((dwell_h, missed), 1e-3)
    assert row["status"] == "ok"


@notes
def test_a_train_with_its_own_cutoff_and_length():
    early = TRAIN | {"time": "08:00", "cutoff_min": 70, "outbound_wagons": 4}
    row = station(trains=[early, TRAIN], departure_min=0, makeup_cv=0)
    assert row["dwell_h"] == pytest.approx((4 * 2 + 6 * 12) / 10)
    assert row["timetable_load"] == pytest.approx(10 / 64)


@notes
def test_wagons_that_need_no_train():
    cuts = [CUT, CUT | {"destination": "Repair", "wagons": 5}]
    table = pl.DataFrame({"destination": ["REPAIR"], "leaves_after_h": [50]})
    row, plain = station(cuts, destinations=table, hump_min=1e-3), station(hump_min=1e-3)
    assert row["dwell_h"] == pytest.approx((10 * 12 + 5 * 50.5) / 15, 1e-3)
    assert row["accumulation_h"] == pytest.approx((10 * 9.5 + 5 * 50) / 15, 1e-3)
    assert (row["status"], row["missed_share"], row["outbound_wagons_mean"]) == ("ok", 0, 10)
    for name in ("accumulation_c", "saving_h", "engine_load"):
        assert row[name] == pytest.approx(plain[name], 1e-4)
    alone = station(cuts[1:], (), destinations=table, hump_min=1e-3)
    assert (alone["dwell_h"], alone["status"]) == (pytest.approx(50.5, 1e-3), "ok")


def test_a_destination_is_the_same_in_any_spelling():
    cuts = [CUT | {"destination": "New Town"}, CUT | {"destination": "101.0"}]
    trains = [TRAIN | {"destination": "new town, 101"}, {"time": "12:00", "destination": "NEWTOWN"}]
    assert station(cuts, trains)["dwell_h"] == pytest.approx(9, 1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trains": [TRAIN, TRAIN | {"destination": "Nort"}]}, "trains for 'Nort', but no wagon"),
        ({"trains": [TRAIN | {"days": "except Sunday"}]}, "not a list of weekdays.*is not used"),
        ({"trains": [TRAIN | {"cutoff_min": "n/a"}]}, "'n/a' is not a number.*is not used"),
        ({"trains": [TRAIN | {"cutoff": 700}]}, "'cutoff'"),
        ({"trains": dated(TRAIN | {"days": "Mon"}, 4)}, "'days' is not used, since the rows have"),
        ({"cuts": [CUT | {"booked": "yes"}]}, "'yes' is not a date or a time.*is not used"),
        ({"cuts": [CUT | {"booked": "05:00"}]}, "is before its train arrives.*is not used"),
        ({"destinations": pl.DataFrame({"destination": "N", "share": 1, "owner": "x"})}, "'owner'"),
    ],
)
def test_what_is_not_used_gets_a_note_and_changes_nothing(changes, message):
    with pytest.warns(fastyard.FastyardWarning, match=message):
        assert station(**changes)["dwell_h"] == pytest.approx(12, 1e-3)


def test_bookings_without_a_timetable_get_a_note():
    with pytest.warns(fastyard.FastyardWarning, match="bookings have no effect"):
        station([CUT | {"booked": "18:00+1"}], ())


def test_a_mapped_column_that_cannot_be_read_is_refused():
    trains = {"file": pl.DataFrame([TRAIN | {"runs": "often"}]), "columns": {"days": "runs"}}
    with pytest.raises(fastyard.InputError, match="column 'runs': 'often' is not a list"):
        station(trains=trains)


@notes
@pytest.mark.parametrize("night", ["01:00+1", "25:00"])
@pytest.mark.parametrize("days", [1, 7])
def test_a_departure_past_midnight_adds_no_day(night, days):
    dates = range(4, 4 + days)
    trains = dated(TRAIN, *dates) + dated(TRAIN | {"time": night}, *dates)
    for table in (trains, {"file": pl.DataFrame(trains), "repeat_days": days}):
        assert station([CUT | {"time": "20:00"}], table)["dwell_h"] == pytest.approx(5, 1e-3)


@pytest.mark.parametrize("days", [1, 7])
def test_an_arrival_past_midnight_counts_at_the_start(days):
    dates = range(4, 4 + days)
    cuts = dated(CUT, *dates) + dated(CUT | {"time": "01:00+1", "train": 2}, *dates)
    row, said = told(station, cuts)
    assert row["wagon_hours_per_day"] == pytest.approx(10 * 12 + 10 * 17, 1e-3)
    assert f"repeat_days = {days} if that is meant, or {days + 1}" in said
    assert told(station, {"file": pl.DataFrame(cuts), "repeat_days": days}) == (row, "")


@notes
def test_trains_that_all_come_after_midnight_keep_their_weekday():
    tuesday = dated(CUT | {"time": "25:00"}, 4)
    assert station(tuesday, [TRAIN | {"days": "Tue"}])["dwell_h"] == pytest.approx(17, 1e-3)


@notes
@pytest.mark.parametrize("date", ["", "2024-03-04 "])
@pytest.mark.parametrize(
    ("arrives", "leaves"),
    [("06:00+03:00", "12:00Z"), ("06:00 UTC", "10:00-05"), ("06:00+03:00", "15:00+03:00")],
)
def test_offsets_count_between_the_tables(date, arrives, leaves):
    row = station([CUT | {"time": date + arrives}], [TRAIN | {"time": date + leaves}])
    assert row["dwell_h"] == pytest.approx(9, 1e-3)


@notes
def test_a_run_is_not_resumed_under_other_offsets(tmp_path):
    def study(leaves):
        arrivals, departures = CUT | {"time": "06:00+03:00"}, TRAIN | {"time": leaves}
        tables = {"arrivals": pl.DataFrame([arrivals]), "departures": pl.DataFrame([departures])}
        return {"model": "station", "set": {"tracks": 3, "inspection_min": 30}} | tables

    fastyard.run(study("18:00+03:00"), tmp_path)
    with pytest.raises(fastyard.InputError, match="departures"):
        fastyard.run(study("18:00+05:00"), tmp_path)


@notes
@pytest.mark.parametrize("booked", ["2024-03-04 15:00Z", "15:00+00:00", "19:00+04", "18:00"])
def test_a_booking_in_another_time_zone(booked):
    cut = CUT | {"time": "2024-03-04 06:00+03:00", "booked": booked}
    trains = [TRAIN | {"time": f"{hour}:00+03:00"} for hour in (16, 18, 20)]
    assert station([cut], trains)["dwell_h"] == pytest.approx(12, 1e-3)


@pytest.mark.parametrize(
    "changes", [{"trains": [TRAIN | {"time": "18:00Z"}]}, {"cuts": [CUT | {"booked": "18:00-03"}]}]
)
def test_offsets_on_one_side_only_get_a_note(changes):
    with pytest.warns(fastyard.FastyardWarning, match="both are read on one clock"):
        assert station(**changes)["dwell_h"] == pytest.approx(12, 1e-3)


@pytest.mark.parametrize(
    ("cuts", "days", "empty"),
    [
        ([CUT], range(1, 32), "every 35 days, so Mon 2024-04-01 to Thu 2024-04-04 have no trains"),
        ([CUT], range(5, 11), "every 7 days, so Mon 2024-03-11 has no trains"),
        ([CUT], range(4, 8), "Fri 2024-03-08 to Sun 2024-03-10 have no trains"),
        (dated(CUT, *range(4, 11)), [4], "Tue 2024-03-05 to Sun 2024-03-10 have no trains"),
    ],
)
def test_days_that_pad_dated_departures_are_named(cuts, days, empty):
    trains = dated(TRAIN, *days)
    with pytest.warns(fastyard.FastyardWarning, match=f"{empty}.*repeat_days = {len(days)} to"):
        assert station(cuts, trains)["dwell_h"] > 13
    row, said = told(station, cuts, {"file": pl.DataFrame(trains), "repeat_days": len(days)})
    assert (row["dwell_h"], said) == (pytest.approx(12, 1e-3), "")


@notes
def test_a_week_to_saturday_needs_no_note():
    assert station(trains=dated(TRAIN, *range(4, 10)))["dwell_h"] == pytest.approx(108 / 7, 1e-3)


def test_days_that_pad_a_networks_departures_are_named():
    def notes_on(days, **keys):
        trains = pl.DataFrame(dated({"time": "18:00", "origin": "S0", "destination": "S1"}, *days))
        network = frames({(0, 1): 20}, [{}] * 2, {(0, 1): 100})
        network["departures"] = {"file": trains, **keys}
        return told(load_study, {"model": "network_sim", "network": network, "set": EQUIPMENT})[1]

    assert "Tue 2024-03-12 to Sun 2024-03-17 have no trains" in notes_on(range(4, 12))
    assert notes_on(range(4, 12), repeat_days=14) == notes_on(range(4, 9)) == ""


@pytest.mark.parametrize(
    ("arriving", "leaving", "words"),
    [
        ([4], [6], "from before its first date"),
        (range(4, 11), range(5, 12), "from before its first date"),
        (range(11, 18), range(5, 12), "hardly overlap"),
    ],
)
def test_departures_that_miss_the_arrivals_dates_get_a_note(arriving, leaving, words):
    with pytest.warns(fastyard.FastyardWarning, match=words):
        row = station(dated(CUT, *arriving), dated(TRAIN, *leaving))
    assert row["dwell_h"] == pytest.approx(12, 1e-3)


@notes
@pytest.mark.parametrize(
    ("cut", "first_day", "dwell_h"),
    [(CUT, 4, 12), (CUT | {"time": "20:00"}, 5, 22), (CUT | {"booked": "18:00+1"}, 5, 36)],
)
def test_departures_that_cover_the_wagons_need_no_note(cut, first_day, dwell_h):
    row = station(dated(cut, *range(4, 11)), dated(TRAIN, *range(first_day, first_day + 7)))
    assert row["dwell_h"] == pytest.approx(dwell_h, 1e-3)


def test_a_booking_for_wagons_that_need_no_train_gets_a_note():
    table = pl.DataFrame({"destination": ["Local"], "leaves_after_h": [10]})
    local, booked = CUT | {"destination": "Local"}, {"booked": "18:00+3"}
    row, said = told(station, [local | booked, CUT], destinations=table)
    assert "the bookings for 'Local' have no effect" in said
    assert row["dwell_h"] == pytest.approx(station([local, CUT], destinations=table)["dwell_h"])
    assert told(station, [CUT | booked, local], destinations=table)[1] == ""


def test_a_train_with_no_room_for_min_wagons_gets_a_note():
    trains = [TRAIN | {"outbound_wagons": 60}, TRAIN | {"time": "12:30", "outbound_wagons": 10}]
    assert told(station, trains=trains, min_wagons=10)[1] == ""
    row, said = told(station, trains=trains, min_wagons=11)
    assert "no room for min_wagons (11): 12:30 for 'N' (10 wagons)." in said
    assert row["cancelled_trains_per_day"] > 0


def test_a_column_of_stations_is_not_taken_for_a_misspelt_destination():
    arrivals = pl.DataFrame({"station": "North", "time": ["03:00", "15:00"], "wagons": 40})
    row = one(
        "station", arrivals=arrivals, destinations=2, tracks=3, inspection_min=20, hump_min=15
    )
    assert row["status"] == "ok"
    assert row["wagons_counted"] % 80 == 0


def test_a_users_own_count_of_days_still_only_gets_a_note():
    arrivals = pl.DataFrame({"time": ["03:00", "15:00"], "days": [2, 9]})
    yard = {"tracks": 3, "inspection_min": 20, "hump_min": 15, "train_wagons": 40}
    row, notes = told(one, "yard", arrivals=arrivals, **yard)
    assert "the whole column is not used" in notes
    assert row == one("yard", arrivals=arrivals.drop("days"), **yard)


@pytest.mark.parametrize(
    ("booked", "dwell_h", "is_told"),
    [("18:00", 12, False), ("18:05", 36, True), ("17:55", 12, False), ("23:00", 36, False)],
)
def test_a_booking_just_after_its_train_gets_a_note(booked, dwell_h, is_told):
    row, said = told(station, [CUT | {"booked": booked}])
    assert row["dwell_h"] == pytest.approx(dwell_h, 1e-3)
    assert ("just after one: 18:05 for" in said, "(after 18:00)" in said) == (is_told, is_told)


def test_what_bookings_and_trains_override_gets_a_note():
    booked = CUT | {"booked": "18:00"}
    assert "connection_h has no effect" in told(station, [booked], connection_h=48)[1]
    assert told(station, [booked, CUT], connection_h=48)[1] == ""
    listed = pl.DataFrame({"destination": CUT["destination"], "outbound_wagons": [90]})
    trains = [TRAIN | {"outbound_wagons": 70}]
    assert "[destinations] have no effect" in told(station, trains=trains, destinations=listed)[1]
    assert told(station, destinations=listed)[1] == ""


@pytest.mark.parametrize(("booked", "is_told"), [("18:10", True), ("18:30", False)])
def test_a_booking_nearer_to_the_next_train_gets_no_note(booked, is_told):
    said = told(station, [CUT | {"booked": booked}], [TRAIN, TRAIN | {"time": "18:40"}])[1]
    assert ("just after one" in said) == is_told
