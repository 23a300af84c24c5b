"""`[records]`: what is replayed, what is compared, and the figures that come of it."""

import datetime
import warnings

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard import InputError
from fastyard.study.file import load_study
from support import one, results
from twins import wagon_records

START = wagon_records.START
HOUR, DAY = datetime.timedelta(hours=1), datetime.timedelta(days=1)
STEADY = {f"{job}_cv": 0 for job in ("inspection", "hump", "makeup", "departure")}
# A train is humped an hour after it arrives, and a full one leaves two hours after that.
CLOCKWORK = STEADY | {
    **{"tracks": 2, "inspection_min": 40, "hump_min": 20, "train_wagons": 30},
    **{"makeup_min": 30, "departure_min": 30, "departure_wait_min": 60, "replications": 2},
}
DURATIONS = {
    "dwell": ("arrived", "departed"),
    "receiving": ("arrived", "humped"),
    "after_hump": ("humped", "departed"),
}


def clockwork(days=15):
    """What that yard records if a train for A comes daily at 06:00."""
    arrived = pl.Series([START + day * DAY + 6 * HOUR for day in range(days)])
    times = {"arrived": arrived, "humped": arrived + HOUR, "departed": arrived + 3 * HOUR}
    return pl.DataFrame(times).with_columns(destination=pl.lit("A"), wagons=30)


def changed(frame, row, **cells):
    is_row = pl.int_range(pl.len()) == row
    return frame.with_columns(
        pl.when(is_row).then(pl.lit(value)).otherwise(name).alias(name)
        for name, value in cells.items()
    )


def with_notes(records, **inputs):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        row = one("station", records=records, **CLOCKWORK | inputs)
    return row, " ".join(str(note.message) for note in notes)


@pytest.fixture(scope="module")
def twin():
    yard = {"tracks": 3, "inspection_min": 30, "hump_min": 30, "train_wagons": 30}
    traffic = {"trains_per_day": 10, "destinations": 3, "cut_wagons": 6}
    return wagon_records.records(yard | traffic, 0, days=20), yard


def test_the_days_and_the_figures_of_a_yard_that_runs_like_clockwork():
    row, notes = with_notes(clockwork())
    assert (row["status"], notes) == ("ok", "")
    assert row["day_date"] == [str((START + day * DAY).date()) for day in range(2, 14)]
    assert row["day_period"] == ["fitting"] * 8 + ["checking"] * 4
    assert (row["observed_dwell_h"], row["wagons_counted"]) == (3, 450)
    assert [row[name] for name in ("misfit_h", "check_misfit_h", "dwell_error_h")] == [0, 0, 0]
    # Half an hour more shows in two of the three durations.
    row, _ = with_notes(clockwork(), departure_wait_min=90, warmup_days=5)
    assert row["day_date"][0] == "2025-03-08" and row["wagons_counted"] == 450
    assert row["dwell_error_h"] == row["check_dwell_error_h"] == pytest.approx(0.5)
    assert row["misfit_h"] == pytest.approx(1 / 3, abs=0.01)
    row, _ = with_notes(clockwork().drop("humped"), departure_wait_min=90)
    assert row["misfit_h"] == pytest.approx(0.5, abs=0.01)
    assert set(row["observed_receiving_quantiles"] + row["day_simulated_receiving_h"]) == {None}


def test_the_checking_days_take_no_part_in_the_fit():
    later = pl.when(pl.col("arrived") > START + 10 * DAY).then(HOUR).otherwise(0 * HOUR)
    row, _ = with_notes(clockwork().with_columns(pl.col("departed") + later))
    assert (row["misfit_h"], row["dwell_error_h"], row["check_dwell_error_h"]) == (0, 0, -1)
    assert row["check_misfit_h"] == pytest.approx(2 / 3, abs=0.01)


def quantiles_h(wagons, name):
    start, end = DURATIONS[name]
    hours = (wagons[end] - wagons[start]).dt.total_microseconds() / 3.6e9
    shares = np.arange(1, 20) / 20
    return np.quantile(hours, shares, weights=wagons["wagons"], method="inverted_cdf")


