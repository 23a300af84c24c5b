"""No input is ignored silently: changing one changes a result, or a note names it, never both."""

import copy
import re
import warnings

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.memory import Recent
from fastyard.models import MODELS
from fastyard.models.plans import simulated_savings
from fastyard.study.broadcast import broadcast_design
from fastyard.study.file import load_study
from small_networks import LINE, frames
from support import EXAMPLES

SMALL = {"replications": 2, "days": 2, "warmup_days": 1, "trains": 50, "warmup_trains": 5}
# These only limit a search or a wait that the small studies here finish well within.
SLACK_LIMITS = {"time_limit_s", "runout_days"}
# Where the usual trial values would be refused, slow, or too mild to show.
TRIED = {
    "precision": [0.5],
    "residual_cv": [0.2],
    "min_share": [0.1, 0.999],
    "bowl_wagons": [20],
    "outbound_wagons": [35],
    "min_wagons": [40],
    "window_h": [5],
    "window_share": [0.5],
    "window_start_h": [9],
    "hump_break_start_h": [9],
    "focus_closed_from_h": [7],
    "lead_length_m": [100],
    "tracks": [1, 3],
    "departure_tracks": [1],
    "lead_load": [0.2],
    "station_load": [0.2],
    "groups": [2],
    "days": [3],
    "warmup_days": [0],
    "review_days": [1],
    "max_wait_h": [0.2],
    "approach_trains": [0],
    "routes": [1, 2],
    "km_cost_h": [0, 5],
}

TIMES = ["01:00", "05:00", "05:20", "05:30", "13:00", "21:00"]
ARRIVALS = pl.DataFrame({"time": TIMES})
CUTS = pl.DataFrame(
    {"time": TIMES * 2, "train": list("abcdef") * 2, "destination": ["X"] * 6 + ["Y"] * 6}
).with_columns(wagons=25)
DESTINATIONS = pl.DataFrame({"destination": ["X", "Y"], "share": [1, 3], "outbound_wagons": 40})
DEPARTURES = pl.DataFrame({"time": TIMES * 2, "destination": ["X"] * 6 + ["Y"] * 6})
RECORDS = pl.concat(
    CUTS.select(
        "destination",
        "wagons",
        arrived=f"2025-03-{day:02d} " + pl.col("time"),
        departed=pl.lit(f"2025-03-{day + 1:02d} 00:30"),
    )
    for day in range(3, 16)
)
FIGURES = [{"accumulation_wagon_hours": 588, "saving_h": 2, "capacity_wagons": 200}] * 5
NETWORK = frames(LINE, FIGURES)
LINKED = frames(
    LINE, FIGURES, {(i, i + 1): 90.0 for i in range(4)}, grouped=[(0, 1, 2)], through=[(0, 3)]
)
WITH_SD = NETWORK | {"flows": NETWORK["flows"].with_columns(sd=30.0)}
LIMITED = LINKED | {"links": LINKED["links"].with_columns(capacity_trains=20)}
# The line closed into a ring. From S0 to S3 the way round by S4 is a ninth longer.
RING = frames(
    LINE,
    [own | {"capacity_wagons": 120} for own in FIGURES],
    {(i, i + 1): 90.0 for i in range(4)} | {(0, 4): 210.0},
)
RING["flows"] = WITH_SD["flows"]
SECTIONAL_TIMES = pl.DataFrame(
    [(f"S{i}", f"S{i + 1}", f"{hour:02d}:{i}0") for i in range(4) for hour in range(24)],
    ["origin", "destination", "time"],
    orient="row",
)
WITH_SHARE = NETWORK | {"flows": NETWORK["flows"].with_columns(design_share=0.8)}
EQUIPPED = {"tracks": 6, "inspection_min": 30, "network": NETWORK}
TIMETABLED = {"arrivals": ARRIVALS, "trains_per_day": None}
RECEIVING = [
    {"window_h": 3, "hump_break_h": 1, "residual_cv": 0.5},
    {"window_h": 3, "window_share": 0},
    TIMETABLED,
]
LAWS = [{"sd": 40}, {"law": "uniform", "min_share": 0.5}, {"sd_a": 0}]
# For each model, changes to its example that lead down its other paths. None removes an input.
PATHS = {
    "junction": [
        *({"variant": variant} for variant in range(1, 9)),
        {"variant": 2, "station_hump": True},
        {"variant": 6, "groups": 8},
    ],
    "flow": LAWS,
    "flow_sim": LAWS[:2],
    "yard": [*RECEIVING, {"closures": {"line": ["Mon 05:00-13:00"]}}],
    "yard_ode": RECEIVING,
    "station": [
        *RECEIVING[:2],
        {"hump_min": None, "max_wait_h": 3, "departure_min": 0},
        {"hump_min": None, "breakup": "lead", "trains_per_day": 15},
        {"destinations": 1, "outbound_wagons": 45},
        {"makeup_min": 20, "destinations": DESTINATIONS},
        {"departures": DEPARTURES, "trains_per_day": 8},
        {"departures": DEPARTURES.with_columns(cutoff_min=90, outbound_wagons=50)}
        | {"trains_per_day": 8},
        TIMETABLED | {"arrivals": CUTS, "hump_min": None, "outbound_wagons": 40},
        {"records": RECORDS, "trains_per_day": None, "days": None, "train_wagons": 50},
    ],
    "plan": [
        {"days": 0},
        {"network": WITH_SD},
        {"network": RING, "days": 0, "routes": 2, "km_cost_h": 0.005, "use_capacity": True},
        {"network": RING | {"links": RING["links"].with_columns(capacity_trains=9)}}
        | {"days": 0, "outbound_wagons": 40},
        EQUIPPED | {"days": 0, "savings": "simulated", "accumulation_scale": 0.5},
    ],
    "network_sim": [
        {"network": LINKED, "plan": "grouped", "focus": "S1", "focus_closed_h": 5}
        | {"focus_closed_from_h": 2, "outbound_wagons": 40},
        {"network": LINKED, "plan": "through", "hump_min": 20, "makeup_min": 15},
        {"network": NETWORK, "plan": "classical"},
        {"network": LIMITED, "plan": "through", "path_fill": 0.8, "swings": True, "sd_a": 2},
        {"network": WITH_SD | {"departures": SECTIONAL_TIMES.with_columns(cutoff_min=90)}}
        | {"swings": True, "cut_wagons": 1},
    ],
}
CASES = [
    pytest.param(model, path, id=f"{name}-{number}")
    for name, model in MODELS.items()
    for number, path in enumerate([{}, *PATHS.get(name, ())])
]


