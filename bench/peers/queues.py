"""The mean wait of each replication of a G/G/c queue with gamma times."""

import random

import cimba
import numba
import numpy as np
import simpy


@numba.njit
def numba_loop(rng, gap, service, arrival_cv, service_cv, servers, trains, warmup, replications):
    gap_shape, service_shape = arrival_cv**-2, service_cv**-2
    gap_scale, service_scale = gap / gap_shape, service / service_shape
    means = np.zeros(replications)
    for replication in range(replications):
        free_at, clock, total = np.zeros(servers), 0.0, 0.0
        for train in range(warmup + trains):
            server = 0
            for other in range(1, servers):
                server = other if free_at[other] < free_at[server] else server
            start = max(clock, free_at[server])
            total += start - clock if train >= warmup else 0.0
            free_at[server] = start + rng.gamma(service_shape, service_scale)
            clock += rng.gamma(gap_shape, gap_scale)
        means[replication] = total / trains
    return means


def simpy_model(rng, gap, service, arrival_cv, service_cv, servers, trains, warmup, replications):
    gamma = random.Random(int(rng.integers(2**32))).gammavariate

    def train(env, teams, waits):
        arrived = env.now
        with teams.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(gamma(service_cv**-2, service * service_cv**2))

    def source(env, teams, waits):
        for _ in range(warmup + trains):
            env.process(train(env, teams, waits))
            yield env.timeout(gamma(arrival_cv**-2, gap * arrival_cv**2))

    means = []
    for _ in range(replications):
        env, waits = simpy.Environment(), []
        env.process(source(env, simpy.Resource(env, servers), waits))
        env.run()
        means.append(np.mean(waits[warmup:]))
    return np.array(means)


class OneServer(cimba.Model):
    gap: cimba.Input[float]
    service: cimba.Input[float]
    line: cimba.Container
    waiting: cimba.Output[float]

    @cimba.process
    def arrivals(self):
        while True:
            cimba.hold(self.gap.next())
            self.line.put(1)

    @cimba.process
    def server(self):
        while True:
            self.line.get(1)
            cimba.hold(self.service.next())

    @cimba.on_end
    def measure(self):
        self.waiting = self.line.mean_level()


def cimba_model(rng, gap, service, arrival_cv, service_cv, servers, trains, warmup, replications):
    """The form that cimba's own README gives, on one core. Little's law turns it into a wait."""
    assert servers == 1
    model = OneServer()
    model.gap = cimba.inputs.dist.gamma(shape=arrival_cv**-2, scale=gap * arrival_cv**2)
    model.service = cimba.inputs.dist.gamma(shape=service_cv**-2, scale=service * service_cv**2)
    window = cimba.Window(warmup=warmup * gap, duration=trains * gap)
    seed = int(rng.integers(2**31))
    results = cimba.Experiment(model, replications=replications, window=window, seed=seed).run(
        workers=1
    )
    return np.ravel(results[model].waiting) * gap
