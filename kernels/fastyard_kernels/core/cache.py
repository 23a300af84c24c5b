"""The disk cache of compiled kernels.

It replaces Numba's own cache, which misses edits to imported modules, shares an index between
processes without a lock, and fails when no folder is writable. Here a file's name is a hash of
everything that its code depends on, so two processes that race write equivalent files.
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
# Imports are found by a regular expression, since parsing the modules would slow every start.
# A test checks it against Python's parser.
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
    return Path(os.devnull)  # There is no home folder. Reads and writes under this path just fail.


@functools.cache
def imported_files(path: Path) -> frozenset[Path]:
    """Return the files of this package that the module at `path` imports directly."""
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
    """Return a hash of a module's source and of every module that it imports, directly or not."""
    reached, waiting = {path}, [path]
    while waiting:
        fresh = imported_files(waiting.pop()) - reached
        reached |= fresh
        waiting += fresh
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in sorted(reached))).hexdigest()


class KernelCache:
    """Implements the part of Numba's cache interface that a dispatcher uses."""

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
        """Return the cached code for a signature, or None if its file is missing or corrupt."""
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
        """Do nothing. A changed kernel gets a new file name, so no entry is ever stale."""
