"""Exact results for queues, and a queue served one train at a time. Times are in minutes."""

import math

from scipy import optimize


def erlang_c(offered, servers):
    """The share of trains that wait in M/M/c."""
    last = offered**servers / math.factorial(servers) / (1 - offered / servers)
    return last / (sum(offered**k / math.factorial(k) for k in range(servers)) + last)


def mmc_wait(trains_per_day, service, servers):
    offered = trains_per_day * service / 1440
    return erlang_c(offered, servers) * service / (servers - offered)


def mg1_wait(trains_per_day, service, service_cv):
    load = trains_per_day * service / 1440
    return load * service * (1 + service_cv**2) / (2 * (1 - load))


def gm1_share_waiting(load, arrival_cv):
    def excess(share):
        if arrival_cv == 0:
            return math.exp(-(1 - share) / load) - share
        return (1 + (1 - share) * arrival_cv**2 / load) ** -(arrival_cv**-2) - share

    return optimize.brentq(excess, 0, 1 - 1e-9)


def waits(gaps, services, servers):
    """gaps[i] follows train i."""
    free_at, clock, waited = [0.0] * servers, 0.0, []
    for gap, service in zip(gaps, services, strict=True):
        server = free_at.index(min(free_at))
        start = max(clock, free_at[server])
        waited.append(start - clock)
        free_at[server] = start + service
        clock += gap
    return waited
