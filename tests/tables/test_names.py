"""Names are matched in any spelling, and columns that match no name are told of."""

import warnings
from pathlib import Path

import polars as pl
import pytest

import fastyard
from fastyard.tables import open_table
from fastyard.tables.names import name_key

NAMES = ["station", "wagons", "cutoff_min"]


@pytest.mark.parametrize("spelling", ["101.0", "101,0", " 101.00"])
def test_a_code_saved_as_a_decimal_number_is_the_same_name(spelling):
    assert name_key(spelling) == name_key("101")


@pytest.mark.parametrize(
    "names", [("101.5", "101"), ("1.10", "1.1"), ("1,000", "1"), ("007", "7"), ("K1.0", "K1")]
)
def test_other_names_with_digits_stay_apart(names):
    assert name_key(names[0]) != name_key(names[1])


def tell(headers, **options):
    frame = pl.DataFrame({header: [1, 2] for header in headers})
    table = open_table({"file": frame, **options}, Path(), "cuts", NAMES)
    table.tell_of_unused(map(table.find, NAMES), NAMES)


def test_one_note_names_the_unused_columns_and_what_they_may_be():
    with pytest.warns(fastyard.FastyardWarning) as notes:
        tell(["station", "wagons", "owner", "Cutoff, h", "wagon"])
    assert [str(note.message) for note in notes] == [
        "cuts: Not used: 'owner', 'Cutoff, h', 'wagon'. If 'Cutoff, h' is cutoff_min, write "
        "columns = { cutoff_min = 'Cutoff, h' }. To hear no more of a column, list it as in "
        "labels = ['owner']."
    ]


def test_labels_filters_and_row_numbers_need_no_note():
    with warnings.catch_warnings(record=True) as notes:
        tell(["Unnamed: 0", "station", "owner", "year"], labels=["Owner"], where={"year": 1})
    assert not notes
