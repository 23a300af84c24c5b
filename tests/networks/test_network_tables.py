"""Reading the tables of `[network]`, and finding the flows' routes."""

import itertools
import warnings

import numpy as np
import openpyxl
import polars as pl
import pytest

import fastyard
from fastyard.models.networks.routing.tracks import Tracks
from fastyard.study.file import load_study
from small_networks import EQUIPMENT, LINE, frames, random_line, write_network
from support import EXAMPLES, ROOT, one, told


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
        ("flows", "Total,,5", "line 8: the row 'Total' looks like a total, but the flows add up"),
        ("flows", "S3,S0,5", "line 5, column 'accumulation_wagon_hours': the cell is empty"),
        ("stations", "S1,1,1", "line 6: the station 'S1' is repeated"),
        (
            "links",
            "from,to,length_km\nS0,S1,5\nS2,S3,5",
            "line 3: no route leads from 'S0' to 'S2'",
        ),
        ("links", "from,to,length_km\nS0,S1,-1", "line 2, column 'length_km': length_km is -1"),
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


STATIONS = "station,accumulation_wagon_hours,saving_h\n1,500,3\n2,500,3\n3,500,3\n10,500,3\n"
FLOWS = "origin,destination,wagons_per_day\n1,3,2\n1,10,3\n2,10,10\n"


@pytest.fixture
def load(tmp_path):
    """Loads a line of four numbered stations from texts. Returns it and its tables' notes."""

    def load(model="plan", options=None, **texts):
        section = {}
        for name, text in ({"stations": STATIONS, "flows": FLOWS} | texts).items():
            file = tmp_path / f"{name}.csv"
            file.write_text(text)
            section[name] = {"file": file} | (options or {}).get(name, {})
        study = {"model": model, "network": section, "set": EQUIPMENT if model != "plan" else {}}
        with warnings.catch_warnings(record=True) as notes:
            network = load_study(study).sections["network"]
        return network, [text for note in notes if ".csv" in (text := str(note.message))]

    return load


def with_column(text, header, cell):
    top, *rows = text.splitlines()
    return "\n".join([f"{top},{header}", *(f"{row},{cell}" for row in rows)])


TABLES = {
    "stations": STATIONS,
    "flows": FLOWS,
    "links": "from,to,length_km\n1,2,5\n2,3,5\n3,10,5",
    "curves": "station,resorted_wagons,saving_h\n2,100,3",
    "trains": "plan,origin,destination\nmine,1,3",
    "chains": "plan,origin,destination,via\nMine,1,10,3.0",
}


@pytest.mark.parametrize("name", TABLES)
def test_each_table_names_its_unused_columns_unless_they_are_labels(load, name):
    texts = TABLES | {name: with_column(TABLES[name], "gauge", 1520)}
    (note,) = load("network_sim", **texts)[1]
    assert f"{name}.csv: Not used: 'gauge'" in note
    assert not load("network_sim", {name: {"labels": ["gauge"]}}, **texts)[1]


def test_classical_savings_say_that_they_read_no_equipment(load):
    stations = with_column(STATIONS, "Hump min", 20)
    (note,) = load(stations=stations)[1]
    assert "plan doesn't read equipment such as 'Hump min'" in note
    assert not load("network_sim", stations=stations)[1]


def test_a_station_that_looks_like_a_junction_has_a_note(load):
    stations = "station,accumulation_wagon_hours,saving_h,capacity_wagons\n"
    stations += "1,500,3,0\n5,500,3,0\n2,500,3,\n6,500,3,90\n3,500,3,0\n10,500,3,"
    (note,) = load(stations=stations)[1]
    assert "no flow starts or ends at '5', where" in note


def test_trains_and_chains_that_match_no_flow_have_notes(load):
    trains = "plan,origin,destination\nmine,1,3\nmine,10,2\nmine,3,2"
    chains = "plan,origin,destination,via\nmine,1,2,"
    notes = load("network_sim", trains=trains, chains=chains)[1]
    assert "line 3: no flow rides the train '10→2'." in notes[0]
    assert "line 2: there is no flow for the chain '1→2'." in notes[1]


def test_a_list_of_stops_is_not_taken_for_a_decimal_number(load):
    network, _ = load(
        "network_sim",
        stations=STATIONS.replace("\n3,", "\n0,"),
        flows="origin,destination,wagons_per_day\n1,10,5",
        trains="plan,origin,destination\nmine,1,2",
        chains='plan,origin,destination,via\nmine,1,10,"2,0"',
    )
    assert network.plans["mine"].chains == ((0, 1, 2, 3),)


