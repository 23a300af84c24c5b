"""Names are matched in any spelling, and columns that match no name are told of."""

import warnings
from pathlib import Path

import polars as pl
import pytest

import fastyard
from fastyard.names import name_key
from fastyard.study.file import load_study
from fastyard.tables import open_table
from small_networks import EQUIPMENT, LINE, frames
from support import results, told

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


def test_a_value_of_where_that_no_row_has():
    with pytest.warns(fastyard.FastyardWarning, match="where lists 3, which no row has"):
        tell(["station", "year"], where={"year": [1, 3]})


def test_true_is_kept_however_a_spreadsheet_saves_it():
    frame = pl.DataFrame({"loaded": ["TRUE", "0", "1", "ИСТИНА", "ЛОЖЬ"]})
    table = open_table({"file": frame, "where": {"loaded": True}}, Path(), "", NAMES)
    assert table.lines == [0, 2, 3]


def test_a_studys_table_names_the_figures_that_are_no_input():
    frame = pl.DataFrame(
        {"trains_per_day": [5], "Бригады": [2], "code": ["007"], "region": ["North"], "year": [1]}
    )
    table = {"file": frame, "labels": ["year"]}
    with pytest.warns(fastyard.FastyardWarning, match=r"into the results: 'Бригады'\. Under"):
        load_study({"model": "queue", "table": table, "set": {"service_min": 17}})


def test_a_studys_table_may_spell_a_station_its_own_way():
    study = {"model": "network_sim", "network": frames(LINE, [{}] * 5), "set": EQUIPMENT}
    design = load_study(study | {"table": pl.DataFrame({"focus": ["s 3", "S1"]})})
    assert design.columns["focus"].tolist() == [3, 1]


def test_a_label_keeps_a_name_that_an_output_took_later():
    table = pl.DataFrame({"wagons": [20, 50], "push_time_min": ["short", "long"]})
    study = {"model": "sorting", "table": table, "set": {"cuts": 10, "speed_kmh": 15}}
    frame, notes = told(results, study)
    assert frame["push_time_min"].to_list() == ["short", "long"]
    assert frame["pull_time_min"].min() > 0
    assert "own column push_time_min, so the output of that name is left out" in notes