def run(model, inputs):
    """The results, and the words of the notes that say what has no effect."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        frame = fastyard.evaluate(model.name, **inputs)
    found = (re.match(r"inputs: (?!the )(.*) ha(s|ve) no effect", str(n.message)) for n in notes)
    return frame, {word for match in found if match for word in re.findall(r"\w+", match[1])}


def is_same(one, other):
    """Whether two rows agree, apart from the rounding of sums that are taken in another order."""
    if one.columns != other.columns:
        return False
    for left, right in zip(one.row(0), other.row(0), strict=True):
        if left != right and not (
            isinstance(left, float | list)
            and right is not None
            and left == pytest.approx(right, 1e-9)
        ):
            return False
    return True


def other_values(item, now):
    if item.choices:
        return [choice for choice in item.choices if choice != now]
    if item.kind == "bool":
        return [not now]
    tried = TRIED.get(item.name) or ([now * 1.5, now * 0.3, now * 5] if now else [0.5, 2, 20])
    tried = np.clip(np.ceil(tried) if item.kind == "int" else tried, item.low, item.high)
    return [value for value in dict.fromkeys(tried.tolist()) if value != now]


@pytest.fixture
def rough_savings(monkeypatch):
    """Simulates the savings at a few light loads only, and keeps them out of the shared cache."""
    monkeypatch.setattr(simulated_savings, "_LOADS", np.array([0.1, 0.2, 0.4, 0.6]))
    monkeypatch.setattr(simulated_savings, "_sides", Recent(4096))
    monkeypatch.setitem(simulated_savings._RUN, "replications", 2)


@pytest.fixture
def network_read_once(model, monkeypatch):
    """Reading the tables would take most of the time. Only `savings` changes how they are read."""
    if section := model.sections.get("network"):
        read = {}

        def load(raw, study):
            if (key := "savings" in study.given) not in read:
                read[key] = section.load(raw, study)
            return copy.copy(read[key])  # runs are cached by network, within one study

        monkeypatch.setitem(model.sections, "network", section._replace(load=load))


def inputs_of(model, path):
    inputs = model.example | {k: v for k, v in SMALL.items() if k in model.inputs_by_name} | path
    if model.name == "flow_sim":  # above the critical flow, where the least flow can matter
        inputs |= {"wagons_per_day": 220, "days": 20}
    return {name: value for name, value in inputs.items() if value is not None}


@pytest.mark.parametrize(("model", "path"), CASES)
def test_an_input_changes_a_result_or_gets_a_note(model, path, rough_savings, network_read_once):
    base = inputs_of(model, path)
    before, _ = run(model, base)
    with warnings.catch_warnings(action="ignore"):
        items = broadcast_design(model.name, base).model.inputs  # with the sections' choices
    silent, wrongly_noted = [], []
    for item in items:
        # One hourly weight stands for all 24.
        if item.name in SLACK_LIMITS or re.fullmatch(r"weight_(?!09)\d+", item.name):
            continue
        now = base.get(item.name, item.default)
        if model.is_section(item.name, now):
            continue
        for value in other_values(item, now):
            try:
                after, noted = run(model, base | {item.name: value})
            except fastyard.InputError:
                break  # a refusal is not silent
            changed = not is_same(before, after)
            if changed and item.name in noted:
                wrongly_noted.append(item.name)
            if changed or item.name in noted:
                break
        else:
            silent.append(item.name)
    assert (silent, wrongly_noted) == ([], [])


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_declarations_name_real_inputs(model):
    columns = (
        {*FIGURES[0], "max_through_trains", "exchange_min"} if "network" in model.sections else ()
    )
    named = {name for rule in model.no_effect for name in rule.inputs}
    assert named <= {*model.inputs_by_name, *columns}


def notes_of(study):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        load_study(study)
    return [str(item.message).partition(": ")[2] for item in notes]


YARD = {"trains_per_day": 40, "tracks": 5, "inspection_min": 30}


@pytest.mark.parametrize(
    "home",
    [
        {"grid": {"push_m": [50, 80]}},
        {"scale": {"push_m": [1, 2]}},
        {"table": pl.DataFrame({"push_m": [50, 80]})},
        {"sample": {"method": "random", "n": 3, "push_m": {"uniform": [50, 80]}}},
        {"sample": {"method": "random", "n": 3, "push_m_scale": {"uniform": [1, 2]}}},
        {"solve": {"input": "push_m", "range": [50, 80]}},
    ],
)
def test_one_note_names_the_inputs_however_they_are_given(home):
    study = {"model": "station", "set": YARD | {"hump_min": 17, "throat_m": 90}} | home
    (text,) = notes_of(study)
    assert sorted(text.split()[:3]) == ["and", "push_m", "throat_m"]
    assert text.endswith(
        "no effect, because hump_min gives the break-up time. Remove them, or remove hump_min."
    )


def test_an_input_that_counts_at_some_points_gets_no_note():
    study = {"model": "station", "set": YARD | {"push_m": 50, "headway_min": 5}}
    some = {"table": pl.DataFrame({"hump_min": [17, None]}), "grid": {"window_h": [0] * 999 + [1]}}
    assert notes_of(study | some) == []
    # The empty cell is the only row that could use push_m.
    table = pl.DataFrame({"hump_min": [17, None], "breakup": ["hump", "lead"]})
    (text,) = notes_of(study | some | {"table": table})
    assert "no effect, because hump_min gives the break-up time, or trains are broken up on" in text


def test_a_sweep_of_choices_is_told_where():
    study = {"model": "station", "set": YARD | {"alpha": 0.7}, "grid": {"breakup": "each"}}
    assert notes_of(study) == [
        "alpha has no effect where breakup is 'hump', because trains are broken up on the hump."
    ]


def test_a_scale_counts_through_the_input_that_replaces_its_own():
    study = {"model": "yard", "set": YARD | {"hump_min": 17, "residual_cv": 0.5}}
    assert notes_of(study | {"scale": {"arrival_cv": [1, 2]}}) == []


def test_a_seed_counts_if_it_draws_the_sample():
    study = {"model": "plan", "seed": 3, "network": NETWORK, "set": {"use_capacity": True}}
    assert notes_of(study)[0].startswith("seed has no effect")
    sample = {"method": "random", "n": 3, "flow_scale": {"uniform": [1, 2]}}
    assert notes_of(study | {"sample": sample}) == []


@pytest.mark.parametrize(
    ("stations", "constants", "expected"),
    [
        ([{"pull_m": 900}] * 5, {"makeup_min": 20}, "the stations' pull_m has no effect, because"),
        ([{"makeup_min": 20}] * 5, {"pull_m": 900}, "pull_m has no effect, because makeup_min"),
        ([{"makeup_min": 20}] * 4 + [{}], {"pull_m": 900}, None),
        ([{"makeup_min": 20}] * 4 + [{"pull_m": 700}], {"pull_m": 900}, "pull_m has no effect,"),
        ([{"teams": 2}] * 5, {"teams": 3}, "teams has no effect, because every station has its"),
        (
            [{"pull_m": 900}] * 4 + [{"pull_m": 900, "makeup_min": 20}],
            {},
            "the stations' pull_m has no effect at 'S4', because makeup_min",
        ),
        ([{"capacity_wagons": 99}] * 5, {}, "the stations' capacity_wagons has no effect"),
    ],
)
def test_the_columns_of_a_networks_stations(stations, constants, expected):
    constants = {"tracks": 6, "inspection_min": 30} | constants
    notes = notes_of({"model": "network_sim", "network": frames(LINE, stations), "set": constants})
    assert [text[: len(expected or "")] for text in notes] == ([expected] if expected else [])


CURVES = pl.DataFrame({"station": ["S1"], "resorted_wagons": [900], "saving_h": [2]})


@pytest.mark.parametrize(
    ("model", "inputs", "subject", "counting"),
    [
        ("network_sim", {"network": LINKED}, "the table of trains", {"plan": "through"}),
        (
            "network_sim",
            {"network": NETWORK | {"curves": CURVES}},
            "the table of curves",
            {"plan": "classical"},
        ),
        ("network_sim", {"network": WITH_SD}, "the flows' sd", {"network": NETWORK}),
        ("network_sim", {"network": WITH_SD}, "the flows' sd", {"swings": True}),
        (
            "network_sim",
            {
                "network": LINKED
                | {"departures": SECTIONAL_TIMES.with_columns(plan=pl.lit("through"))}
            },
            "the table of departures",
            {"plan": "through"},
        ),
        (
            "network_sim",
            {"network": WITH_SD, "plan": "classical"},
            "the flows' sd",
            {"design_flow": "maximum"},
        ),
        ("network_sim", {"network": WITH_SHARE}, "the flows' design_share", {"plan": "classical"}),
        ("plan", {"network": WITH_SHARE, "design_share": 2}, "design_share", {"network": NETWORK}),
        (
            "station",
            TIMETABLED | {"arrivals": CUTS, "destinations": DESTINATIONS},
            "the shares of [destinations]",
            {"arrivals": ARRIVALS},
        ),
    ],
)
def test_a_table_that_has_no_effect(model, inputs, subject, counting):
    def is_noted(path):
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            broadcast_design(model, inputs_of(MODELS[model], path))
        return any(f"{subject} ha" in str(item.message) for item in notes)

    assert is_noted(inputs)
    assert not is_noted(inputs | counting)


def test_the_examples_have_no_needless_note():
    noted = {
        path.parent.name: notes for path in EXAMPLES.glob("*/*.toml") if (notes := notes_of(path))
    }
    # In turn: a day's best plan ignores the limits, the fitted arrivals are very regular,
    # recovery_h leaves out the bars, and a detour can open a train between neighbours.
    assert sorted(noted) == ["formation-plan", "junction-fitted", "network-failures", "routes"]