def test_the_figures_follow_from_the_records_and_the_traces(twin):
    records, yard = twin
    local = pl.DataFrame({"destination": ["2"], "leaves_after_h": [4]})
    inputs = yard | {"departure_wait_min": 60, "replications": 3}
    study = {"model": "station", "records": records, "destinations": local, "set": inputs}
    row = one("station", records=records, destinations=local, **inputs)
    traces = [fastyard.trace(study, replication=r).wagons for r in range(3)]
    assert set(traces[0]["destination"].drop_nulls()) == {"1", "2", "3"}
    for period, prefix, part in (("fitting", "", slice(19)), ("checking", "check_", slice(19, 38))):
        dates = [d for d, p in zip(row["day_date"], row["day_period"], strict=True) if p == period]
        observed, simulated = (
            side.filter(pl.col("arrived").dt.date().cast(str).is_in(dates))
            for side in (records, pl.concat(traces))
        )
        gaps = []
        for name in DURATIONS:
            ours, theirs = quantiles_h(simulated, name), quantiles_h(observed, name)
            np.testing.assert_allclose(row[f"simulated_{name}_quantiles"][part], ours, 0.004)
            np.testing.assert_allclose(row[f"observed_{name}_quantiles"][part], theirs, 0.004)
            gaps.append(np.abs(ours - theirs))
        assert row[f"{prefix}misfit_h"] == pytest.approx(np.mean(gaps), abs=0.01)
        ours, theirs = (
            np.average(
                (side["departed"] - side["arrived"]).dt.total_microseconds() / 3.6e9,
                weights=side["wagons"],
            )
            for side in (simulated, observed)
        )
        assert row[f"{prefix}dwell_error_h"] == pytest.approx(ours - theirs, abs=1e-6)


@pytest.mark.parametrize("timetabled", [False, True])
def test_a_trace_with_fixed_times_is_reproduced_exactly(timetabled):
    """With full trains this needs each track's first stock, which the trace drew at random."""
    yard = CLOCKWORK | {"tracks": 20, "departure_tracks": 20, "engines": 9, "departure_teams": 9}
    sections = {"departures": wagon_records.timetable(4, 3)[1]} if timetabled else {}
    traffic = {"trains_per_day": 8, "days": 20, "destinations": 4}
    wagons = fastyard.trace({"model": "station", "set": yard | traffic, **sections}).wagons
    for records in (wagons, wagons.filter(pl.col("arrived") > datetime.datetime(2024, 1, 2))):
        row, notes = with_notes(records, **yard, **sections, warmup_days=4)
        assert "Not used" not in notes
        assert row["observed_dwell_h"] > 5
        assert max(row["misfit_h"], row["check_misfit_h"], abs(row["dwell_error_h"])) < 1e-6


def test_the_first_stock_holds_though_the_second_train_overtakes_the_first():
    # The track starts with 20 wagons, so each later train leaves 20 of its own for the next day.
    both = pl.concat(
        [
            clockwork().with_columns(wagons=10),
            clockwork().with_columns(pl.col("departed") + DAY, wagons=20),
        ]
    )
    row, _ = with_notes(changed(both, 0, departed=START + DAY + 10 * HOUR))
    assert row["observed_dwell_h"] == 19
    assert row["misfit_h"] == 0


def test_wagons_that_stood_for_weeks_or_never_left_are_compared_on_neither_side():
    odd = clockwork()[[4, 5, 0]].with_columns(destination=pl.lit("repair"), wagons=2)
    odd = changed(changed(odd, 0, departed=START + 40 * DAY), 1, departed=None)
    odd = changed(odd, 2, arrived=START - 50 * DAY).with_columns(pl.col("arrived") - 3 * HOUR)
    repair = pl.DataFrame({"destination": ["repair"], "leaves_after_h": [50]})
    row, notes = with_notes(pl.concat([clockwork(), odd]), destinations=repair)
    assert "2 rows (row 15, 17) stayed over 7.0 days" in notes
    assert "1 row (row 16) never departed" in notes
    assert "0.4% of all the wagons had stood for 9.1 days" in notes
    assert (row["wagons_counted"], len(row["day_date"])) == (454, 12)
    assert row["dwell_h"] > 3.3
    assert (row["misfit_h"], row["dwell_error_h"]) == (0, 0)


def test_many_long_stays_do_not_pass_for_usual_ones():
    repairs = clockwork().with_columns(
        pl.col("departed") + 12 * DAY, destination=pl.lit("repair"), wagons=6
    )
    repair = pl.DataFrame({"destination": ["repair"], "leaves_after_h": [50]})
    row, notes = with_notes(pl.concat([clockwork(), repairs]), destinations=repair)
    assert "stayed over 7.0 days, and so won't be compared. That is 16.7% of the wagons" in notes
    assert (row["observed_dwell_h"], row["check_long_stay_share"]) == (3, pytest.approx(1 / 6))


def test_duplicated_rows_get_a_note(twin):
    row, notes = with_notes(pl.concat([clockwork(), clockwork()[4:10]]))
    assert "6 rows (row 15, 16, 17, 18, 19, …) repeat earlier rows as a block" in notes
    assert "6 inbound trains of up to 60 wagons, though a full train has 30" in notes
    assert row["wagons_counted"] == 630
    single = twin[0].select(pl.exclude("wagons").repeat_by("wagons").explode())
    numbered = single.with_row_index("Номер вагона")
    _, notes = with_notes(pl.concat([numbered, numbered[7]]))
    assert f"1 row (row {single.height}) gave the same wagon number and times" in notes
    for innocent in (numbered, single, single.sample(fraction=1, shuffle=True, seed=0)):
        assert "duplicate" not in with_notes(innocent)[1]


