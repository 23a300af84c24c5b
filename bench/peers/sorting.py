"""Every output of `sorting` in vectorised NumPy, at the default lengths and coefficients.

It uses the same closed forms and prefix sums as the kernel, and stops trying more parts as soon
as a lower bound says that no train can gain.
"""

import numpy as np

from .blocks import in_blocks

ALPHA, BETA, WAGON, APPROACH, THROAT = 0.76, 0.13, 14, 94.5, 94.5


def move(length, wagons, speed):
    k = ALPHA + BETA * wagons
    limited = 7.2 * length < k * speed * speed
    return np.where(limited, np.sqrt(7.2 * length * k), k * speed / 2 + 3.6 * length / speed)


@in_blocks
def sort_trains(given):
    m, g, speed = given.wagons, given.cuts, given.speed_kmh
    a, b, c, u = ALPHA * speed / 2, 3.6 / speed, BETA * speed / 2, m / g
    p, q = 2 * (a + b * APPROACH) + b * WAGON * m, (b * WAGON + c) * m * g
    rest = c * m + 2 * (a + b * THROAT) * g
    best = np.sqrt(q / p)
    out = {"parts_continuous": best, "time_closed_min": (2 * p * best + rest) / 60}
    out |= {"a1_min": (a + b * THROAT) / 30, "b1_min": (c + 2 * p * best / m) / 60}
    around = np.clip(np.floor(best) + np.array([[0], [1]]), 1, g)
    times = p * around + q / around + rest
    out |= {"parts": np.where(times[1] < times[0], *around[::-1]), "time_min": times.min(0) / 60}
    out["time_statistical_min"] = 0.81 * g + 0.4 * m

    loads = np.arange(g.max() + 2)[:, None] * u
    single = move(THROAT + WAGON * loads, loads, speed)
    pushes = np.vstack([np.zeros(m.size), np.cumsum(single[1:] + single[:-1], axis=0)])
    least_part = move(APPROACH, 0, speed) + move(APPROACH + WAGON * m, 0, speed)
    found = {name: (np.ones(m.size), np.full(m.size, np.inf)) for name in ("moves", "capped")}

    def offer(name, rows, x, total):
        parts, least = found[name]
        better = total < least[rows]
        parts[rows[better]], least[rows[better]] = x, total[better]

    for x in range(1, int(g.max()) + 1):
        short = np.floor(g / x)
        longer = g - short * x
        i = np.flatnonzero((x <= g) & (p * x + q / x + rest < found["moves"][1]))
        passed = short * x * (x - 1) + longer * (2 * x - longer - 1) + g
        pushed = x * short**2 + longer * (2 * short + 1)
        total = (
            2 * x * (a + b * APPROACH) + u * (b * WAGON * passed + (b * WAGON + c) * pushed) + rest
        )
        offer("moves", i, x, total[i])
        rows, columns = short.astype(int), np.arange(m.size)
        pushing = longer * pushes[rows + 1, columns] + (x - longer) * pushes[rows, columns]
        j = np.flatnonzero((x <= g) & (least_part * x + pushing < found["capped"][1]))
        taken = (short[j] + (np.arange(x)[:, None] < longer[j])) * u[j]
        reach = APPROACH + WAGON * np.cumsum(taken, axis=0)
        fetching = move(reach - WAGON * taken, 0, speed[j]) + move(reach, taken, speed[j])
        offer("capped", j, x, fetching.sum(0) + pushing[j])
        if not i.size and not np.any(
            (x < g) & (least_part * x + g * pushes[1] < found["capped"][1])
        ):
            break
    for name, (parts, least) in found.items():
        out |= {f"parts_{name}": parts, f"time_{name}_min": least / 60}
    return out | by_kind_of_move(out["parts_capped"], g, u, speed, single)


def by_kind_of_move(parts, g, u, speed, single):
    """The four sums. single[k] is the time of one push, or draw-back, with k cuts."""
    part = np.arange(parts.max())[:, None]
    taken = np.where(part < parts, g // parts + (part < g % parts), 0).astype(int)
    reach = APPROACH + WAGON * u * np.cumsum(taken, axis=0)
    running = np.cumsum(single, axis=0)
    times = {
        "approach": move(reach - WAGON * u * taken, 0, speed),
        "pull": move(reach, u * taken, speed),
        "push": np.take_along_axis(running, taken, 0) - single[0],
        "draw_back": np.take_along_axis(running, taken - 1, 0),
    }
    return {f"{kind}_time_min": time.sum(0, where=taken > 0) / 60 for kind, time in times.items()}
