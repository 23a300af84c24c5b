"""Prints what one and two exchanges save against sectional trains: `python savings.py`."""

import tempfile
from pathlib import Path

import numpy as np

import fastyard

PLANS = ("one exchange", "two exchanges")


def table() -> str:
    with tempfile.TemporaryDirectory() as out:
        fastyard.run(Path(__file__).with_name("study.toml"), out)
        rows = fastyard.scan(out).collect()
    hours, km = (
        rows.pivot("plan", index="exchange_min", values=name)
        for name in ("wagon_hours_per_day", "train_km_per_day")
    )
    minutes, saved = (
        hours["exchange_min"],
        {plan: hours["sectional"] - hours[plan] for plan in PLANS},
    )
    lines = [
        ["exchange, min", *(f"{plan}: {what}" for plan in PLANS for what in ("saves", "train-km"))]
    ]
    lines.append(["---"] * 5)
    for i in range(0, len(minutes), 2):
        cells = (values[i] for plan in PLANS for values in (saved[plan], km[plan]))
        lines.append([f"{value:,.0f}" for value in (minutes[i], *cells)])
    even_min = np.interp(0, saved[PLANS[0]] - saved[PLANS[1]], minutes)
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + (
        f"\nSectional trains run {km['sectional'][0]:,.0f} km a day. The second exchange stops "
        f"paying "
        f"at {even_min:.0f} min."
    )


if __name__ == "__main__":
    print(table())
