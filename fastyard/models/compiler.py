"""Importing this refuses a setting of Numba under which no kernel can even be imported."""

import os

from ..errors import InputError, quote

if (_setting := os.environ.get("NUMBA_DISABLE_JIT", "")).strip().lstrip("+-0").isdecimal():
    raise InputError(
        f"NUMBA_DISABLE_JIT is {quote(_setting)}, but fastyard's kernels run only when compiled. "
        "Unset that variable, or set it to 0."
    )
