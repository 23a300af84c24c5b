"""Arithmetic in place of a column, in the analyses and in [solve]."""

import shutil

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.analysis.results import Results
from fastyard.expressions import Expression
from support import ROOT, report_findings

TABLE = {"station": ["A", "B"], "price": [2.0, 5.0], "2030": [3, 4], "1я_цена": [7, 8]}

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    study = {
        "model": "queue",
        "table": pl.DataFrame(TABLE),
        "set": {"trains_per_day": 48, "trains": 2000},
        "grid": {"servers": [1, 2, 3], "service_min": [10, 15, 20]},
    }
    fastyard.run(study, folder, chunk_points=4)
    return folder


def calculated(out, text, end=""):
    results = Results(out)
    name = results.number_column(text, "cost") + end
    fetched = results.fetch(np.arange(results.manifest.points), [name])[name]
    assert fetched.equals(results.by_slice(lambda rows: rows.select(name))[name])
    return fetched.to_list()


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("cost = 12*wait_min + 3e2*servers", lambda w, s: 12 * w + 300 * s),
        ("servers - wait_min − 1", lambda w, s: s - w - 1),
        ("wait_min/servers/.5*3", lambda w, s: w / s * 6),
        ("-(wait_min + 2) * -servers", lambda w, s: (w + 2) * s),
        ("trains_per_day*wait_min", lambda w, s: 48 * w),
        ("trains_per_day/2", lambda w, s: 24),
        ("1/(1/(servers - 2))", lambda w, s: s - 2 or None),
        ("1/(1/((servers - 2)*-1))", lambda w, s: 2 - s or None),
        ("servers/0", lambda w, s: None),
        ("servers*1e300*1e300", lambda w, s: None),
    ],
)
def test_values(out, text, formula):
    rows = fastyard.scan(out).select("wait_min", "servers").collect().rows()
    assert calculated(out, text) == pytest.approx([formula(*row) for row in rows])


def test_errors_add_in_full(out):
    rows = fastyard.scan(out).collect()
    wait, late, wait_se, late_se = (
        rows[name + end] for end in ("", "_se") for name in ("wait_min", "share_late")
    )
    for text, error in {
        "wait_min - 5*share_late + servers": wait_se + 5 * late_se,
        "-wait_min*share_late": late * wait_se + wait * late_se,
        "wait_min/(1 + share_late)": wait_se / (1 + late) + wait * late_se / (1 + late) ** 2,
    }.items():
        assert calculated(out, text, "_se") == pytest.approx(error.to_list())


def test_labels_with_odd_names(out):
    for name in list(TABLE)[1:]:
        values = np.repeat(TABLE[name], 9)
        assert calculated(out, f"2*'{name}'") == list(2 * values)
    assert calculated(out, "1я_цена + 2030")[0] == 2037
    won = fastyard.compare(out, by="servers", limit="1*'2030'<4")
    assert won["winner"].to_list() == [1, 1, 1, None, None, None]
    assert fastyard.compare(out, by="1я_цена", cost="1*'1я_цена'")["winner"].to_list()[0] == "7"


@pytest.mark.parametrize(
    ("text", "marked", "told"),
    [
        ("2*wait_mn + 1", "wait_mn + 1", "Did you mean 'wait_min'?"),
        ("2*station", "station", "holds 'A', which is no number"),
        ("2*(load + 1", "", "closing bracket"),
        ("load)", ")", "Only + - * /"),
        ("load**2", "*2", "Only + - * /"),
        ("1,5*load", ",5*load", "1200.5"),
        ("2 load", "load", "+, -, * or /"),
        ("abs(load)", "(load)", "no functions"),
        ("load*1e999", "1e999", "too large"),
        ("x_se = load", "x_se = load", "not end in _se"),
        ("x =", "", "a column, a number"),
        ("(" * 400 + "load", "(" * 60, "Shorten it"),
    ],
)
def test_an_error_points_at_the_place(out, text, marked, told):
    for options in ({"cost": text}, {"limit": f"{text} < 5"}):
        with pytest.raises(fastyard.InputError) as error:
            fastyard.compare(out, by="servers", **options)
        first, shown, mark = str(error.value).splitlines()
        assert told in first
        assert shown[mark.index("^") :] == marked


@pytest.mark.parametrize("name", ["load", "trains_per_day", "status"])
def test_a_name_that_is_taken(out, name):
    with pytest.raises(fastyard.InputError, match="is taken"):
        fastyard.sensitivity(out, output=f"{name} = 2*servers")


