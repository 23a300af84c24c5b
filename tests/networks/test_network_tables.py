"""Reading the tables of `[network]`, and finding the flows' routes."""

import openpyxl
import polars as pl
import pytest

import fastyard
from small_networks import LINE, frames, random_line, write_network
from support import one


@pytest.fixture
def four_stations(tmp_path):
    """Every forward flow, in six rows. The cells that no such flow needs are empty."""
    flows = random_line(4, 150, 0)[0]
    return write_network(tmp_path, flows, [500, 550, 500, ""], ["", 3, 4, ""])


def test_a_matrix_in_csv_or_xlsx_reads_as_the_list_does(tmp_path):
    flows, *prices = random_line(5, 150, 1)
    flows |= {route[::-1]: 151 - wagons for route, wagons in flows.items()}
    network = write_network(tmp_path, flows, *prices)
    listed = one("plan", network=network)
    cells = {(route[0], route[-1]): wagons for route, wagons in flows.items()}
    rows = [["Daily flows"], ["", *(f"s {j}" for j in range(5))]]
    rows += [[f"S{i}", *(cells.get((i, j), "-") for j in range(5))] for i in (4, 0, 1, 2, 3)]
    (tmp_path / "m.csv").write_text("\n".join(";".join(map(str, row)) for row in rows))
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    for name in ("m.csv", "m.xlsx"):
        assert one("plan", network=network | {"flows": tmp_path / name}) == listed


def test_routes_and_their_tie_rule(tmp_path):
    def resorted(*links):
        network = write_network(tmp_path, {(0, 3): 10, (3, 0): 20}, [500] * 4, [1] * 4, links)
        return one("plan", network=network)["resorted_wagons"]

    assert resorted((0, 2, 0.1), (2, 3, 0.2), (0, 1, 0.15), (1, 3, 0.15)) == [0, 30, 0, 0]
    assert resorted((0, 2, 1), (2, 3, 1), (0, 1, 1), (1, 3, 1.1)) == [0, 0, 30, 0]
    assert resorted((0, 2, 1), (2, 3, 1), (0, 1, 1), (1, 3, 1), (3, 1, 5)) == [0, 10, 20, 0]


@pytest.mark.parametrize(
    ("name", "addition", "message"),
    [
        ("flows", "S1,S44,5", "flows.csv, line 8: there is no station 'S44'"),
        ("flows", "S0,S2,5", r"line 8: the pair 'S0→S2' is repeated; it is also in .*line 3"),
        ("flows", "S3,S2,-5", "line 8, column 'wagons_per_day': wagons_per_day is -5"),
        ("flows", "S2,S2,5", "line 8: the flow from 'S2' ends there too"),
        ("flows", "S3,S0,5", "line 5, column 'accumulation_wagon_hours': the cell is empty"),
        ("stations", "S1,1,1", "line 6: the station 'S1' is repeated"),
        (
            "links",
            "from,to,length_km\nS0,S1,5\nS2,S3,5",
            "line 3: no route leads from 'S0' to 'S2'",
        ),
        ("links", "from,to,length_km\nS0,S1,0", "line 2, column 'length_km': length_km is 0"),
    ],
)
def test_a_wrong_row_is_named(four_stations, tmp_path, name, addition, message):
    with (tmp_path / f"{name}.csv").open("a") as file:
        file.write(addition)
    with pytest.raises(fastyard.InputError, match=message):
        fastyard.evaluate("plan", network=four_stations | {name: tmp_path / f"{name}.csv"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,wagons\nS0,S2,5\nS1,S3,7", "no column for origin"),
        ("x,S2,S9\nS0,1,2", "header of the matrix: there is no station 'S9'"),
        ("x,S2,S3\nS0,1,-2", "line 2, column 'S3': wagons_per_day is -2"),
        ("origin,destination,wagons_per_day,std\nS0,S2,5,1", "nearly matches sd"),
    ],
)
def test_flows_that_cannot_be_read(four_stations, text, message):
    four_stations["flows"].write_text(text)
    with pytest.raises(fastyard.InputError, match=message):
        fastyard.evaluate("plan", network=four_stations)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("S1", 100.0, 4.0), ("S1", 200.0, 3.0)], "row 1.*not convex"),
        ([("S9", 100.0, 2.0), ("S9", 200.0, 2.5)], "row 0.*no station"),
    ],
)
def test_a_bad_curve_names_its_row(rows, words):
    network = frames(LINE, [{"accumulation_wagon_hours": 588, "saving_h": 2}] * 5)
    curves = pl.DataFrame(rows, ["station", "resorted_wagons", "saving_h"], orient="row")
    with pytest.raises(fastyard.InputError, match=words):
        one("plan", network=network | {"curves": curves})
