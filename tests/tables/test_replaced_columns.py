"""A study sweeps or sets an input of which its table holds today's value."""

import re
import tomllib

import polars as pl
import pytest

import fastyard
from support import results, told

TODAY = {"station": ["North"], "trains_per_day": [30], "Servers": [5], "Service min": [20]}
SWEEP = {"model": "queue_formula", "grid": {"servers": [1, 2]}}


def swept(cells=TODAY, **options):
    return results(SWEEP | {"table": {"file": pl.DataFrame(cells), **options}})


def with_header(header):
    return {header if name == "Servers" else name: cells for name, cells in TODAY.items()}


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("Servers", {"labels": ["Servers"]}),
        ("Servers", {"labels": ["servers"]}),
        ("Servers", {"columns": {"servers_today": "Servers"}}),
        ("Crews", {"columns": {"servers": "Crews"}, "labels": ["Crews"]}),
    ],
)
def test_the_tables_value_becomes_a_label(header, options):
    rows, notes = told(swept, with_header(header), **options)
    assert rows.select("servers", "servers_today").rows() == [(1, "5"), (2, "5")]
    assert rows["load"].to_list() == pytest.approx([600 / 1440, 300 / 1440])
    assert not notes


def test_a_header_that_is_near_a_swept_input_is_a_label():
    rows, notes = told(swept, with_header("Servers today"))
    assert rows["servers_today"].to_list() == ["5", "5"]
    assert "only carried into the results: 'Servers today'" in notes


def test_a_listed_column_remains_the_input_if_nothing_replaces_it():
    table = {"file": pl.DataFrame(TODAY), "labels": ["Servers"]}
    assert results({"model": "queue_formula", "table": table})["servers"].to_list() == [5]


def test_one_error_gives_a_line_that_mends_every_column(tmp_path):
    pl.DataFrame(TODAY).write_csv(tmp_path / "yards.csv")
    study = SWEEP | {"table": str(tmp_path / "yards.csv"), "set": {"service_min": 12}}
    with pytest.raises(fastyard.InputError, match="given twice") as refusal:
        results(study)
    line = re.search(r"table = \{.*\}", str(refusal.value))[0]
    rows = results(study | tomllib.loads(line))
    assert rows.select("service_min_today", "servers_today").row(0) == ("20", "5")
    assert rows["load"][0] == pytest.approx(30 * 12 / 1440)


def test_a_drawn_input_is_pointed_to_its_scale():
    sample = {"method": "lhs", "n": 2, "trains_per_day": {"uniform": [20, 40]}}
    with pytest.raises(fastyard.InputError, match="draw trains_per_day_scale instead"):
        results({"model": "queue_formula", "table": pl.DataFrame(TODAY), "sample": sample})


def test_a_new_name_near_another_input_is_refused_with_a_fix_that_works():
    options = {"columns": {"arrival_cv_2020": "Servers"}}
    with pytest.raises(fastyard.InputError, match=r"'arrival_cv'\? .* = \['arrival_cv_2020'\]"):
        swept(**options)
    assert swept(**options, labels=["arrival_cv_2020"])["arrival_cv_2020"][0] == "5"