def test_compare_with_a_limit_on_the_named_cost(out):
    cost = "max:profit = 100 - wait_min*price - 9*servers"
    won = fastyard.compare(out, by="servers", cost=cost, limit="profit/2 > 41")
    profit = 100 - pl.col("wait_min") * pl.col("price").cast(float) - 9 * pl.col("servers")
    best = profit.filter(profit > 82, pl.col("status") == "ok").max()
    rows = fastyard.scan(out).group_by("station", "service_min", maintain_order=True).agg(best=best)
    assert won["winner_cost"].to_list() == pytest.approx(rows.collect()["best"].to_list())
    assert 0 < won["winner"].null_count() < won.height


def test_the_report_keeps_apart_two_formulas_of_one_name(out, page_of):
    doubled = fastyard.sensitivity(out, output="cost = 2*load")
    assert doubled["effect"].to_list() == pytest.approx(
        [2 * (48 * 15 / 1440) * (1 - 1 / 3), 2 * (48 * 10 / 1440) * (1 + 1 / 2 + 1 / 3) / 3] * 2
    )
    fastyard.compare(out, by="servers", cost="cost = 100*servers", limit="cost > 150")
    said = report_findings(page_of(out))
    assert "Cost depends most on" in said
    assert "to 1.333" in said
    assert "“2 servers” in 6 of 6 futures, typically by 100" in said
    fastyard.sensitivity(out, output="cost = 2*service_min")
    assert "depends most on the service time" in report_findings(page_of(out))
    assert "depends most on the service time" not in page_of(out, output="cost = 2*servers")


def test_a_released_folder(tmp_path, page_of):
    out = shutil.copytree(ROOT / "tests/fixtures/format-1", tmp_path / "out")
    rows = fastyard.scan(out).collect()
    expected = rows["time_min"] / (rows["wagons"] * 14)
    assert calculated(out, "time_min/(wagons*wagon_length_m)") == pytest.approx(expected.to_list())
    assert "(wagons/time_min)" in page_of(out, output="wagons / time_min")
    with pytest.raises(fastyard.InputError, match="lead_length_m has no value"):
        fastyard.sensitivity(out, output="time_min/lead_length_m")


@pytest.mark.parametrize(
    ("text", "direction"),
    [("a + 2*x", 1), ("a - x/b", -1), ("a/x", -1), ("a - -3*x", 1), ("x*(a - b)", 0), ("a + b", 0)],
)
def test_direction(text, direction):
    assert Expression.read(text, "").direction("x") == direction


def test_a_title_reads_back():
    for text in ("a+b", "((a + b))", "(a)+(b)"):
        expression = Expression.read(text, "")
        assert Expression.read(expression.title, "") == expression


def solved(out, limit, **more):
    solve = {"input": "trains_per_day", "range": [1, 60], "limits": [limit]}
    fastyard.run({"model": "queue_formula", "set": {"service_min": 20}, "solve": solve} | more, out)
    return fastyard.scan(out).collect()


def test_solve_with_outputs_inputs_and_labels(tmp_path):
    limit = "spent = load*price*service_min + trains_per_day < 70"
    rows = solved(tmp_path / "out", limit, table=pl.DataFrame(TABLE))
    expected = [70 / (1 + price * 20 * 20 / 1440) for price in TABLE["price"]]
    assert rows["trains_per_day"].to_list() == pytest.approx(expected)
    assert solved(tmp_path / "none", "load/(service_min - 20) > 0")["status"][0] == "infeasible"
    with pytest.raises(fastyard.InputError, match=r"character 3: .* Did you mean 'load'"):
        solved(tmp_path / "wrong", "2*lod < 1")


def test_solve_carries_the_error(tmp_path):
    study = {"model": "queue", "set": {"service_min": 20, "trains": 500}}
    plain = solved(tmp_path / "plain", "wait_min < 8", **study)
    assert plain["trains_per_day_low"][0] < plain["trains_per_day_high"][0]
    assert solved(tmp_path / "turned", "-2*wait_min > -16", **study).equals(plain)


def test_a_solved_inputs_notes_apply(cli):
    solved("out", "2*load < 1.2", grid={"servers": [1, 2]})
    told = cli("compare", "out", "--by", "servers", "--cost", "trains_per_day/servers").stderr
    assert "prefers less trains_per_day" in told
    assert "reached the end of its range" in told
    told = cli("compare", "out", "--by", "servers", "--cost", "servers/trains_per_day").stderr
    assert "prefers less" not in told


def test_a_caveat_applies(cli):
    study = {
        "model": "yard",
        "set": {"trains_per_day": 40, "tracks": 6, "inspection_min": 20, "hump_min": 15, "days": 4},
        "grid": {"window_h": [0, 4]},
    }
    fastyard.run(study, "out")
    told = cli("compare", "out", "--by", "window_h", "--cost", "12*wagon_hours_per_day").stderr
    assert "wagon_hours_per_day leaves out" in told