def test_a_code_fence_is_no_station(load):
    assert load(stations=f"```csv\n{STATIONS}```\n")[0].names == ["1", "2", "3", "10"]


def test_the_examples_give_no_notes():
    with warnings.catch_warnings(record=True) as notes:
        for study in EXAMPLES.glob("*/study.toml"):
            load_study(study)
    assert not [str(note.message) for note in notes if "Not used" in str(note.message)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("origin;destination;wagons_per_day\n1,0;3,0;2\n1,0;10,0;3\n2,0;10,0;10", ""),
        (",3.0,10.0\n1.0,2.0,3.0\n2.0,,10.0", ""),
        (",3,10\n1,2,3\n2,,10", ""),
        (",from/to,3,10\n0,1,2,3\n1,2,,10", ""),
        ("№,from/to,3,10\n7,1,2,3\n8,2,,10", "Not used: '№'"),
        (FLOWS + "3,3,7", "stay at their station, and so need no train: 7 at '3'"),
        ("x,1,3,10\n1,4,2,3\n2,,,10", "4 at '1'"),
        (FLOWS + "Итого,,15", "own total, in the row 'Итого'"),
        ("x,3,10,All\n1,2,3,5\n2,,10,10\nAll,2,13,15", "the row 'All' and the column 'All'"),
        ("x,3,10\n1,2,3\n2,,10\nВсего прибыло,2,13", "totals, in the row 'Всего прибыло'."),
        ("x,3,10,Sent\n1,2,3,5\n2,,10,10", "totals, in the column 'Sent'."),
        (",Итого,3,10\nИтого,15,2,13\n1,5,2,3\n2,10,-,10", "the row 'Итого' and the column"),
        ("x,1,3,10,Sum\n1,4,2,3,9\n2,,,10,10", "the column 'Sum'"),
        ("x,1,3,10,Sum\n1,4,2,3,5\n2,,,10,10", "the column 'Sum'"),
    ],
)
def test_other_layouts_of_the_same_flows(load, text, words):
    network, notes = load(flows=text)
    assert network.routes == [[0, 1, 2], [0, 1, 2, 3], [1, 2, 3]]
    assert network.wagons_per_day.tolist() == [2, 3, 10]
    assert words in " ".join(notes) if words else not notes


def test_totals_may_be_rounded_as_their_flows_are(load):
    network, _ = load(flows="x,3,10,Total\n1,2.3,3.3,5.7\n2,,10,10")
    assert network.wagons_per_day.tolist() == [2.3, 3.3, 10]
    # The total is rounded too: 2.35 may be saved as 2.3 in one cell and as 2.4 in the other.
    network, _ = load(flows="x,3,10,Total\n1,2.3,,2.4\n2,,10,10")
    assert network.wagons_per_day.tolist() == [2.3, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,3,10,Total\n1,2,3,6\n2,,10,10", "line 2, column 'Total': the total is 6, but .* to 5"),
        ("x,3,10\n1,2,3\n2,,10\nTotal,2,14", "line 4, column '10': the total is 14"),
        ("x,3,100\n1,2,2\n2,4,4", "there is no station '100'"),
        ("x,3,10\n1,2,3\n2,,10\n22,2,12", "line 4: there is no station '22'"),
        ("x,3,10\n11,2,3\n2,,10\nTotal,2,13", "line 2: there is no station '11'"),
    ],
)
def test_what_is_not_plainly_a_total_is_refused(load, text, message):
    with pytest.raises(fastyard.InputError, match=message):
        load(flows=text)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_a_matrix_with_totals_as_a_russian_libreoffice_saves_it(tmp_path, kind):
    stations = pl.DataFrame({"station": [f"0010{i}" for i in (1, 2, 3, 4)]})
    flows = ROOT / "tests" / "fixtures" / "libreoffice" / f"matrix-ru.{kind}"
    study = {"network": {"stations": stations, "flows": flows}, "set": EQUIPMENT}
    with pytest.warns(fastyard.FastyardWarning, match="the row 'Итого' and the column 'Итого'"):
        network = load_study(study | {"model": "network_sim"}).sections["network"]
    assert network.summary()["flow_ends"] == [[0, 2], [0, 3], [1, 3]]
    assert network.wagons_per_day.tolist() == [70.5, 100, 130]


