"""Connects to a Dask scheduler, and checks that its cluster can run our code."""

import contextlib
import json
import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import distributed

from ..errors import FastyardError, InputError

_CONNECT_S = 10
_TLS_FIX = (
    "Set ca-file, client.cert and client.key under distributed.comm.tls in Dask's configuration."
)


def _address(scheduler: str | os.PathLike[str]) -> str:
    """Return the address as given, or read it from a scheduler file."""
    if isinstance(scheduler, str) and not scheduler.endswith(".json"):
        return scheduler
    try:
        return str(json.loads(Path(scheduler).read_bytes())["address"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{scheduler}: {getattr(error, 'strerror', 'this is no scheduler file')}. Give the "
            "file that `dask scheduler --scheduler-file` wrote, once it is running."
        ) from None


def _security(address: str) -> distributed.Security | None:
    """Return the TLS settings from Dask's configuration, or None if the address is not TLS."""
    if not address.startswith(("tls://", "wss://")):
        return None
    try:
        security = distributed.Security(require_encryption=True)
        if (
            security.get_tls_config_for_role("client")["cert"]
            and security.get_connection_args("client")["ssl_context"]
        ):
            return security
    except (OSError, ValueError) as error:
        raise InputError(f"the TLS files can't be used: {error}. {_TLS_FIX}") from None
    raise InputError(f"the scheduler {address} needs TLS. {_TLS_FIX}")


@contextlib.contextmanager
def connect(scheduler: str | os.PathLike[str]) -> Iterator[distributed.Client]:
    address = _address(scheduler)
    security = _security(address)
    try:
        client = distributed.Client(
            address, timeout=_CONNECT_S, set_as_default=False, security=security
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"the scheduler {address!r} is no address ({error}). Write tcp://HOST:PORT."
        ) from None
    except OSError:
        raise FastyardError(
            f"no Dask scheduler answered at {address} within {_CONNECT_S} s. Check the address, "
            "any TLS certificates, and that `dask scheduler` is running."
        ) from None
    # Dask logs a traceback for each try to reach a lost scheduler, which we report once.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with contextlib.suppress(OSError, TimeoutError):
            client.close(timeout=2)
        log.setLevel(level)


def check_pythons(client: Any) -> None:
    """Refuse a cluster whose scheduler or workers have another minor version of Python.

    Tasks are sent as bytecode, which may crash another version before it can report an error.
    No worker is asked, since a frozen one would not answer. Each told the scheduler as it joined.
    """

    def workers_pythons(dask_scheduler: Any) -> dict[str, str]:  # nested, to be pickled by value
        workers = dask_scheduler.workers.items()
        return {name: own.versions["host"]["python"] for name, own in workers if own.versions}

    _check_python("scheduler", client.sync(client.scheduler.versions)["host"]["python"])
    for name, version in client.run_on_scheduler(workers_pythons).items():
        _check_python(f"worker {name}", version)


def _check_python(member: str, version: str) -> None:
    theirs, ours = ".".join(version.split(".")[:2]), "{}.{}".format(*sys.version_info)
    if theirs != ours:
        raise FastyardError(
            f"the {member} has Python {theirs}, and this run has {ours}. "
            "Use the same on all of them."
        )
