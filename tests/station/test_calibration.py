"""A sweep finds the inputs of the SimPy twin from its records, and the report says so."""

import html
import re
import runpy
import tomllib

import polars as pl
import pytest

import fastyard
from fastyard.models.station.records.determined import Fitted, fitted_inputs
from fastyard.models.station.records.verdict import Outcome, checks_of, off_durations, verdict_of
from support import EXAMPLES, one, report_findings, report_table
from twins import wagon_records

KNOWN = {"tracks": 4, "train_wagons": 30}
TRUTH = {"inspection_min": 30, "hump_min": 25, "departure_wait_min": 60}
TRAFFIC = {"trains_per_day": 12, "destinations": 3, "cut_wagons": 8}
GRID = {
    "inspection_min": [20, 25, 30, 35, 40],
    "hump_min": [15, 20, 25, 30],
    "departure_wait_min": [40, 50, 60, 70, 80],
}
VERDICT = "Does the model reproduce the yard?"


@pytest.fixture(scope="module")
def records():
    return wagon_records.records(KNOWN | TRUTH | TRAFFIC, 0)


@pytest.fixture(autouse=True)
def undrawn_figures(monkeypatch):
    """Laying the figures out would take most of the time. The tutorial's test does that."""
    monkeypatch.setattr("fastyard.analysis.report.as_svg", lambda _: "")
    monkeypatch.setattr("fastyard.analysis.report.narrow", lambda figure: figure)


def page_of(folder, records, given, **study):
    study |= {"model": "station", "records": records, "set": KNOWN | given | {"replications": 8}}
    fastyard.run(study, folder, workers=1)
    return fastyard.report(folder).read_text()


def pasted(page):
    return [
        tomllib.loads(html.unescape(text)) for text in re.findall("<pre>(.*?)</pre>", page, re.S)
    ]


@pytest.mark.parametrize("timetabled", [False, True])
def test_a_sweep_recovers_the_wait_and_the_sum(tmp_path, records, timetabled):
    given, sections = {}, {}
    if timetabled:
        trains, sections["departures"] = wagon_records.timetable(3, 6)
        given = {"cutoff_min": 60}
        records = wagon_records.records(KNOWN | TRUTH | TRAFFIC | given | {"timetable": trains}, 0)
    page = page_of(tmp_path, records, given, grid=GRID, **sections)
    (fitted,) = pasted(page)
    assert fitted.keys() == TRUTH.keys()
    assert abs(fitted["departure_wait_min"] - 60) <= 10
    assert abs(fitted["inspection_min"] + fitted["hump_min"] - 55) <= 5
    findings = report_findings(page)
    assert findings.startswith("At its best fit the model reproduces the yard: on the 19 checking")
    assert "The records point to a departure wait of 60 min" in findings
    assert "can't determine the inspection time and the hump time. The sum of" in findings
    assert "may not hold for the yard, since the records don't determine the inspection" in findings
    best = fastyard.scan(tmp_path).sort("misfit_h").collect().row(0, named=True)
    assert fitted == {name: best[name] for name in TRUTH}
    assert f"Point {best['point']}, with" in page
    for by, rows in (("day", len(best["day_date"])), ("quantile", 38)):
        assert fastyard.scan(tmp_path, by=by).collect().height == 100 * rows


def test_arrivals_and_departures_alone_determine_only_the_sum_of_all(tmp_path):
    records = wagon_records.records(KNOWN | TRUTH | TRAFFIC, 1)
    page = page_of(tmp_path, records.drop("humped"), {}, grid=GRID)
    names = "the inspection time, the hump time and the departure wait"
    low, high = re.search(
        rf"can't determine {names}\. The sum of {names} is determined: (\d+)(?: to )?(\d*) min",
        report_findings(page),
    ).groups()
    assert 105 <= int(low) <= 115 <= int(high or low) <= 125
    assert [row[-1] for row in report_table(page, "What the records determine")] == [
        "only in a sum"
    ] * 3
    assert len(report_table(page, VERDICT)) == 1


def test_the_verdict_seldom_rejects_the_truth():
    """The benchmarks try 100 yards. At the 10% that is allowed, 3 of 6 have a chance of 1.6%."""
    rejected = 0
    for seed in range(6):
        records, truth = wagon_records.random_yard(seed, timetabled=seed % 2)
        row = one("station", records=records, **truth, replications=8)
        rejected += verdict_of(row).is_rejected
    assert rejected <= 2


