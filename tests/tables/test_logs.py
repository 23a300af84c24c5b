"""Logs and lists as other programs and people write them."""

import datetime
import io
from pathlib import Path

import polars as pl
import pytest

import fastyard
from support import one, results

START = datetime.datetime(2024, 5, 6, 1, 30)
TIMES = [START + datetime.timedelta(hours=6 * i) for i in range(6)]


def lines(header, form):
    return "\n".join(
        [header, *(at.strftime(form).replace("{i}", str(i)) for i, at in enumerate(TIMES))]
    )


def fitted(cli, text, *options, code=0):
    Path("log.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    done = cli("fit", "arrivals", "log.csv", "--min-arrivals", 3, *options, code=code)
    return (None if code else pl.read_csv(io.StringIO(done.stdout))), done.stderr


FOUR_A_DAY = {
    "pandas' index": lines(",time", "{i},%F %R"),
    "R's index": lines('"","time"', '"{i}",%F %R'),
    "a daily timetable": "time\n01:30\n07:30\n13:30\n19:30",
    "past "
    "24:00": "date,time\n2024-05-06,13:30\n2024-05-06,19:30\n2024-05-06,25:30\n2024-05-07,7:30",
    "dashes": lines("Дата;Время", "%d.%m.%Y;%H-%M"),
    "points": lines("date,time", "%F,%H.%M"),
    "a point after the date": lines("time", "%d.%m.%Y %H.%M"),
    "packed dates": lines("date,time", "%Y%m%d,%R"),
    "packed times": lines("time", "%Y%m%d%H%M"),
    "basic ISO": lines("time", "%Y%m%dT%H%M%SZ"),
    "a short offset": lines("time", "%F %T+03"),
    "Unix seconds": "time\n" + "\n".join(str(1_714_959_000 + 21_600 * i) for i in range(6)),
    "Unix milliseconds": "time\n" + "\n".join(f"{1_714_959_000 + 21_600 * i}000" for i in range(6)),
    "two spellings": lines("station,time", "Tver Sort,%F %R").replace("Tver S", "TVER  s", 2),
    "a row for each wagon": lines(
        "train,time,wagon", "2001,%F %R:00,1\n2001,%F %R:00,2\n2001,%F %R:40,3"
    ),
}


@pytest.mark.parametrize("text", FOUR_A_DAY.values(), ids=FOUR_A_DAY)
def test_four_trains_a_day(cli, text):
    table = fitted(cli, text)[0]
    assert table["trains_per_day", "arrival_cv"].rows() == [(4, 0)]
    assert [hour for hour in range(24) if table[f"weight_{hour:02d}"][0]] == [1, 7, 13, 19]


def test_summer_time_has_real_gaps_and_local_hours(cli):
    times = ["29T19:00+01:00", "30T01:00+01:00", "30T08:00+02:00", "30T14:00+02:00"]
    table = fitted(cli, "time\n" + "\n".join(f"2025-03-{at}" for at in times))[0]
    assert table["trains_per_day", "arrival_cv"].rows() == [(4, 0)]
    assert [hour for hour in range(24) if table[f"weight_{hour:02d}"][0]] == [1, 8, 14, 19]


def test_where_keeps_some_rows_and_unused_columns_are_named(cli):
    text = lines("station,event,time", "A,arrival,%F %R\nA,Departure,%F %H:50")
    assert "Not used: 'event'" in fitted(cli, text)[1]
    table, told = fitted(cli, text, "--where", "event=arrival")
    assert (table["trains_per_day"][0], "Not used" in told) == (4, False)
    assert "'arrival', 'Departure'" in fitted(cli, text, "--where", "event=arival", code=2)[1]
    assert "no column" in fitted(cli, text, "--where", "evnt=arrival", code=2)[1]
    yard = {"tracks": 2, "inspection_min": 9, "hump_min": 9}
    with pytest.warns(fastyard.FastyardWarning, match="Not used: 'event'"):
        assert one("yard", arrivals="log.csv", **yard)["trains_counted"] == 12
    arrivals = {"file": "log.csv", "where": {"event": "departure"}, "station": "a"}
    assert one("yard", arrivals=arrivals, **yard)["trains_counted"] == 6


def test_columns_that_are_not_used_may_hold_anything():
    log = pl.DataFrame({"time": TIMES, "stay": datetime.timedelta(hours=1), "wagons": [[1, 2]] * 6})
    with pytest.warns(fastyard.FastyardWarning, match="Not used: 'stay', 'wagons'"):
        assert fastyard.fit_arrivals(log, min_arrivals=3)["trains_per_day"][0] == 4


@pytest.mark.parametrize(
    ("text", "words", "option"),
    [
        (
            "time\n1.5\n7.5\n13.5\n19.5",
            "line 2, column 'time': '1.5' may be hours",
            ["--time-unit", "hours"],
        ),
        ("time\n1.25\n7.25\n13.25\n19.25", "--time-unit", ["--time-unit", "h.mm"]),
        (lines("when,time", "%F,%R"), "'when' may hold them", ["--date", "when"]),
        (
            lines("station,time", "부산,%F %R").encode("cp949"),
            "line 2.*cp949",
            ["--encoding", "cp949"],
        ),
        (
            lines("station,time", "北京西,%F %R").encode("gbk"),
            "line 2: the text is not",
            ["--encoding", "gbk"],
        ),
    ],
)
def test_what_is_ambiguous_is_asked(cli, text, words, option):
    told = fitted(cli, text, code=2)[1]
    assert all(part in told for part in words.split(".*"))
    assert fitted(cli, text, *option)[0]["trains_per_day"][0] == 4


def test_an_index_beside_one_column(tmp_path):
    (tmp_path / "t.csv").write_text(",trains_per_day\n0,40\n1,50\n")
    study = {"model": "queue_formula", "table": tmp_path / "t.csv", "set": {"service_min": 9}}
    assert list(results(study)["trains_per_day"]) == [40, 50]


def planned(tmp_path, flows):
    (tmp_path / "flows.csv").write_text(flows)
    stations = pl.DataFrame(
        {"station": ["A", "B", "New C"], "accumulation_wagon_hours": 100, "saving_h": 3}
    )
    return one("plan", network={"stations": stations, "flows": tmp_path / "flows.csv"})[
        "through_wagons"
    ]


def test_flows_by_cargo_are_added_up_and_true_repeats_are_not(tmp_path):
    with pytest.warns(fastyard.FastyardWarning, match="differ in 'cargo' are added up"):
        assert planned(
            tmp_path, "origin,destination,wagons_per_day,cargo\nA,New C,80,grain\na,newc,70,coal"
        ) == [150]
    for more, first, second in (("cargo", "grain", "grain"), ("year", 2024, 2025), ("", 0, 1)):
        with pytest.raises(fastyard.InputError, match=r"line 3: the pair .* is repeated"):
            planned(
                tmp_path,
                f"{more},origin,destination,wagons_per_day\n{first},A,New C,80\n{second},A,NEW "
                f"C,70",
            )


@pytest.mark.parametrize(
    ("cells", "are_days"),
    [
        (["Mon-Fri", "daily"], True),
        (["daily", None], False),
        (["1", "2"], False),
        (["Mon", "x"], False),
    ],
)
def test_weekdays_under_an_unknown_header_are_pointed_out(cells, are_days):
    arrivals = {"file": pl.DataFrame({"time": ["06:00", "18:00"], "Runs": cells})}
    yard = {"tracks": 2, "inspection_min": 9, "hump_min": 9, "days": 7}
    with pytest.warns(fastyard.FastyardWarning, match="may also give date, station") as notes:
        assert one("yard", arrivals=arrivals, **yard)["trains_counted"] == 14
    assert ("columns = { days = 'Runs' }" in str(notes[0].message)) == are_days
    if are_days:
        arrivals["columns"] = {"days": "Runs"}
        assert one("yard", arrivals=arrivals, **yard)["trains_counted"] == 12
