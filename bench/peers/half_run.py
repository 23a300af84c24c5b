"""100 million half-runs to Parquet: `python half_run.py pandas|duckdb|duckdb-time FOLDER`."""

import sys
from pathlib import Path

POINTS, CHUNK = 100_000_000, 1_000_000


def with_pandas(folder):
    import numpy as np
    import pandas as pd

    def chunk(first):
        point = np.arange(first, first + CHUNK)
        length, wagons = 10.0 * (point // 100_000 + 1), point // 1000 % 100 * 1.0
        speed = (100 + point % 1000) / 20
        k = 0.76 + 0.13 * wagons
        norm = k * speed / 2 + 3.6 * length / speed
        reachable = np.sqrt(7.2 * length / k)
        peak = np.minimum(speed, reachable)
        time = k * peak / 2 + 3.6 * length / peak
        columns = {"point": point, "length_m": length, "wagons": wagons, "speed_kmh": speed}
        columns |= {"norm_time_s": norm, "reachable_speed_kmh": reachable, "peak_speed_kmh": peak}
        columns |= {"time_s": time, "excess_s": norm - time, "speed_limited": reachable < speed}
        columns |= {"acceleration_ms2": 2 / (3.6 * k), "delay_s": k * peak / 2, "status": "ok"}
        pd.DataFrame(columns, copy=False).to_parquet(folder / f"{first}.parquet", index=False)

    for first in range(0, POINTS, CHUNK):
        chunk(first)


def with_duckdb(folder, columns="* exclude (k)"):
    import duckdb

    # A union of ranges, since DuckDB reads a single range on one thread.
    ranges = " union all ".join(
        f"from range({i}, {i + POINTS // 20})" for i in range(0, POINTS, POINTS // 20)
    )
    duckdb.sql("set preserve_insertion_order = false")
    duckdb.sql(f"""
        copy (
            select {columns} from (
                select range as point,
                    (10 * (point // 100000 + 1))::double as length_m,
                    (point // 1000 % 100)::double as wagons,
                    (100 + point % 1000) / 20 as speed_kmh,
                    0.76::double + 0.13::double * wagons as k,
                    k * speed_kmh / 2 + 3.6 * length_m / speed_kmh as norm_time_s,
                    sqrt(7.2 * length_m / k) as reachable_speed_kmh,
                    least(speed_kmh, reachable_speed_kmh) as peak_speed_kmh,
                    k * peak_speed_kmh / 2 + 3.6 * length_m / peak_speed_kmh as time_s,
                    norm_time_s - time_s as excess_s,
                    reachable_speed_kmh < speed_kmh as speed_limited,
                    2 / (3.6 * k) as acceleration_ms2,
                    k * peak_speed_kmh / 2 as delay_s,
                    'ok' as status
                from ({ranges})
            )
        ) to '{folder}' (format parquet, compression snappy, per_thread_output)
    """)


def with_duckdb_time(folder):
    with_duckdb(folder, "point, length_m, wagons, speed_kmh, time_s, status")


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True)
    peers = {"pandas": with_pandas, "duckdb": with_duckdb, "duckdb-time": with_duckdb_time}
    peers[sys.argv[1]](Path(sys.argv[2]))
