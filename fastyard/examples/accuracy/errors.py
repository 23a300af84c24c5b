"""Prints the errors of the formulas and equations against simulation: `python errors.py`."""

import tempfile
import tomllib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import fastyard

HERE = Path(__file__).parent
STUDY: dict[str, Any] = tomllib.loads((HERE / "study.toml").read_text())
STUDY["table"] = HERE / "layouts.csv"


def yard_errors() -> pl.DataFrame:
    """The relative error of yard_ode's mean dwell at each point of the study."""
    frames = []
    for model in ("yard", "yard_ode"):
        with tempfile.TemporaryDirectory() as out:
            fastyard.run(STUDY | {"model": model}, out)
            frames.append(fastyard.scan(out).collect())
    error = frames[1]["dwell_min"] / frames[0]["dwell_min"] - 1
    return frames[0].select("window_h", load="trains_per_day_scale", error=error)


def stages(load: float) -> dict[str, Any]:
    per_day, servers = (axis.ravel() for axis in np.meshgrid([30, 60, 100], [1, 2, 3]))
    return {
        "trains_per_day": per_day,
        "servers": servers,
        "service_min": load * 1440 * servers / per_day,
    }


def formulas(given: dict[str, Any]) -> pl.DataFrame:
    # The notes would only warn of the errors that are measured here.
    with warnings.catch_warnings(action="ignore", category=fastyard.FastyardWarning):
        return fastyard.evaluate("queue_formula", **given)


def variation_errors(cv: float) -> dict[str, Any]:
    errors = {}
    for load in (0.5, 0.8):
        given = stages(load) | {"arrival_cv": cv}
        formula = formulas(given)
        steady = fastyard.evaluate("queue", **given, trains=100_000, warmup_trains=10_000)
        for name in ("wait_min", "wait_klb_min"):
            errors[f"`{name}`, load {load}"] = formula[name] / steady["wait_min"] - 1
    return errors


def formula_errors(load: float) -> dict[str, Any]:
    """Relative errors for 30 to 100 trains a day and 1 to 3 servers, at the default variation."""
    given = stages(load)
    per_day = given["trains_per_day"]
    formula = formulas(given)
    day = fastyard.evaluate("queue", **given, trains=per_day, warmup_trains=0, replications=8000)
    steady = fastyard.evaluate("queue", **given, trains=200_000, warmup_trains=20_000)
    return {
        "`wait_min`, steady": formula["wait_min"] / steady["wait_min"] - 1,
        "`wait_min`, first day": formula["wait_min"] / day["wait_min"] - 1,
        "`wait_klb_min`, steady": formula["wait_klb_min"] / steady["wait_min"] - 1,
        "`queue_fit_trains`, first day": formula["queue_fit_trains"] / day["queue_trains"] - 1,
    }


def spread(errors: pl.Series) -> str:
    values = errors.drop_nulls().to_numpy()
    if not values.size:
        return "none"
    low, median, high = (round(100 * value) for value in np.quantile(values, [0, 0.5, 1]))
    return f"{median:+d}% ({low:+d} to {high:+d})"


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, ["---"] * len(header), *rows))


def table() -> str:
    yards, rows = yard_errors(), []
    for load in STUDY["scale"]["trains_per_day"]:
        errors = formula_errors(load)
        for window_h, title in ((0, "`yard_ode`"), (3, "`yard_ode`, window")):
            errors[title] = yards.filter(load=load, window_h=window_h)["error"]
        rows.append([f"{load:g}", *map(spread, errors.values())])
    by_cv = {cv: variation_errors(cv) for cv in (0.3, 0.5, 0.8, 1, 1.2, 1.5, 2)}
    cv_rows = [[f"{cv:g}", *map(spread, found.values())] for cv, found in by_cv.items()]
    medians = [np.median(np.abs(yards.filter(window_h=hours)["error"])) for hours in (0, 3)]
    return (
        markdown(["load", *errors], rows)
        + (
            f"\nThe median size of `yard_ode`'s error is {medians[0]:.1%} with no window and "
            f"{medians[1]:.1%} with one.\n\n"
        )
        + markdown(["`arrival_cv`", *by_cv[1]], cv_rows)
    )


if __name__ == "__main__":
    print(table())
