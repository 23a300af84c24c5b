"""Stations, flows and arrival logs, saved as people save them, must read as a clean file does."""

import datetime
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import fastyard
from fastyard.fitting.arrivals import fit_log
from fastyard.fitting.flows import fit_counts
from support import results

START = datetime.datetime(2024, 2, 1, 0, 7)
TABLES = {
    "stations": [
        ("station", "code", "trains_per_day", "late_min"),
        ("Бологое", "007", 10.634, 1250.5),
        ("Санкт-Петербург, Сорт.", "010", 5.0, 0.25),
    ],
    "flows": [
        ("origin", "destination", "wagons_per_day"),
        ("Бологое", "007", 1250.5),
        ("007", "Тверь", 10.634),
        ("Бологое", "Тверь", 130.0),
    ],
    "log": [("station", "time")]
    + [
        (("Тверь", "007")[i % 2], START + datetime.timedelta(minutes=1000 * i + i * i))
        for i in range(24)
    ],
    "counts": [("date", "flow", "wagons")]
    + [(START.date() + datetime.timedelta(i), "Тверь", 1000.5 + i * i % 17) for i in range(20)],
}


def read(kind, path, **options):
    spec = {"file": path, **options}
    if kind == "stations":
        return results(
            {"model": "queue", "table": spec, "set": {"service_min": 60, "trains": 50}}
        ).rows(named=True)
    if kind == "flows":
        stations = path.with_name("network.csv")
        stations.write_text(
            "station,accumulation_wagon_hours,saving_h\nБологое,500,3\n007,500,3\nТверь,500,3"
        )
        return fastyard.evaluate("plan", network={"stations": stations, "flows": spec}).rows()
    return (fit_log(spec, 3) if kind == "log" else fit_counts(spec)).table.rows()


def serial(moment):
    moment = datetime.datetime.fromisoformat(str(moment))
    return (moment - datetime.datetime(1899, 12, 30)) / datetime.timedelta(1)


def as_text(
    mark=",", encoding="utf-8", number=str, moment=str, header=str, above="", between="", end="\n"
):
    def write(rows, path):
        def cell(value):
            shown = (
                number(value)
                if isinstance(value, float)
                else value
                if isinstance(value, str)
                else moment(value)
            )
            return f'"{shown}"' if mark in shown else shown

        lines = [mark.join(map(header, rows[0])), *(mark.join(map(cell, row)) for row in rows[1:])]
        path.write_bytes((above + (end + between).join(lines) + end).encode(encoding))

    return write


def as_workbook(convert=lambda value: value, above=()):
    def write(rows, path):
        book = openpyxl.Workbook()
        book.active.append(["Notes on a sheet of their own"])
        sheet = book.create_sheet("Данные")
        for row in (*above, *rows):
            sheet.append([None, *map(convert, row)])
        for cell in (
            cell
            for row in sheet
            for cell in row
            if str(cell.value).startswith("0") and str(cell.value).isdigit()
        ):
            cell.value, cell.number_format = int(cell.value), "000"
        book.save(path)

    return write


def in_two_columns(write):
    def split(rows, path):
        if rows[0][-1] == "time":
            rows = [
                ("station", "date", "time"),
                *((name, at.date(), at.time()) for name, at in rows[1:]),
            ]
        write(rows, path)

    return split


def comma(value):
    return str(value).replace(".", ",")


def russian(value):
    return f"{value:,}".replace(",", "\xa0").replace(".", ",")


def day_first(mark):
    def shown(at):
        day = f"%d{mark}%m{mark}%Y"
        return at.strftime(
            {datetime.date: day, datetime.time: "%H:%M"}.get(type(at), f"{day} %H:%M")
        )

    return shown


