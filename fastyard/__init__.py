"""A compiled batch engine for railway yard calculations."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import FastyardError, FastyardWarning, IncompleteError, InputError
from .version import __version__

if TYPE_CHECKING:
    from .analysis.api import choose, compare, discover, export, report, scan, sensitivity
    from .engine.evaluating import evaluate
    from .engine.running import run
    from .examples import example
    from .fitting.api import fit_arrivals, fit_flows
    from .models.describing import describe
    from .store.state import status, verify
    from .tools.plans import plan
    from .tools.tracing.api import trace

__all__ = [
    "FastyardError",
    "FastyardWarning",
    "IncompleteError",
    "InputError",
    "__version__",
    "choose",
    "compare",
    "describe",
    "discover",
    "evaluate",
    "example",
    "export",
    "fit_arrivals",
    "fit_flows",
    "plan",
    "report",
    "run",
    "scan",
    "sensitivity",
    "status",
    "trace",
    "verify",
]

# Imported on first use, so that `fastyard --help` doesn't wait for polars and Numba.
_MODULE_OF = {
    "choose": "analysis.api",
    "compare": "analysis.api",
    "describe": "models.describing",
    "discover": "analysis.api",
    "evaluate": "engine.evaluating",
    "example": "examples",
    "export": "analysis.api",
    "fit_arrivals": "fitting.api",
    "fit_flows": "fitting.api",
    "plan": "tools.plans",
    "report": "analysis.api",
    "run": "engine.running",
    "scan": "analysis.api",
    "sensitivity": "analysis.api",
    "status": "store.state",
    "trace": "tools.tracing.api",
    "verify": "store.state",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'fastyard' has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
