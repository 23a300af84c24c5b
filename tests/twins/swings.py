"""The daily rates of a swinging flow: correlated normals, turned into a gamma law."""

import itertools
import math
import random
from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy import optimize, special


def gamma_of(normal, cv):
    """The value of the gamma law with mean 1 that has the same quantile as a standard normal."""
    return special.gammainccinv(cv**-2, special.ndtr(-normal)) * cv**2 if cv else 1.0


@cache
def normal_correlation(cv, wanted):
    """What two normals need for their gamma values to have the wanted correlation."""
    if wanted in (0, 1):
        return wanted
    points, weights = np.polynomial.hermite_e.hermegauss(24)
    weights = weights / weights.sum()

    def reached(r):
        others = gamma_of(r * points[:, None] + math.sqrt(1 - r * r) * points, cv)
        return (weights * gamma_of(points, cv) @ others @ weights - 1) / cv**2

    return optimize.brentq(lambda r: reached(r) - wanted, -1, 1)


def own_draws(replication):
    def normals(name):
        rng = random.Random(f"{replication} swings {name}")
        return (rng.gauss() for _ in itertools.count())

    return SimpleNamespace(
        common=lambda: normals("common"),  # one for each day
        own=normals,  # one for each day of the flow with this number
        forecast=lambda number: next(normals(f"forecast {number}")),
        gamma_of=gamma_of,
        normal_correlation=normal_correlation,
    )


def daily_rates(given, mean, sd, draws, number):
    """A flow's wagons a day, from the first day of the warm-up on."""
    variance = (given.sd_a * mean**given.sd_b if sd is None else sd) ** 2
    of_rates = variance - mean * (2 * given.cut_wagons - 1)
    true_mean = mean * draws.gamma_of(draws.forecast(number), given.forecast_cv)
    if of_rates <= 0:
        yield from itertools.repeat(true_mean)
    cv = math.sqrt(of_rates) / mean
    # The correlations are asked of the counts, and the cuts' noise has none.
    memory = draws.normal_correlation(cv, min(given.autocorrelation * variance / of_rates, 0.99))
    shared = draws.normal_correlation(cv, min(given.correlation * variance / of_rates, 1))
    normal = None
    for common, own in zip(draws.common(), draws.own(number), strict=True):
        shock = math.sqrt(shared) * common + math.sqrt(1 - shared) * own
        normal = shock if normal is None else memory * normal + math.sqrt(1 - memory**2) * shock
        yield true_mean * draws.gamma_of(normal, cv)
