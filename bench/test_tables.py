"""Reading a large workbook, and refusing tables past their limits."""

import datetime
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from fastyard import limits
from fastyard.tables import open_table
from processes import measure
from timing import SLOW_ROUNDS, Contender

ROWS, NAMES = 50_000, ("station", "time", "trains_per_day", "service_min", "servers")


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("book") / "book.xlsx", np.random.default_rng(0)
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        (sheet := book.add_worksheet()).write_row(0, 0, NAMES)
        for row, numbers in enumerate(rng.uniform(1, 60, (ROWS, 2)).round(3).tolist(), 1):
            moment = datetime.datetime(2024, 1, 1) + datetime.timedelta(minutes=row)
            sheet.write_row(row, 0, [f"Station {row % 997}", moment, *numbers, 1 + row % 3])
    return path


def ours(path):
    table = open_table(path, Path(), "", NAMES)
    return table.names(0)[-1], table.names(1)[-1], *(table.numbers(i).sum() for i in (2, 3, 4))


def theirs(path):
    frame = pd.read_excel(path, engine="openpyxl")
    return *(str(frame[name].iloc[-1]) for name in NAMES[:2]), *(
        frame[name].sum() for name in NAMES[2:]
    )


def test_a_large_workbook(side_by_side, workbook):
    our_answer, their_answer = side_by_side(
        f"a workbook of {ROWS:,} rows, a row",
        Contender(lambda _: ours(workbook), units=ROWS),
        Contender(lambda _: theirs(workbook), "pandas with openpyxl", units=ROWS, aim=4),
        rounds=SLOW_ROUNDS,
    )
    assert their_answer == pytest.approx(our_answer)


@pytest.mark.parametrize("name", ["one row too many.csv", "too large unpacked.xlsx"])
def test_a_refusal(note, tmp_path, name):
    path = tmp_path / name
    if name.endswith("csv"):
        path.write_text(
            "station,trains_per_day,service_min\n" + f"{'x' * 40},60,17\n" * (limits.TABLE_ROWS + 1)
        )
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/worksheets/sheet1.xml", b" " * (limits.TABLE_BYTES + 1))
    code = f"import fastyard\ntry: fastyard.fit_arrivals({str(path)!r})\n"
    code += "except fastyard.InputError as error: print(error)"
    run = measure(sys.executable, "-c", code)
    assert "limit" in run.output
    note(f"refusing `{name}`: {run.seconds:.1f} s, {run.peak_mb:.0f} MB")
