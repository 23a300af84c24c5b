"""A scheduler and workers as real processes, started as a user would by hand."""

import json
import os
import subprocess
import sys

import distributed

from support import process, wait_until

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Cluster:
    def __init__(self, stack, folder):
        self.stack, self.folder = stack, folder
        file = folder / "scheduler.json"
        command = [*DASK, "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file]
        # The scheduler must do without fastyard.
        self.scheduler = self._start(command, "raise ImportError('not installed')")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, command, stand_in=None):
        env = dict(os.environ)
        if stand_in:
            shadow = self.folder / f"shadow-{len(stand_in)}"
            shadow.mkdir()
            (shadow / "fastyard.py").write_text(stand_in)
            env["PYTHONPATH"] = str(shadow)
        return self.stack.enter_context(process(command, env=env, cwd=self.folder, **QUIET))

    def add_workers(self, count, stand_in=None, before=(), options=()):
        command = [
            *before,
            *DASK,
            "worker",
            self.address,
            *LOOPBACK,
            "--nthreads",
            1,
            "--no-nanny",
            *options,
        ]
        with distributed.Client(self.address, set_as_default=False) as client:
            wanted = len(client.nthreads()) + count
            workers = [self._start(command, stand_in) for _ in range(count)]
            client.wait_for_workers(wanted, timeout=90)
        return workers