FORMS = {
    "byte-order mark": as_text(encoding="utf-8-sig"),
    "utf-16 with tabs": as_text("\t", "utf-16", end="\r\n"),
    "utf-16 with no mark": as_text(encoding="utf-16-be"),
    "windows-1251": as_text(encoding="cp1251"),
    "semicolons": as_text(";"),
    "decimal commas": as_text(";", number=comma),
    "quoted decimal commas": as_text(number=comma),
    "spaces in numbers": as_text(number=lambda value: f"{value:,}".replace(",", " ")),
    "commas in numbers": as_text(number=lambda value: f"{value:,}"),
    "title": as_text(above="Ведомость за февраль, 2024\n\n"),
    "excel's hint": as_text("|", above="sep=|\n"),
    "empty rows": as_text(between="\n,,\n"),
    "old line ends": as_text(end="\r"),
    "headers": as_text(header=lambda name: f" {name.upper().replace('_', '  ')} "),
    "day first": as_text(moment=day_first(".")),
    "day first with slashes": as_text(moment=day_first("/")),
    "serial dates": as_text(";", moment=lambda at: comma(serial(at))),
    "date and time apart": in_two_columns(as_text(moment=day_first("."))),
    "russian excel": in_two_columns(
        as_text(";", "cp1251", russian, day_first("."), str.title, "Отчёт;;\r\n", ";;\r\n", "\r\n")
    ),
    "xlsx": as_workbook(),
    "xlsx with a title": in_two_columns(as_workbook(above=[["Отчёт"], []])),
    "xlsx with numbers as text": as_workbook(
        lambda value: russian(value) if isinstance(value, float) else value
    ),
    "parquet": lambda rows, path: pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(path),
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(tmp_path, kind, form):
    as_text()(TABLES[kind], tmp_path / "clean.csv")
    FORMS[form](TABLES[kind], tmp_path / "saved")
    assert read(kind, tmp_path / "saved") == read(kind, tmp_path / "clean.csv")


@pytest.mark.parametrize(
    "content",
    [
        'trains_per_day,a\n"0,125",x',
        "trains_per_day;a\n0.125;x",
        "trains_per_day;a\n0.125;x\n1.250;y",
    ],
)
def test_a_leading_zero_shows_the_decimal_mark(tmp_path, content):
    """No one writes 125 as 0,125, so the delimiter's usual mark is overruled."""
    (tmp_path / "t.csv").write_text(content)
    found = [row["trains_per_day"] for row in read("stations", tmp_path / "t.csv")]
    assert found == [0.125, 1.25][: content.count("\n")]


def test_the_clean_file_itself(tmp_path):
    as_text()(TABLES["stations"], tmp_path / "t.csv")
    rows = read("stations", tmp_path / "t.csv")
    assert [tuple(row[name] for name in TABLES["stations"][0]) for row in rows] == TABLES[
        "stations"
    ][1:]


@pytest.mark.parametrize(
    ("content", "message", "option", "expected"),
    [
        (
            'trains_per_day,a\n"1,250",x',
            "line 2.*'1,250' may have decimals or thousands",
            {"decimal": "."},
            1250,
        ),
        ("trains_per_day;a\n1.250;x", "may have decimals or thousands", {"decimal": ","}, 1250),
        ("trains_per_day;late_min\n1.250;0,5", "may have decimals", {"decimal": "."}, 1.25),
        (
            "station,trains_per_day\nŁódź,5".encode("cp1250"),
            "line 2: the text is not UTF-8",
            {"encoding": "cp1250"},
            5,
        ),
        (
            "station,trains_per_day\nБологое,5".encode("koi8-r"),
            "not UTF-8",
            {"encoding": "koi8-r"},
            5,
        ),
        (
            "station,trains_per_day\nБологое,5".encode("cp866"),
            "not UTF-8",
            {"encoding": "cp866"},
            5,
        ),
        (
            "trians_per_day\n5",
            "nearly matches the input",
            {"columns": {"trains_per_day": "trians_per_day"}},
            5,
        ),
        (
            "trains_per_day,server\n5,2",
            "nearly matches the input servers",
            {"labels": ["server"]},
            5,
        ),
        (
            "trains_per_day,late_h\n5,2",
            "nearly matches the input late_min",
            {"labels": ["late_h"]},
            5,
        ),
        (
            "trains_per_day,cv arrival\n5,1",
            "nearly matches the input arrival_cv",
            {"labels": ["cv arrival"]},
            5,
        ),
        (
            "trains_per_day,sеrvеrs\n5,2",
            "nearly matches the input servers",
            {"columns": {"servers": "sеrvеrs"}},
            5,
        ),
        (
            "Поездов в сутки\n5",
            "needs trains_per_day",
            {"columns": {"trains_per_day": "поездов в сутки"}},
            5,
        ),
        (
            "trains_per_day,status\n5,open",
            "a name that is taken",
            {"columns": {"state": "status"}},
            5,
        ),
    ],
)
def test_what_is_ambiguous_is_asked_and_an_option_settles_it(
    tmp_path, content, message, option, expected
):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(fastyard.InputError, match=message):
        read("stations", tmp_path / "t.csv")
    assert read("stations", tmp_path / "t.csv", **option)[0]["trains_per_day"] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the table is empty"),
        (b"station,trains_per_day\n", "no rows"),
        (b"station,trains_per_day\n\nA,\n", "line 3, column 'trains_per_day': the cell is empty"),
        (b"station,trains_per_day\nA,5 a day", "'5 a day' is not a number"),
        (b"station,trains_per_day\nA,1 2", "'1 2' is not a number"),
        (b"station,trains_per_day\nA,NaN", "'NaN' is not a number"),
        (b"station,trains_per_day\nA,1e999", "is not a number"),
        (b"station,trains_per_day\nA,-5", "trains_per_day is -5, but must be"),
        (b"station,trains_per_day\nA,5,5", "line 2: the cell '5' has no header"),
        (b'trains_per_day,station\n5,"A\n6,B', "line 2: a quoted cell doesn't end"),
        (b"trains_per_day,Trains per day\n5,6", "2 columns are headed"),
        (b"station,trains_per_day\nA,5\nTotal,5", "line 3: the row 'Total' looks like a total"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"PAR1 cut short", "not readable Parquet"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\0", "not a text file"),
    ],
)
def test_a_broken_table_is_named_with_its_place(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(fastyard.InputError, match=f"t.csv.*{message}"):
        read("stations", tmp_path / "t.csv")


def test_two_sheets_that_fit(tmp_path):
    book = openpyxl.Workbook()
    for sheet, trains in ((book.active, 5), (book.create_sheet("2025"), 6)):
        sheet.append(["trains_per_day"])
        sheet.append([trains])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(fastyard.InputError, match="any of the sheets"):
        read("stations", tmp_path / "t.xlsx")
    assert read("stations", tmp_path / "t.xlsx", sheet="2025")[0]["trains_per_day"] == 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
def test_a_study_saved_by_notepad(cli, encoding):
    Path("станции.csv").write_text("length_m\n250")
    study = '# Проба\r\nmodel = "half_run"\r\ntable = "станции.csv"\r\n'
    study += "[set]\r\nwagons = 20\r\nspeed_kmh = 40"
    Path("s.toml").write_bytes(study.encode(encoding))
    assert results("s.toml")["norm_time_s"][0] == pytest.approx(89.7)


def test_a_duration_cell_is_not_taken_for_a_fraction_of_a_day(tmp_path):
    as_workbook()(
        [("trains_per_day", "late_min"), (5, datetime.timedelta(minutes=17))], tmp_path / "t"
    )
    with pytest.raises(fastyard.InputError, match="'00:17:00' is not a number"):
        read("stations", tmp_path / "t")


@pytest.mark.parametrize(("header", "meant"), [("weight_0", "weight_00"), ("servers", "teams")])
def test_the_nearest_input_is_the_one_meant(tmp_path, header, meant):
    (tmp_path / "t.csv").write_text(f"{header}\n2")
    with pytest.raises(fastyard.InputError, match=f"nearly matches the input {meant}\\."):
        results({"model": "yard", "table": tmp_path / "t.csv"})


def test_a_stacked_header_takes_the_form_that_the_study_names(tmp_path):
    """The lower cell alone is the study's name, and both cells together are a known one."""
    path = tmp_path / "stacked.csv"
    path.write_text("station,trains per,\n,day,night\nA,10,4\n")
    spec = {"file": path, "columns": {"service_min": "day"}}
    study = {"model": "queue_formula", "table": spec, "set": {"trains_per_day": 20}}
    assert results(study)["service_min"].to_list() == [10]
