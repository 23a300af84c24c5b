"""Runs a study on workers that dask-jobqueue asks SLURM for. Needs fastyard's `jobqueue` extra.

    python jobqueue.py study.toml /shared/out INTERFACE

INTERFACE is the network on which the scheduler and the workers listen, such as ib0.
"""

import sys

from dask_jobqueue import SLURMCluster

import fastyard

if __name__ == "__main__":
    study, out, interface = sys.argv[1:]
    with SLURMCluster(
        cores=2,
        processes=1,
        memory="2GiB",
        walltime="01:00:00",
        interface=interface,
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=[
            *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            # Each worker retires before its job's time is up, and not all at once.
            *("--lifetime", "53m", "--lifetime-stagger", "4m"),
        ],
    ) as cluster:
        cluster.adapt(minimum_jobs=1, maximum_jobs=4)  # unlike scale, it replaces ended jobs
        with cluster.get_client() as client:
            print(fastyard.run(study, out, client=client, progress=True))