@pytest.mark.parametrize("longer_h", [0, 2])
def test_humping_times_are_dropped_if_their_wagons_stay_longer_than_the_rest(longer_h):
    half = clockwork().with_columns(wagons=15)
    timed = half.with_columns(pl.col("departed") + longer_h * HOUR)
    row, notes = with_notes(pl.concat([timed, half.with_columns(humped=None)]))
    assert "biased selection" in notes
    assert ("stay 120 min longer than the rest" in notes) == bool(longer_h)
    assert row["check_humped_share"] == (None if longer_h else 0.5)


def test_rows_that_lack_something():
    records = changed(clockwork(), 5, humped=None)
    records = pl.concat([records, changed(records[:1], 0, arrived=None, wagons=7)])
    records = pl.concat([records, changed(records[3:4], 0, departed=None, destination=None)])
    row, notes = with_notes(records)
    assert "(row 5) gave no time of humping" in notes and "(row 16) gave neither" in notes
    assert (row["wagons_counted"], row["misfit_h"]) == (450, 0)
    assert (row["day_simulated_dwell_h"][3], row["day_simulated_receiving_h"][3]) == (3, None)


def test_trains_and_cuts_keep_the_order_of_the_file():
    day = pl.DataFrame({"inbound_train": list("zzazzz"), "destination": list("BBABAB")})
    records = clockwork().drop("destination", "wagons").join(day, how="cross")
    inputs = {"tracks": 2, "inspection_min": 30, "train_wagons": 5}
    loaded = load_study({"model": "station", "records": records, "set": inputs}).sections["records"]
    assert loaded.numbers[:3] == ["z", "a", "z"]
    assert loaded.cuts[:4].tolist() == [[0, 1, 3], [0, 0, 1], [0, 1, 1], [1, 0, 1]]


def test_the_break_up_goes_by_cut_wagons():
    for cut_wagons, cuts in ((1, 30), (29, 2)):
        sizes = [1] * (cuts - 1) + [31 - cuts]
        plan = pl.DataFrame({"time": "06:00", "train": 1, "destination": "A", "wagons": sizes})
        listed = one("station", arrivals=plan, **CLOCKWORK | {"hump_min": None})
        row, _ = with_notes(clockwork(), hump_min=None, cut_wagons=cut_wagons)
        assert row["receiving_h"] == pytest.approx(listed["receiving_h"])


def test_closures_fall_on_the_weekdays_of_the_records():
    row, _ = with_notes(clockwork()[1:], closures={"hump": ["Fri 06:00-08:40"]})
    slow = np.array(row["day_date"])[np.array(row["day_simulated_receiving_h"]) > 2.99]
    assert slow.tolist() == ["2025-03-07", "2025-03-14"]


def test_a_timetable_in_another_zone_is_put_on_the_clock_of_the_records():
    records = clockwork().with_columns(pl.col(pl.Datetime).dt.replace_time_zone("Europe/Moscow"))
    departures = pl.DataFrame({"time": ["08:00Z"], "destination": ["A"]})
    row, notes = with_notes(records, departures=departures)
    assert (row["dwell_h"], notes) == (5, "")
    assert "only one of [records] and" in with_notes(clockwork(), departures=departures)[1]


def test_each_station_has_its_own_days():
    late = clockwork(13).with_columns(pl.col(pl.Datetime) + 7 * DAY, station=pl.lit("late"))
    early = clockwork().with_columns(pl.col("departed") + HOUR, station=pl.lit("early"))
    study = {"model": "station", "records": pl.concat([late, early]), "set": CLOCKWORK}
    rows = results(study | {"table": pl.DataFrame({"station": ["early", "late"]})})
    assert rows["dwell_error_h"].to_list() == [-1, 0]
    assert rows["day_date"].list.first().to_list() == ["2025-03-05", "2025-03-12"]
    assert rows["hump_load"].to_list() == pytest.approx([20 / 1440] * 2)


