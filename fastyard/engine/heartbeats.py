"""Finds a cluster's frozen workers, which Dask itself drops only after five minutes."""

import time
from typing import Any

_SILENT_S = 30.0  # a worker's heart beats every 0.5 to 5 s, in a cluster of up to 800
_LOOKS_IN_A_SILENCE = 6


class Heartbeats:
    """Sorts the workers by whether the scheduler has heard from them lately."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._looked = time.monotonic()
        # For each worker: its last heartbeat by the scheduler's clock, and when we first saw that.
        self._beats: dict[str, tuple[float, float]] = {}
        self.healthy: frozenset[str] = frozenset()
        self.silent: frozenset[str] = frozenset()

    def refresh(self) -> bool:
        """Ask the scheduler, if it is time to. Return whether it was."""
        if (now := time.monotonic()) - self._looked < _SILENT_S / _LOOKS_IN_A_SILENCE:
            return False
        self._looked = now
        before, self._beats = self._beats, {}
        for name, about in self._client.scheduler_info(n_workers=-1).get("workers", {}).items():
            beat, since = before.get(name, (None, now))
            self._beats[name] = about["last_seen"], since if beat == about["last_seen"] else now
        self.silent = frozenset(
            name for name, (_, since) in self._beats.items() if now - since >= _SILENT_S
        )
        self.healthy = frozenset(self._beats) - self.silent
        return True
