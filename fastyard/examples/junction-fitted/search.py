"""Searches plausible inputs for a set that gives the paper's regions.

    python search.py [REGIONS [SEED]]

REGIONS are the letters of those to fit, by default ABCDEF.
"""

import sys
import warnings
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

import fastyard

# What we take to be plausible. Whole-number inputs have whole bounds. There are always more
# fronts than groups, or a partial sort would be a full one and the variants would only tie.
RANGES: dict[str, tuple[float, float]] = {
    **{"fronts": (6, 16), "groups": (2, 5), "sort_tracks": (2, 8), "station_tracks": (2, 8)},
    **{"cuts": (6, 20), "lead_a": (0.3, 0.9), "lead_b": (0.2, 0.5)},
    **{"station_a": (0.4, 1.2), "station_b": (0.2, 0.6)},
    **{"lead_load": (0.0, 0.7), "station_load": (0.0, 0.7)},
    **{"hump_interval_min": (8, 25), "other_job_min": (8, 40), "transit_wagons": (30, 80)},
    **{"main_approach_m": (200, 1000), "main_speed_kmh": (3.0, 8.0)},
    **{"small_approach_m": (100, 600), "small_speed_kmh": (2.5, 5.0)},
    **{"loco_hour_cost": (30, 400), "small_capital": (200_000, 5_000_000)},
    **{"aux_capital": (1_000_000, 10_000_000), "arrival_cv": (0.5, 1.0), "service_cv": (0.2, 0.6)},
}
FLOWS, LOADS = (40, 80, 125, 175, 225, 300, 400), (0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
VARIANTS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 3, 6])
STATION_HUMP = np.arange(VARIANTS.size) >= 8


def region(flow: float, load: float) -> str:
    if flow <= 100:
        return "A" if load <= 0.6 else "B" if load < 0.8 else "C"
    return "F" if flow > 200 else "D" if load <= 0.6 else "E"


REGIONS = np.array([[region(flow, load) for load in LOADS] for flow in FLOWS])
PUBLISHED = {
    letter: (variant == VARIANTS) & ~STATION_HUMP
    for letter, variant in zip("ABCDE", (7, 6, 4, 6, 4), strict=True)
} | {"F": STATION_HUMP}


def regrets(candidates: dict[str, Any]) -> Any:
    """[set, flow, load]: how much dearer the paper's choice is than the best other, as a share."""
    inputs = {name: np.reshape(values, (-1, 1, 1, 1)) for name, values in candidates.items()}
    costs = fastyard.evaluate(
        "junction",
        **inputs,
        local_wagons_per_day=np.reshape(FLOWS, (-1, 1, 1)),
        hump_load=np.reshape(LOADS, (-1, 1)),
        variant=VARIANTS,
        station_hump=STATION_HUMP.astype(int),
    )["total_cost_per_day"]
    table = costs.fill_null(1e12).to_numpy().reshape(-1, len(FLOWS), len(LOADS), VARIANTS.size)
    chosen = np.array([[PUBLISHED[letter] for letter in row] for row in REGIONS])
    theirs, others = (np.where(side, table, np.inf).min(-1) for side in (chosen, ~chosen))
    return np.minimum(theirs / others - 1, 1)


def search(letters: str, seed: int) -> dict[str, float]:
    def misfit(values: Any) -> Any:
        found = regrets(dict(zip(RANGES, values, strict=True)))
        misses = 0.5 * (found > -0.001) + np.tanh(5 * np.maximum(found + 0.01, 0))
        return misses[:, np.isin(REGIONS, list(letters))].sum(1)

    whole = [isinstance(low, int) for low, _ in RANGES.values()]
    settings = {"popsize": 10, "maxiter": 500, "tol": 0, "recombination": 0.9, "polish": False}
    best = differential_evolution(
        misfit,
        list(RANGES.values()),
        rng=seed,
        integrality=whole,
        vectorized=True,
        updating="deferred",
        **settings,
    )
    return {
        name: int(x) if is_whole else round(float(x), 3)
        for name, x, is_whole in zip(RANGES, best.x, whole, strict=True)
    }


if __name__ == "__main__":
    # Every round tries some very regular arrivals, and would repeat the note on the norm's waits.
    warnings.simplefilter("ignore", fastyard.FastyardWarning)
    inputs = search(
        sys.argv[1] if sys.argv[1:] else "ABCDEF", int(sys.argv[2]) if sys.argv[2:] else 0
    )
    print(*(f"{name} = {value}" for name, value in inputs.items()), sep="\n")
    agrees = regrets(inputs)[0] < 0
    for letter in PUBLISHED:
        cells = agrees[np.isin(REGIONS, letter)]
        print(f"# {letter}: {cells.sum()} of {cells.size} cells agree")