def test_every_form_of_table_gives_the_same(twin, tmp_path):
    records, yard = twin
    russian = ["Прибытие", "Роспуск", "Отправление", "Назначение", "Вагонов", "Поезд"]
    text = records.rename(dict(zip(records.columns, russian, strict=True))).write_csv(
        separator=";", datetime_format="%d.%m.%Y %H:%M"
    )
    (tmp_path / "records.csv").write_text(text, "cp1251")
    records.write_parquet(tmp_path / "records.parquet")
    records.write_excel(tmp_path / "records.xlsx")
    zoned = records.with_columns(pl.col(pl.Datetime).dt.replace_time_zone("Europe/Moscow"))
    forms = [
        *tmp_path.iterdir(),
        records.to_pandas(),
        zoned.with_columns(pl.col("departed").dt.convert_time_zone("Asia/Omsk")),
        records.select(pl.exclude("wagons").repeat_by("wagons").explode()),
    ]
    expected = fastyard.evaluate("station", records=records, **yard, replications=2)
    for form in forms:
        found = fastyard.evaluate("station", records=form, **yard, replications=2)
        assert_frame_equal(found, expected, rel_tol=1e-9)


def test_the_standard_error_and_the_misfit_by_chance(twin):
    """The error is the spread between seeds, and chance is what the model's own records leave."""
    records, yard = twin
    inputs = yard | {"departure_wait_min": 50, "replications": 20}
    rows = fastyard.evaluate("station", records=records, **inputs, seed=range(40))
    for name in ("misfit_h", "dwell_error_h"):  # a deviation from 40 has an error of 11%
        assert rows[name].std() == pytest.approx(rows[f"{name}_se"].mean(), rel=0.35)
    study = {"model": "station", "records": records, "set": inputs, "seed": 99}
    misfits = []
    for replication in range(12):
        own = fastyard.trace(study, replication=replication).wagons.filter("counted")
        misfits.append(one("station", records=own, **inputs)["misfit_h"])
    error = np.std(misfits, ddof=1) / np.sqrt(len(misfits))
    assert rows["chance_misfit_h"].mean() == pytest.approx(np.mean(misfits), abs=3 * error)


def test_precision_follows_the_misfit_and_keeps_the_days(twin):
    records, yard = twin
    row = one("station", records=records, **yard, replications=4, precision=0.05)
    assert row["replications_used"] > 4 and row["misfit_h_se"] <= 0.05 * row["misfit_h"]
    rare = pl.concat([clockwork(), changed(clockwork()[5], 0, destination="rare", wagons=1)])
    rare = changed(rare.extend(rare[-1]), 16, departed=None)
    row, notes = with_notes(rare, runout_days=5, precision=0.1)
    assert "for 'rare' would not fill one" in notes
    assert (row["status"], row["warmup_days_used"]) == ("unsettled", 2)


TEXT = clockwork().with_columns(pl.col(pl.Datetime).dt.strftime("%Y-%m-%d %H:%M"))


@pytest.mark.parametrize(
    ("records", "inputs", "complaint"),
    [
        (
            changed(TEXT, 3, departed="2025-03-06 05:00"),
            {},
            "row 3: the wagon departs at '2025-03-06 05:00', before it arrives at '2025-03-06 06",
        ),
        (changed(TEXT, 3, humped="2025-03-06 05:00"), {}, "row 3: the wagon is humped at"),
        (changed(TEXT, 3, humped="2025-03-06 10:00"), {}, "row 3: .* before it is humped"),
        (changed(TEXT, 4, arrived="06:00"), {}, "row 4, column 'arrived': '06:00' has no date"),
        (changed(TEXT, 4, arrived="2025-03-07"), {}, "row 4, .* has no time of day"),
        (changed(TEXT, 4, arrived="2025-02-30 06:00"), {}, "row 4, .* is not a date or a time"),
        (TEXT.with_columns(pl.col("departed") + "+03:00"), {}, "Give all the times in one zone"),
        (changed(TEXT, 2, destination=None), {}, "row 2, column 'destination': the cell is empty"),
        (changed(TEXT, 2, wagons=-1), {}, "row 2, column 'wagons': wagons is -1"),
        (TEXT.with_columns(wagons=0), {}, "no wagon has both an arrival and a departure"),
        (TEXT.with_columns(departed=None), {}, "no row has a time under 'departed'"),
        (TEXT.drop("departed"), {}, "there is no column for departed"),
        (pl.concat([TEXT] * 34), {}, "row 0: 1,020 wagons arrive at this time"),
        (TEXT[:11], {}, "leave 8 days to compare, and 9 are needed"),
        (TEXT[:1], {}, "leave 0 days to compare"),
        (TEXT, {"warmup_days": [2, 6]}, "item 1: the records leave 8 days"),
        (TEXT, {"days": 10}, "the records replace days"),
        (TEXT, {"days": [10, 11]}, "the records replace days"),
        (TEXT, {"trains_per_day": 10}, "the records replace trains_per_day"),
        (TEXT, {"arrivals": TEXT}, r"\[records\] replaces \[arrivals\]"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*repeat earlier rows")
def test_refusals(records, inputs, complaint):
    with pytest.raises(InputError, match=complaint):
        fastyard.evaluate("station", records=records, **CLOCKWORK | inputs)
