"""The records that a yard would keep, made by the SimPy twin of the whole yard."""

import datetime
import math
import random
from types import SimpleNamespace

import polars as pl

from . import whole_yard

START = datetime.datetime(2025, 3, 3)  # a Monday


def records(inputs, seed, days=60):
    """A row for each cut that arrives in the days, to the minute, as known when they end."""
    given = SimpleNamespace(**whole_yard.DEFAULTS | inputs | {"days": days})
    _, cuts = whole_yard.simulate(given, whole_yard.own_draws(given, seed), random.Random(seed))
    rows = [
        (cut.born, cut.times["humped"], cut.times["left"], str(cut.destination + 1), cut.wagons)
        for cut in cuts
    ]
    frame = pl.DataFrame(
        rows, ["arrived", "humped", "departed", "destination", "wagons"], orient="row"
    )
    times = pl.col("arrived", "humped", "departed")
    minutes = pl.when(times < 1440 * days).then(times).floor().cast(pl.Int64)
    return (
        frame.sort("arrived", maintain_order=True)
        .with_columns(minutes, inbound_train=pl.col("arrived").rank("dense"))
        .with_columns((times * datetime.timedelta(minutes=1) + START).name.keep())
    )


def timetable(destinations, trains_each):
    """Evenly spread daily trains, for the twin and as a table."""
    count = destinations * trains_each
    trains = [(1440 * i // count, [i % destinations]) for i in range(count)]
    table = pl.DataFrame(
        [(f"{time // 60:02d}:{time % 60:02d}", str(k + 1)) for time, (k,) in trains],
        ["time", "destination"],
        orient="row",
    )
    return trains, table


def random_yard(seed, timetabled):
    """A small yard's records, and the true inputs and sections of a study of it."""
    rng = random.Random(f"yard {seed}")
    traffic = {"trains_per_day": rng.uniform(10, 18), "destinations": rng.randint(3, 5)}
    yard = {
        "train_wagons": rng.choice([30, 40, 50]),
        "tracks": rng.randint(3, 5),
        "teams": rng.randint(1, 2),
        "inspection_min": rng.randint(25, 45),
        "hump_min": rng.randint(20, 45),
        "engines": rng.randint(1, 2),
        "departure_wait_min": rng.randint(30, 90),
    }
    trains = table = None
    if timetabled:
        each = math.ceil(1.4 * traffic["trains_per_day"] / traffic["destinations"])
        trains, table = timetable(traffic["destinations"], each)
        # Trains must often be late, or the departure wait would leave no mark on the records.
        yard["cutoff_min"] = 60
    made = records(yard | traffic | {"timetable": trains, "cut_wagons": 6}, seed)
    return made, yard | ({"departures": table} if timetabled else {})