@pytest.mark.parametrize(
    ("delay", "title", "minutes"),
    [
        ({"departure_wait_min": 80}, "time after the hump", 20),
        # A sixth of the trains wait for two hours on average, and then for each other.
        ({"hump_break_start_h": 10, "hump_break_h": 4}, "receiving time", 24),
    ],
)
def test_the_verdict_names_a_delay_that_the_study_lacks(tmp_path, delay, title, minutes):
    page = page_of(tmp_path, wagon_records.records(KNOWN | TRUTH | TRAFFIC | delay, 1), TRUTH)
    found = re.match(
        rf"The model doesn't reproduce the yard: on the \d+ checking days, the simulated {title} "
        r"is (\d+) min too short",
        report_findings(page),
    )
    row = next(row for row in report_table(page, VERDICT) if row[0].lower().startswith(title))
    assert row[-1] == "off" and abs(int(found[1]) - minutes) <= 3 * float(row[-2])
    assert "is off on the fitting days too" in page and not pasted(page)


def test_the_verdict_rests_on_the_checking_days(records):
    early = pl.col("arrived") < wagon_records.START + pl.duration(days=30)
    for slow_days, expected in ((early, []), (~early, ["after_hump", "dwell"])):
        slow = records.with_columns(pl.col("departed") + pl.duration(minutes=30 * slow_days))
        row = one("station", records=slow, **KNOWN, **TRUTH, replications=8)
        assert [check.duration for check in off_durations(checks_of(row))] == expected


def test_each_station_has_its_own_best_fit_and_none_is_overloaded(tmp_path, records):
    """The slow yard's wagons stand for days, as only an overloaded point's do."""
    names = ["<b>quick", "slow", "stuck"]
    slow = records.with_columns(pl.col("humped", "departed") + pl.duration(days=3))
    sides = zip((records, slow, records), names, strict=True)
    page = page_of(
        tmp_path,
        pl.concat(side.with_columns(station=pl.lit(name)) for side, name in sides),
        {"inspection_min": 30, "departure_wait_min": 60},
        table=pl.DataFrame({"station": names, "makeup_min": [20, 20, 500]}),
        grid={"hump_min": [25, 60, 130]},
    )
    least = fastyard.scan(tmp_path).filter(station="slow").sort("misfit_h").collect()
    assert (least[0, "hump_min"], least[0, "status"]) == (130, "overloaded")
    assert pasted(page) == [{"hump_min": 25}, {"hump_min": 60}]
    findings = report_findings(page)
    assert "<b>quick: The misfit is least with a hump time of 25 min." in findings
    assert "The best hump time, 25 min, is the lowest" in findings
    assert "stuck: No point can be set against the records" in findings
    assert "<b>quick" not in page


def test_a_sample_of_scales_and_choices_can_be_pasted(tmp_path, records):
    sample = {"method": "random", "n": 12, "departure_wait_min_scale": {"uniform": [0.5, 1.5]}}
    given = {"inspection_min": 30, "departure_wait_min": 60}
    page = page_of(tmp_path, records, given, sample=sample, grid={"breakup": "each"})
    (fitted,) = pasted(page)
    assert fitted.keys() == {"breakup", "departure_wait_min"}
    again = one("station", records=records, **KNOWN | given | fitted, replications=8)
    least = fastyard.scan(tmp_path).select(pl.min("misfit_h")).collect().item()
    assert again["misfit_h"] == pytest.approx(least)
    assert "reproduce" in report_findings(page)
    # A report on another output asks a question of the yard, and fits nothing.
    assert VERDICT not in fastyard.report(tmp_path, output="dwell_h").read_text()


@pytest.mark.parametrize(
    ("near", "tried", "expected"),
    [
        ([20, 30], [10, 20, 30], True),
        ([10, 20], [10, 20], False),
        ([10, 30], [10, 20, 30, 40], False),
        ([40, 41, 42, 43], list(range(100)), True),
        (["hump"], ["hump", "lead"], True),
        ([None, 6.0], [None, 6.0, 12.0], False),
    ],
)
def test_when_an_input_counts_as_determined(near, tried, expected):
    assert Fitted("x", near[0], near, tried).is_determined == expected


def delayed(records, minutes):
    return records.with_columns(pl.col("departed") + pl.duration(minutes=minutes))


ARRIVAL_DAY = (pl.col("arrived") - wagon_records.START).dt.total_days()
WAITS = {"departure_wait_min": [50, 60, 70]}
TIMES = {"inspection_min": 30, "hump_min": 25}
CANT_TELL = "The records can't tell whether at its best fit the model reproduces the yard: "


def test_an_uneven_error_does_not_pass_by_its_own_standard_error(tmp_path, records):
    uneven = delayed(records, 900 * ARRIVAL_DAY.is_between(50, 52))
    page = page_of(tmp_path, uneven, TIMES, grid=WAITS)
    findings = report_findings(page)
    assert findings.startswith(CANT_TELL + "the error in the dwell varies so much")
    assert "The fitting days alone point to a departure wait of 60 min" in findings
    assert "which is not shown to reproduce the yard" in findings
    assert [row[-1] for row in report_table(page, VERDICT)][::2] == ["can't tell"] * 2


