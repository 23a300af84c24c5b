"""Reading a network's departures, closures, capacities and due times."""

import pytest

import fastyard
from small_networks import EQUIPMENT
from support import one, told

TABLES = {
    "stations": "station,closed\nA,\nB,03:00-04:00\nC,\n",
    "flows": "origin,destination,wagons_per_day,due_h\nA,B,40,12\nA,C,50,\nC,A,30,40\n",
    "links": "from,to,length_km,capacity_trains,closed\nA,B,90,20,\nB,C,120,,10:00-14:00\n",
    "trains": "plan,origin,destination\nthrough,A,C\n",
    "departures": "origin,destination,time,plan\nA,B,06:00,\nA,B,18:00,\nA,C,09:00,through\n",
}


@pytest.fixture
def row_with(tmp_path):
    """Runs the tables, with a piece of text replaced in one of them."""

    def run(table=None, old="", new="", **inputs):
        for name, text in TABLES.items():
            assert name != table or old in text
            (tmp_path / f"{name}.csv").write_text(text.replace(old, new) if name == table else text)
        network = {name: tmp_path / f"{name}.csv" for name in TABLES}
        inputs = EQUIPMENT | {"plan": "through", "days": 7, "replications": 2} | inputs
        return one("network_sim", network=network, **inputs)

    return run


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("departures", "A,B,18", "C,A,18", "line 3: the plan 'through' has no train from 'C' to"),
        ("departures", "A,B,18", "A,D,18", "line 3: there is no station 'D'"),
        ("departures", "through", "thruogh", "line 4: there is no plan 'thruogh'. Did you mean"),
        ("links", "10:00-14:00", "00:00-24:00", "line 3, column 'closed': .* the link no open"),
        ("links", "10:00-14:00", '"06:00-18:00, 17:00-07:00"', "line 3, .* the link no open"),
        ("stations", "03:00-04:00", "00:00-24:00", "line 3, column 'closed': .* the hump no open"),
        ("links", "120,,", "120,0,", r"line 3, column 'capacity_trains': .*labels = \['capacity"),
        ("links", "90,20,", "90,20,9-12", r"line 2, column 'closed': .*labels = \['closed'"),
        ("flows", "40,12", "40,noon", r"line 2, column 'due_h': .*labels = \['due_h'"),
    ],
)
def test_a_wrong_row_is_named(row_with, table, old, new, message):
    with pytest.raises(fastyard.InputError, match=f"{table}.csv, {message}"):
        row_with(table, old, new)


def test_a_row_of_another_plan_applies_only_there(row_with):
    assert row_with()["timetable_load"][0] == pytest.approx(50 / 50)
    assert told(row_with, plan="sectional")[0]["timetable_load"][0] == pytest.approx(90 / 100)
    with pytest.raises(fastyard.InputError, match="line 4: the plan 'sectional' has no train"):
        row_with("departures", "through", "", plan="sectional")


def test_a_break_that_fills_a_humps_open_time(row_with):
    closed = "stations", "03:00-04:00", "02:00-24:00"
    with pytest.raises(fastyard.InputError, match="at 'B', the column closed and the daily"):
        row_with(*closed, hump_break_h=2)
    assert row_with(*closed, hump_break_h=[2, 1])["status"] == "infeasible"


@pytest.mark.parametrize(
    ("table", "old", "new", "lacking"),
    [
        ("links", "90,20", "90,many", "link_load"),
        ("flows", "12\nA,C,50,\nC,A,30,40", "noon\nA,C,50,\nC,A,30,late", "on_time_share"),
    ],
)
def test_a_column_that_cannot_be_read_is_noted_and_left_out(row_with, table, old, new, lacking):
    row, notes = told(row_with, table, old, new)
    assert lacking in row_with()
    assert lacking not in row
    assert f"{table}.csv, line 2" in notes


def test_a_column_that_partly_reads_can_be_declared_a_label(tmp_path):
    network = {name: tmp_path / f"{name}.csv" for name in ("stations", "flows", "links")}
    for name, path in network.items():
        path.write_text(TABLES[name].replace("120,,", "120,single,"))
    network["links"] = {"file": network["links"], "labels": ["capacity_trains"]}
    assert "link_load" not in one("network_sim", network=network, **EQUIPMENT, replications=2)