@pytest.mark.parametrize("seed", range(10))
def test_routes_over_links_of_no_length_are_the_best_of_all_routes(seed):
    rng = np.random.default_rng(seed)
    km = {
        pair: rng.integers(3) for pair in itertools.permutations(range(6), 2) if rng.random() < 0.4
    }
    links, lengths_km = np.array(list(km)), np.array(list(km.values()), float)
    tracks = Tracks(list("ABCDEF"), 6, np.arange(6), links, lengths_km, np.nan * lengths_km)
    ranked = {}
    for route in (way for size in range(2, 7) for way in itertools.permutations(range(6), size)):
        lengths = [km.get(link) for link in itertools.pairwise(route)]
        if None not in lengths:
            rank = (sum(lengths), lengths.count(0), route[::-1])
            ranked.setdefault((route[0], route[-1]), []).append(rank)
    for ends in itertools.permutations(range(6), 2):
        assert tracks.shortest(*ends) == (min(ranked[ends])[2][::-1] if ends in ranked else ())


def test_a_simulated_run_of_no_length_takes_a_minute():
    def running(km):
        network = frames({(0, 1): 300}, [{}] * 2, {(0, 1): km})
        row = one(
            "network_sim", network=network, line_speed_kmh=60, days=3, replications=2, **EQUIPMENT
        )
        return row["running_wagon_hours"]

    with pytest.warns(fastyard.FastyardWarning, match="A run of 0 km takes at least a minute"):
        assert running(0.0) == running(1.0) > 0


def matrix_book(path, rows, *merged):
    """Flows among four stations in a line, under these rows of headings."""
    book = openpyxl.Workbook()
    for row in (*rows, ["S0", 80, 70, 100], ["S1", None, 70, 130], ["S2", None, None, 120]):
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path / "m.xlsx")
    prices = {"accumulation_wagon_hours": 500, "saving_h": 3}
    return frames({}, [prices] * 4) | {"flows": path / "m.xlsx"}


TOP = ["S1", "S2", "S3"]


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        *(
            ([[corner, *TOP]], [])
            for corner in (
                *("to/from", "ToFrom", "Dest \\ Orig", "Назначение/Отправление", "Ст. назначения"),
                *("Станция назначения / Станция отправления", "на/из", "Wagons, to/from", "From →"),
            )
        ),
        ([["To", "From"], [None, *TOP]], ["A1:A2", "B1:D1"]),
        ([["To", "From"], [None, *TOP]], []),
        ([[None, "Станция отправления"], [None, *TOP]], ["B1:D1"]),
        ([[None, None, "From"], ["Station", *TOP]], []),
    ],
)
def test_a_matrix_headed_as_transposed_is_refused(tmp_path, rows, merged):
    with pytest.raises(fastyard.InputError, match="but a matrix has origins down its side"):
        one("plan", network=matrix_book(tmp_path, rows, *merged))


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        *(
            ([[corner, *TOP]], [])
            for corner in ("Ст. отправления", "From → To", "To →", "Вагоны на май", "из/на")
        ),
        ([["From", "To"], [None, *TOP]], ["A1:A2", "B1:D1"]),
        ([[None, "To"], [None, *TOP]], ["B1:D1"]),
        ([[None, "Flows from S0 to S3"], [None, *TOP]], []),
        ([[None, "From"], ["from/to", *TOP]], []),
    ],
)
def test_other_headings_leave_the_origins_down_the_side(tmp_path, rows, merged):
    network = matrix_book(tmp_path, rows, *merged)
    assert one("plan", network=network)["through_trains"] == ["S1→S3"]


def test_a_matrix_gives_each_note_once(tmp_path):
    network = matrix_book(tmp_path, [["from/to", *TOP]])
    book = openpyxl.load_workbook(network["flows"])
    book.active.row_dimensions[3].hidden = True
    book.save(network["flows"])
    assert told(one, "plan", network=network)[1].count("hidden rows") == 1


def test_a_caption_beside_the_rows_is_told_from_a_column_of_labels():
    network = frames({}, [{"accumulation_wagon_hours": 500, "saving_h": 3}] * 3)
    matrix = {"station": ["S0", "S1"], "S1": [80, 0], "S2": [70, 60]}
    one("plan", network=network | {"flows": pl.DataFrame({"zone": ["Б", "В"]} | matrix)})
    with pytest.raises(fastyard.InputError, match="a caption says 'To'"):
        one("plan", network=network | {"flows": pl.DataFrame({"zone": ["To", None]} | matrix)})
