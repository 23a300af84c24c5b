"""Long files and columns are read in blocks, and give what a short one would."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from fastyard import InputError
from fastyard.tables import open_table, timestamps
from fastyard.tables.files import decoding, delimited
from fastyard.tables.moments import read_moments

NAMES = ("station", "wagons", "remark")
ROWS = ["Ховрино; 12 ;", "", "Орехово;7;два слова", ";;", "Бологое;3"] * 40


def read(path):
    table = open_table(path, Path(), "", NAMES)
    return table.headers, list(table.lines), [cells.to_list() for cells in table.cells]


def in_small_blocks(monkeypatch):
    monkeypatch.setattr(decoding, "_PIECE_BYTES", 300)
    monkeypatch.setattr(delimited, "_BLOCK_ROWS", 7)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1251", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("more", [[], ['Лянгасово;1;"a;\n' + "b\n" * 200 + '"']])
def test_blocks_give_the_same_cells_and_lines(tmp_path, monkeypatch, encoding, end, more):
    path = tmp_path / "long.csv"
    path.write_bytes(end.join(["A title", ";".join(NAMES), *ROWS, *more, *ROWS]).encode(encoding))
    whole = read(path)
    assert len(whole[1]) == 240 + len(more)
    in_small_blocks(monkeypatch)
    assert read(path) == whole


@pytest.mark.parametrize(
    ("row", "complaint"),
    [(b"a;1;;stray", "line 202: the cell 'stray' has no header"), (b"caf\xe9s;1", "line 202: the")],
)
def test_an_error_in_a_later_block_names_its_line(tmp_path, monkeypatch, row, complaint):
    path = tmp_path / "long.csv"
    path.write_bytes("\n".join([";".join(NAMES), *["a;1"] * 200, ""]).encode() + row)
    in_small_blocks(monkeypatch)
    with pytest.raises(InputError, match=complaint):
        read(path)


@pytest.mark.parametrize(
    "cells",
    [
        [
            "2024-01-31 14:05",
            "2024-01-31 14:05",
            None,
            "2024-01-31T9:00:07",
            "-",
            "2024-02-01 0:00",
        ],
        ["01/02/2024 10:00", "01/02/2024 11:00", "01/13/2024 10:00", "01/13/2024 3:15 pm"],
        ["31.01.24 23:59", "31.01.24 25:10", "31 января 2024 г. 14:05", "31.01.24 00:01"],
        ["2024-03-31 01:30+01:00", "2024-03-31 03:30+02:00", "2024-03-31 04:30+02:00"],
        [45322.25, 45322.5, None, 45322.25],
    ],
)
def test_timestamps_are_what_the_reader_of_moments_gives(monkeypatch, cells):
    monkeypatch.setattr(timestamps, "_BLOCK_ROWS", 4)
    table = open_table(pl.DataFrame({"time": cells * 3}), Path(), "", ["time"])
    day_s, clock_s, offset_s = read_moments(table, 0, may_be_empty=True)
    found = timestamps.read_timestamps(table, 0)
    np.testing.assert_array_equal(found.local_s, day_s + clock_s)
    np.testing.assert_array_equal(found.offset_s, offset_s)