def test_a_fit_that_misses_its_own_days_is_not_said_to_reproduce_the_yard(tmp_path, records):
    early = pl.col("arrived") < wagon_records.START + pl.duration(days=30)
    page = page_of(
        tmp_path, delayed(records, 180 * early), TIMES, grid={"departure_wait_min": [30, 60]}
    )
    findings = report_findings(page)
    assert findings.startswith(CANT_TELL + "it agrees on the")
    assert "don't take it for a measurement of the yard" in findings
    assert "a change in the yard" in page


def test_a_rejected_fit_still_names_the_inputs_that_trade_off(tmp_path, records):
    late = delayed(records.drop("humped"), 30 * (ARRIVAL_DAY > 38))
    grid = {"inspection_min": [20, 30, 40], **WAITS}
    findings = report_findings(page_of(tmp_path, late, {"hump_min": 25}, grid=grid))
    assert "can't determine the inspection time and the departure wait" in findings
    assert "fits best at" in findings and "is determined" not in findings


def test_equal_means_do_not_hide_another_distribution(tmp_path, records):
    """Every wagon is given the mean dwell of its day."""
    dwell_min = (pl.col("departed") - pl.col("arrived")).dt.total_minutes()
    mean_min = ((dwell_min * pl.col("wagons")).sum() / pl.sum("wagons")).over(ARRIVAL_DAY)
    # The first days are kept, since their departures give each track's first stock.
    change_min = (mean_min - dwell_min).round().cast(int) * (ARRIVAL_DAY > 1)
    page = page_of(tmp_path, delayed(records.drop("humped"), change_min), TRUTH)
    assert "the means agree but the distribution doesn't. The misfit" in report_findings(page)


@pytest.mark.filterwarnings("ignore:.*never departed")
@pytest.mark.parametrize("is_stuck", [pl.col("destination") == "2", pl.lit(True)])
def test_wagons_that_never_departed_count_against_the_verdict(tmp_path, records, is_stuck):
    stuck = records.with_columns(departed=pl.when(~is_stuck | (ARRIVAL_DAY < 45)).then("departed"))
    findings = report_findings(page_of(tmp_path, stuck, TIMES, grid=WAITS))
    assert findings.startswith(CANT_TELL + "too many wagons can't be compared")
    assert re.search(r"wagons, \d\d% never departed", findings)


@pytest.mark.parametrize(
    ("overdue", "long_stay", "expected"),
    [
        (0.04, 0.05, Outcome.REPRODUCES),
        (0.06, 0, Outcome.CANT_TELL),
        (0.04, 0.07, Outcome.CANT_TELL),
    ],
)
def test_overdue_wagons_and_long_stays_add_up(records, overdue, long_stay, expected):
    """Up to 5% of the wagons may be overdue, and up to 10% may be either."""
    row = one("station", records=records, **KNOWN, **TRUTH, replications=8)
    shares = {"check_overdue_share": overdue, "check_long_stay_share": long_stay}
    assert verdict_of(row | shares).outcome == expected


@pytest.mark.filterwarnings("ignore:.*no time of humping")
def test_a_part_of_the_humping_times_does_not_reject_the_truth(tmp_path, records):
    is_quick = pl.col("humped") - pl.col("arrived") < pl.duration(minutes=55)
    part = records.with_columns(humped=pl.when(is_quick).then("humped"))
    findings = report_findings(page_of(tmp_path / "truth", part, TRUTH))
    assert findings.startswith("The records can't tell") and "a biased selection" in findings
    assert "may have misled the fit" in page_of(tmp_path / "swept", part, TIMES, grid=WAITS)


@pytest.mark.parametrize(
    ("waits", "advice", "wrong"),
    [([20, 90], "values between them", "Widen"), ([100, 130], "Widen", "values between them")],
)
def test_a_rejected_fit_measures_nothing(tmp_path, records, waits, advice, wrong):
    page = page_of(tmp_path, records, TIMES, grid={"departure_wait_min": waits})
    assert "don't take it for a measurement" in report_findings(page)
    assert advice in page and wrong not in page and "point to" not in page


@pytest.mark.parametrize(
    ("hump_min", "waits", "near_count"),
    [([10, 15, 20, 25, 30], [45, 60, 75, 90], 2), ([25, 45], [10, 60, 110], 1)],
)
def test_a_coarse_axis_is_not_determined_along_a_trade_off(hump_min, waits, near_count):
    ranked = (
        pl.DataFrame({"hump_min": hump_min})
        .join(pl.DataFrame({"departure_wait_min": waits}), how="cross")
        .sort((pl.sum_horizontal(pl.all()) - 85).abs())
    )
    inputs, (total,) = fitted_inputs(ranked, ranked[:near_count], ranked.columns, False, 2)
    assert not any(item.is_determined for item in inputs)
    assert (total.low_min, total.high_min) == (85, 85)


def test_the_examples_records_are_what_its_script_invents():
    made = runpy.run_path(EXAMPLES / "records" / "invent.py")["invented_records"]()
    assert made.write_csv() == (EXAMPLES / "records" / "records.csv").read_text()
