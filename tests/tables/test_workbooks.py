"""What a workbook shows is what is read."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

import fastyard
from books import BOOKS, Special
from fastyard import limits
from fastyard.tables import open_table
from fastyard.tables.logs import read_log
from support import ROOT, results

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


# LibreOffice Calc saved these, with an English and with a Russian interface.
SAVED = ROOT / "tests" / "fixtures" / "libreoffice"


def columns(file, names, **options):
    table = open_table({"file": file, **options}, Path(), "", names)
    return {header: table.text(i).to_list() for i, header in enumerate(table.headers)}


@pytest.mark.parametrize(
    "name", ["en.xlsx", "en.ods", "en.xls", "ru.xlsx", "ru.ods", "ru.xls", "ru-1904.ods"]
)
def test_one_sheet_as_libreoffice_saves_it_in_each_format_and_language(name):
    days = [f"2024-02-{day:02d}" for day in (1, 2, 13, 14)]
    clocks = ["06:30:00", "00:00:00", "23:59:20", "23:05:00"]
    assert columns(SAVED / f"arrivals-{name}", ["date", "time"], sheet="прибытие") == {
        "station": ["Тверь", "Бологое", "Тверь", "Луга"],
        "date": days,
        "time": ["06:30:00", "00:00:00", "25:30:00", "23:05:00"],
        "moment": [f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)],
        "code": ["01234", "00007", "60000", "00042"],
        "wagons": ["1250.5", "10.634", "0.125", "0"],
        "loaded": ["true", "false", "true", "false"],
        "sd": ["#DIV/0!", "#NUM!", "#N/A", "20"],
    }


def repack(source, target, change):
    """Copy an archive, with each part's name and content passed through `change`."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(change(name.encode()).decode(), change(old.read(name)))


@pytest.mark.parametrize(("shown", "read"), [("#ZAHL!", "#ERROR!"), ("Fehler:502", "Err:502")])
def test_an_error_in_any_other_language_is_refused(file, shown, read):
    repack(SAVED / "arrivals-en.ods", file, lambda part: part.replace(b"#DIV/0!", shown.encode()))
    table = open_table(file, Path(), "", ["date", "time", "sd"])
    with pytest.raises(fastyard.InputError, match=f"row 4, column 'sd': .* error {read}"):
        table.names(table.need("sd"))


@pytest.mark.parametrize(
    ("old", "new"), [(b"xl/", b"book/"), (b"xl/", b""), (b"sharedStrings.xml", b"texts.xml")]
)
def test_an_xlsx_file_may_keep_its_parts_anywhere(file, old, new):
    repack(SAVED / "arrivals-en.xlsx", file, lambda part: part.replace(old, new))
    assert columns(file, ["date", "time"]) == columns(SAVED / "arrivals-en.xlsx", ["date", "time"])


@pytest.mark.parametrize(
    ("number_format", "shown"),
    [
        ("[$-409]000000", "001234"),
        ("##00000_ ;-0", "01234"),
        ("[Blue]00000", "01234"),
        ('"0"0', "01234"),
        ("#,##0", "1234"),
        ("00000.0", "1234"),
    ],
)
def test_formats_that_show_leading_zeros(file, number_format, shown):
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["station", 1234], book.add_format({"num_format": number_format}))
    assert columns(file, [])["station"] == [shown]


@pytest.mark.parametrize("kind", ["merged", "not merged", "csv"])
@pytest.mark.parametrize(
    ("upper", "lower", "headers"),
    [
        ("station,Arrivals,", ",date,time", "station,date,time"),
        ("station,tracks,Hump,", ",,min,cv", "station,tracks,Hump min,Hump cv"),
        ("station,In,,Out,", ",date,time,date,time", "station,In date,In time,Out date,Out time"),
        ("station,tracks,Departure,", ",,tracks,time", "station,tracks,Departure tracks,time"),
    ],
)
def test_a_header_over_two_rows(file, kind, upper, lower, headers):
    upper, lower, headers = (text.split(",") for text in (upper, lower, headers))
    rows = [["A title"], upper, lower, list("12345")[: len(upper)]]
    if kind == "csv":
        file.write_text("\n".join(map(",".join, rows)))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([cell or None for cell in row])
        for i, letter in enumerate("ABCDE"[: len(upper)] if kind == "merged" else ""):
            if not (upper[i] and lower[i]):
                book.active.merge_cells(
                    f"{letter}2:{letter}3" if upper[i] else f"{'ABCD'[i - 1]}2:{letter}2"
                )
        book.save(file)
    names = ["date", "time", "tracks", "hump_min", "hump_cv", "departure_tracks"]
    assert columns(file, names) == {header: [str(i)] for i, header in enumerate(headers, 1)}


def test_a_box_of_remarks_beside_the_header_takes_no_rows(file):
    book = openpyxl.Workbook()
    for row in ([*HEADER, None, "Checked in May"], ["A", 5, 1], ["B", 6, 1]):
        book.active.append(row)
    book.active.merge_cells("E1:F3")
    book.save(file)
    assert columns(file, HEADER)["station"] == ["A", "B"]
