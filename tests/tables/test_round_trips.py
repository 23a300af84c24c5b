"""Random tables and logs, in every form, read back as they were or are refused."""

import contextlib
import csv
import datetime
import tempfile
from pathlib import Path

import polars as pl
from hypothesis import event, given, settings
from hypothesis import strategies as st

from books import BOOKS
from fastyard import InputError
from fastyard.tables import open_table
from fastyard.tables.logs import read_log

NAMES = st.sampled_from(
    ["Тверь", "ВАГА", "Мга", "부산", "대전", "Łódź", "007", "1,5", 'a "b"', "x;y", "A"]
)
NUMBERS = st.integers(0, 10**7).flatmap(lambda n: st.sampled_from([n, n / 10, n / 1000]))
MOMENTS = st.integers(0, 20 * 1440).map(
    lambda n: datetime.datetime(2024, 2, 20) + datetime.timedelta(minutes=n)
)
NUMBER_FORMS = [str, lambda n: str(n).replace(".", ","), lambda n: f"{n:,}".replace(",", " ")]
DATE_FORMS = ["%F", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"]
CLOCK_FORMS = ["%H:%M", "%T", "%H-%M", "%H.%M", "%I:%M %p", "%H:%M+03"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1251", "cp949", "cp1250"]


def save(draw, rows, path):
    form = draw(st.sampled_from(["text", "text", "text", "parquet", *BOOKS]))
    if form == "parquet":
        return pl.DataFrame(rows[1:], rows[0], orient="row", strict=False).write_parquet(path)
    if draw(st.booleans()):
        rows = [[i - 1 if i else "", *row] for i, row in enumerate(rows)]
    rows = [["A title"], []] * draw(st.booleans()) + rows
    if form in BOOKS:
        return BOOKS[form](path, rows, from_1904=draw(st.booleans()))
    number, mark = draw(st.sampled_from(NUMBER_FORMS)), draw(st.sampled_from(",;\t|"))
    for encoding in (draw(st.sampled_from(ENCODINGS)), "utf-8"):
        with (
            contextlib.suppress(UnicodeError),
            path.open("w", encoding=encoding, newline="") as file,
        ):
            cells = ([number(c) if isinstance(c, int | float) else c for c in row] for row in rows)
            return csv.writer(file, delimiter=mark).writerows(cells)
    return None


@contextlib.contextmanager
def saved(data, rows):
    with tempfile.TemporaryDirectory() as folder:
        save(data.draw, rows, path := Path(folder, "table"))
        try:
            yield path
        except InputError:
            event("refused")


@settings(max_examples=300)
@given(st.data(), st.lists(st.tuples(NAMES, NUMBERS), min_size=1, max_size=5), st.booleans())
def test_tables(data, rows, named):
    kept = slice(0 if named else 1, 2)
    with saved(data, [list(row[kept]) for row in [("station", "wagons"), *rows]]) as path:
        table = open_table(path, Path(), "", ["station", "wagons"])
        assert list(table.numbers(table.need("wagons"))) == [number for _, number in rows]
        assert not named or table.names(table.need("station")) == [name for name, _ in rows]


@settings(max_examples=300)
@given(
    st.data(),
    st.lists(MOMENTS, min_size=2, max_size=6),
    st.sampled_from(DATE_FORMS),
    st.sampled_from(CLOCK_FORMS),
)
def test_logs(data, moments, date, clock):
    rows = data.draw(
        st.sampled_from(
            [
                [["time"], *([at] for at in moments)],
                [["time"], *([at.strftime(f"{date} {clock}")] for at in moments)],
                [["date", "time"], *([at.strftime(date), at.strftime(clock)] for at in moments)],
            ]
        )
    )
    with saved(data, rows) as path:
        expected = [(at - datetime.datetime(1899, 12, 30)).total_seconds() for at in moments]
        assert list(read_log(path, Path(), "").times_s[""]) == sorted(expected)
