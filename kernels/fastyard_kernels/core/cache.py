"""The disk cache of compiled kernels.

It stands in for Numba's own, which misses edits to imported modules, shares an index between
processes without a lock, and fails where no folder is writable. Here a file is named after
everything that its code depends on, so processes that race write the same thing.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parents[1]
# Read by a pattern, since parsing the modules would slow every start. A test checks the pattern.
_IMPORT = re.compile(
    rb"^ *(?:from +(\.*)([\w.]*) +import +(\([^)]*|.*)|import +(.*))", re.MULTILINE
)
_DIGEST_BYTES = 32


def cache_folder() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        return Path(chosen) / "fastyard"
    with contextlib.suppress(RuntimeError, KeyError):
        if (folder := platformdirs.user_cache_path("fastyard")).is_absolute():
            return folder
    return Path(os.devnull)  # with no home folder: nothing can be read or made under it


@functools.cache
def imported_files(path: Path) -> frozenset[Path]:
    """The modules of this package that a module imports, in whichever form."""
    found = set()
    for dots, module, members, plain in _IMPORT.findall(path.read_bytes()):
        home = path.parents[len(dots) - 1] if dots else _PACKAGE.parent
        names = [name.decode() for name in re.findall(rb"[\w.]+", members or plain)]
        for name in ("", *names):
            target = home.joinpath(*module.decode().split("."), *name.split("."))
            if target.is_relative_to(_PACKAGE):
                found |= {target.parent / f"{target.name}.py", target / "__init__.py"}
    return frozenset(file for file in found if file.is_file())


@functools.cache
def _source_digest(path: Path) -> str:
    """A digest of a module and of all that it imports, directly or not."""
    reached, waiting = {path}, [path]
    while waiting:
        fresh = imported_files(waiting.pop()) - reached
        reached |= fresh
        waiting += fresh
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in sorted(reached))).hexdigest()


class KernelCache:
    """The part of Numba's cache interface that a dispatcher uses."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source = _source_digest(Path(function.__code__.co_filename))

    @property
    def cache_path(self) -> str:
        return str(cache_folder())

    def _file(self, signature: Any, codegen: Any) -> Path:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        switches = (numba.config.BOUNDSCHECK, numba.config.OPT, numba.config.LOOP_VECTORIZE)
        key = repr((self._source, str(signature), codegen.magic_tuple(), versions, switches))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        payload = stored[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() != stored[:_DIGEST_BYTES]:
            return None
        # Loading needs only the runtime, not the compiler's registries, which are slow to import.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds addresses of this process, so it can't be cached")
        payload = dumps(compiled._reduce())
        target = self._file(signature, compiled.codegen)
        staged = target.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(hashlib.sha256(payload).digest() + payload)
            staged.replace(target)
        except OSError:  # a read-only or full disk only costs the next process a compilation
            with contextlib.suppress(OSError):
                staged.unlink()

    def flush(self) -> None:
        """Nothing to drop: a changed kernel has another file name."""
