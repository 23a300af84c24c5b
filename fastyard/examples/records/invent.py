"""Writes records.csv, which is invented: it is one simulated run of the yard below.

Run it as `python invent.py`.
"""

from pathlib import Path

import polars as pl

import fastyard

YARD = {
    "model": "station",
    "destinations": {
        "file": pl.DataFrame(
            {"destination": ["North", "East", "South", "West"], "share": [4, 3, 2, 2]}
        )
    },
    "set": {
        "trains_per_day": 16,
        "train_wagons": 50,
        "cut_wagons": 8,
        "tracks": 3,
        "engines": 1,
        "days": 40,
        # These three are what study.toml has to find.
        "inspection_min": 35,
        "hump_min": 25,
        "departure_wait_min": 70,
    },
}


def invented_records() -> pl.DataFrame:
    wagons = fastyard.trace(YARD).wagons.filter("counted")
    times = pl.col("arrived", "humped", "departed").dt.strftime("%Y-%m-%d %H:%M")
    return wagons.select("inbound_train", times, "destination", "wagons")


if __name__ == "__main__":
    invented_records().write_csv(Path(__file__).with_name("records.csv"))
