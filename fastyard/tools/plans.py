"""Computes a study's formation plans in memory, and saves them as tables."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from ..engine.frames import compute_frame
from ..errors import InputError, note, option, quote
from ..models.batch import Batch
from ..models.networks.formation import Formation, Leg
from ..models.networks.listed_plans import OWN_PLANS
from ..models.networks.routing.tracks import Tracks
from ..models.plans.point import plan_point
from ..store.saving import write_failure
from ..store.spreadsheets import check_target, write_spreadsheet
from ..study.design import Design
from ..study.file import Study, load_study

_MOST_POINTS = 20


def plan(
    study: Study,
    *,
    save: str | os.PathLike[str] | None = None,
    name: str = "saved",
    overwrite: bool = False,
) -> pl.DataFrame:
    """Return the results of a small study of the model `plan`, without writing a result folder.

    `save` is a folder for trains.csv and chains.csv, which `network_sim` takes under `[network]`.
    The plan in them is called `name`, with the point's number after it if there are several.
    """
    return work_out(study, save, name, overwrite)[1]


def work_out(
    study: Study, save: str | os.PathLike[str] | None, name: str, overwrite: bool
) -> tuple[Design, pl.DataFrame, list[dict[str, Any]]]:
    """Do the work of `plan`. Return the design, the results and each row of `plan_point`."""
    design = load_study(study)
    source = "study" if isinstance(study, Mapping) else study
    if design.model_name != "plan":
        raise InputError(f"{source}: the model is {design.model_name}, not plan. Use `run`.")
    if design.points > _MOST_POINTS:
        raise InputError(
            f"{source}: the study has {design.points:,} points, and the limit here is "
            f"{_MOST_POINTS}. Use `run`."
        )
    if not isinstance(name, str) or not name.strip() or name in OWN_PLANS:
        raise InputError(
            f"{option('name')} is {quote(name)}, which no listed plan may be called. "
            "Choose another."
        )
    files = [] if save is None else [Path(save, f"{table}.csv") for table in ("trains", "chains")]
    for file in files:
        if file.parent.exists():
            check_target(file, overwrite)
    network = design.sections["network"]
    plans: dict[str, Formation] = {}
    rows: dict[int, dict[str, Any]] = {}

    def solve(number: int, point: dict[str, float]) -> dict[str, Any]:
        row = rows[number] = plan_point(network, point)
        if files and "formation" in row:
            title = row["saved_as"] = f"{name}_{number}" if design.points > 1 else name
            plans[title] = row["formation"]()
        elif files:
            note(f"Point {number} has no plan to save.")
        return row

    def compute(batch: Batch) -> dict[str, Any]:
        return batch.point_by_point(solve, design.model.output_names)

    frame = compute_frame(design, 0, design.points, compute)
    if plans:
        _save(plans, network.tracks, files)
    return design, frame, [rows[i] for i in range(design.points)]


def _save(plans: dict[str, Formation], tracks: Tracks, files: list[Path]) -> None:
    """Write the plans to trains.csv and chains.csv.

    Trains between neighbours are listed too, so that a plan with no through trains still has rows.
    """
    names = tracks.names

    def row_of(title: str, legs: list[Leg]) -> tuple[str | None, ...]:
        route = [legs[0].start]
        for leg in legs:
            route += (leg.detour or tracks.shortest(leg.start, leg.end))[1:]
        between = tracks.spelt([leg.start for leg in legs[1:]]) or None
        return title, names[route[0]], names[route[-1]], between, tracks.spelt(route)

    trains = [row_of(title, [leg]) for title, found in plans.items() for leg in found.legs]
    chains = [row_of(title, legs) for title, found in plans.items() for legs in found.rides]
    try:
        files[0].parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(files[0].parent, error) from None
    for file, rows, last in zip(files, (trains, chains), ("exchange", "via"), strict=True):
        schema = dict.fromkeys(("plan", "origin", "destination", last, "route"), pl.String)
        write_spreadsheet([pl.LazyFrame(rows, schema, orient="row")], file)
