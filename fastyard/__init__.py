"""A compiled batch engine for railway yard calculations."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import FastyardError, IncompleteError, InputError
from .version import __version__

if TYPE_CHECKING:
    from .engine.evaluating import evaluate
    from .engine.running import run
    from .store.reading import scan

__all__ = [
    "FastyardError",
    "IncompleteError",
    "InputError",
    "__version__",
    "evaluate",
    "run",
    "scan",
]

# Imported on first use, so that `fastyard --help` doesn't wait for polars and Numba.
_HOMES = {"evaluate": "engine.evaluating", "run": "engine.running", "scan": "store.reading"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'fastyard' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
