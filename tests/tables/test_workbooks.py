"""What a workbook shows is what is read."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

import fastyard
from books import BOOKS, Special
from fastyard import limits
from fastyard.tables import open_table
from fastyard.tables.logs import read_log
from support import results

DAY = datetime.date(2024, 5, 6)
MIDNIGHT_S = 45_418 * 86_400
HEADER = ["station", "trains_per_day", "arrival_cv"]
every_book = pytest.mark.parametrize("write", BOOKS.values(), ids=BOOKS)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "book"


def stations(file):
    return results({"model": "queue_formula", "table": file, "set": {"service_min": 17}})[
        HEADER
    ].rows()


@every_book
def test_merged_cells_codes_and_formulas(write, file):
    rows = [
        [Special("code", 7), Special("merged", 10.634), 0],
        ["B", None, Special("formula", 0.5)],
    ]
    write(file, [["A title"], [], HEADER, *rows])
    assert stations(file) == [("007", 10.634, 0), ("B", 10.634, 0.5)]


@every_book
@pytest.mark.parametrize("column", range(3))
def test_an_error_cell_is_refused_where_it_is_used(write, file, column):
    row = ["B", 5, 1]
    row[column] = Special("error")
    write(file, [HEADER, ["A", 5, 1], row])
    with pytest.raises(fastyard.InputError, match=f"row 3, column '{HEADER[column]}'.*#N/A"):
        stations(file)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "no value"])
def test_a_formula_that_was_never_calculated(kind, file):
    if kind in BOOKS:
        BOOKS[kind](file, [HEADER, ["A", 5, 1], ["B", 5, Special("uncalculated")]])
    else:
        book = openpyxl.Workbook()
        for row in (HEADER, ["A", 5, 1], ['=A2&"2"', "=B2", "=C2"]):
            book.active.append(row)
        book.save(file)
    with pytest.raises(fastyard.InputError, match=r"cell [BC]3: its formula was never calculated"):
        stations(file)


def test_in_xls_such_a_formula_can_only_be_suspected(file):
    BOOKS["xls"](file, [HEADER, ["A", 5, 1], [Special("uncalculated")] * 3])
    with pytest.warns(fastyard.FastyardWarning, match="A3, B3"):
        stations(file)


@every_book
def test_hidden_rows_count_with_a_note(write, file):
    write(file, [HEADER, ["A", 5, 1], ["B", 6, 1], []], hidden=[2, 3])
    with pytest.warns(fastyard.FastyardWarning, match=r"hidden rows .*: 3\."):
        assert len(stations(file)) == 2


@every_book
@pytest.mark.parametrize("from_1904", [False, True])
def test_times_at_and_past_midnight(write, file, from_1904):
    clocks = [0, 20 / 24, 1 - 3e-8, 1, 25.5 / 24]
    write(
        file,
        [
            ["date", "time", "unused"],
            *([DAY, Special("clock", at), Special("error")] for at in clocks),
        ],
        from_1904=from_1904,
    )
    assert list((read_log(file, Path(), "").times_s[""] - MIDNIGHT_S) / 3600) == [
        0,
        20,
        24,
        24,
        25.5,
    ]
    start = datetime.datetime(2024, 5, 6)
    write(
        file, [["time"], *([start + datetime.timedelta(at)] for at in clocks)], from_1904=from_1904
    )
    assert list((read_log(file, Path(), "").times_s[""] - MIDNIGHT_S) / 3600) == [
        0,
        20,
        24,
        24,
        25.5,
    ]


def test_an_unformatted_serial_follows_the_workbooks_calendar(file):
    BOOKS["xlsx"](file, [["time"], [45_418.5 - 1462]], from_1904=True)
    assert read_log(file, Path(), "").times_s[""][0] == MIDNIGHT_S + 43_200


@every_book
@pytest.mark.parametrize("day", [DAY, 45_418])
def test_dates_alone_are_no_times(write, file, day):
    write(file, [["arrival"], [day], [day]])
    with pytest.raises(fastyard.InputError, match=r"row 2.*has no time of day"):
        read_log(file, Path(), "")


def test_a_far_stray_cell_is_named(file):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "station", "x"
    book.save(file)
    with pytest.raises(fastyard.InputError, match="as far as XFD1048576"):
        stations(file)


def test_tables_past_their_limits_are_refused_unread(file, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 100)
    monkeypatch.setattr(limits, "TABLE_BYTES", 10_000)
    file.write_text("A title\nstation,x\n" + "A,1\n" * 100 + "\n\n")
    assert open_table(file, Path(), "", ["station"]).rows == 100
    monkeypatch.setattr("fastyard.tables.opening.read_bytes", None)
    file.write_text("A title\nstation,x\n" + "A,1\n" * 100 + "A,1")
    with pytest.raises(fastyard.InputError, match="over 100 rows"):
        open_table(file, Path(), "", ["station"])
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", " " * 10_001)
    with pytest.raises(fastyard.InputError, match="too large"):
        open_table(file, Path(), "", ["station"])
