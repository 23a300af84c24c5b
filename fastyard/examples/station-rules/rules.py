"""Prints what each rule of release does to the accumulation: `python rules.py`."""

import tempfile
from pathlib import Path

import fastyard

HERE = Path(__file__).parent


def table() -> str:
    lines = [
        "| rule | c | accumulation, h | dwell, h | trains a day | wagons a train |",
        "| --- | --- | --- | --- | --- | --- |",
    ]
    for study in ("study.toml", "timetable.toml"):
        with tempfile.TemporaryDirectory() as out:
            fastyard.run(HERE / study, out)
            for row in fastyard.scan(out).collect().iter_rows(named=True):
                rule = row.get("rule", "a timetable") + f" ({row['status']})" * (
                    row["status"] != "ok"
                )
                lines.append(
                    f"| {rule} | {row['accumulation_c']:.1f} | {row['accumulation_h']:.2f} | "
                    f"{row['dwell_h']:.2f} | {row['outbound_trains_per_day']:.1f} | "
                    f"{row['outbound_wagons_mean']:.1f} |"
                )
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
