"""Prints the traditional sorting time beside the paper's, in minutes: `python methods.py`."""

import tempfile
from pathlib import Path

import fastyard


def table() -> str:
    with tempfile.TemporaryDirectory() as out:
        fastyard.run(Path(__file__).with_name("study.toml"), out)
        rows = fastyard.scan(out).collect()
    header = ["cuts"]
    for wagons in rows["wagons"].unique(maintain_order=True):
        header += [f"{wagons:g} wagons: traditional", "paper", "ratio"]
    lines = [header, ["---"] * len(header)]
    for (cuts,), trains in rows.group_by("cuts", maintain_order=True):
        line = [str(cuts)]
        for traditional, paper in trains.select("time_statistical_min", "time_closed_min").rows():
            if paper is None:
                line += [""] * 3
            else:
                line += [f"{traditional:.1f}", f"{paper:.1f}", f"{traditional / paper:.2f}"]
        lines.append(line)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


if __name__ == "__main__":
    print(table())
