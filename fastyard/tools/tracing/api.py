"""The public function `trace`."""

import datetime
import os
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ...engine.waiting import stop_if_abandoned
from ...errors import InputError, note, option
from ...study.file import Study
from ...wording import Readable, count_of
from .chart.choice import Choice
from .folder import CHART_FILE, check_folder, write_folder
from .point import TracedStudy, whole_number
from .replay import replay_point
from .size import refuse_rows
from .tables import TraceTables, expected_rows

_DOUBTS = {
    "overloaded": "The point is overloaded: its queues grow from day to day.",
    "unsettled": "The point is unsettled: its run is too short to show a steady state.",
    "out_of_range": "The point is out of its model's range.",
}


@dataclass(frozen=True, repr=False)
class Trace(Readable):
    """One replication of one point, wagon by wagon and train by train."""

    wagons: pl.DataFrame
    trains: pl.DataFrame
    counted_from: datetime.datetime
    counted_until: datetime.datetime
    stopped: datetime.datetime  # the end of the run-out
    status: str | None  # of the point's row, or None if that would take long to compute
    folder: Path | None

    def __str__(self) -> str:
        days = count_of((self.counted_until - self.counted_from).days, "counted day")
        return (
            f"A trace of {days} from {self.counted_from.date()}: "
            f"{count_of(self.wagons.height, 'row')} of wagons, and {self.trains.height:,} of trains"
        ) + (f"\nThe chart is {self.folder / CHART_FILE}" if self.folder else "")


def trace(
    study: Study,
    out: str | os.PathLike[str] | None = None,
    point: int = 0,
    replication: int = 0,
    *,
    station: str | None = None,
    from_day: int = 0,
    days: int | None = None,
    overwrite: bool = False,
) -> Trace:
    """Replay one replication of one point of `station` or `network_sim`, on the sweep's draws.

    The folder `out` gets wagons.parquet, trains.parquet and chart.html. The chart shows `station`,
    or else the busiest one, for `days` (at most two by default) from the counted day `from_day`.
    Points, replications and days count from 0. The frames always hold the whole run.
    """
    folder = None if out is None else check_folder(out, overwrite)
    traced = TracedStudy(study, point)
    choice = Choice.checked(traced.stations, station, from_day, days, traced.source)
    if folder is None and (station is not None or from_day or days):
        note(
            f"station, from_day and days choose only what the chart shows. Give {option('out')} "
            "to get a chart."
        )

    def check_against(inputs: dict[str, float]) -> None:
        whole_number(replication, "replication", 0, int(inputs["replications"]) - 1, traced.source)
        choice.day_range(traced.counted_days(inputs), traced.source)

    run = traced.as_run(check_against)
    try:
        replay = replay_point(traced, run.inputs, int(replication))
        refuse_rows(expected_rows(replay))
        tables = TraceTables(replay)
        wagons, trains = tables.wagons(), tables.trains()
        refuse_rows(tables.stays.height + trains.height)
    except InputError as error:
        raise InputError(f"{traced.place}: {error}") from None
    status = run.status()
    doubts = [_DOUBTS[status]] if status in _DOUBTS else []
    if not replay.is_complete:
        doubts.append("So many wagons piled up that the run stopped before its last counted day.")
    if doubts:
        note(f"{traced.place}: {' '.join(doubts)}")
    if folder is not None:
        from .chart.page import chart_page

        scenario = f"{run.description}, replication {replication}"
        drawn = choice.day_range(traced.counted_days(run.inputs), traced.source)
        page = chart_page(tables, choice.station, drawn, traced.design.title, scenario, doubts)
        stop_if_abandoned()
        write_folder(folder, wagons, trains, page)
    moments = map(replay.moment, (0, replay.end_min, replay.stopped_min))
    counted_from, counted_until, stopped = moments
    return Trace(wagons, trains, counted_from, counted_until, stopped, status, folder)
