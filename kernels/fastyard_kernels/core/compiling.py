"""Decorators that compile kernels: serial, without the GIL or fast-math, and cached on disk."""

import contextlib
import gc
import logging
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.functions import Dispatcher
from numba.core.types.misc import unliteral

from .cache import KernelCache

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """A code library for functions that are only ever linked into a kernel.

    Numba would optimise and assemble each function together with its callees, and then again inside
    each caller. This library leaves both steps to the kernel, so compiling is several times as
    fast.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)  # only Python objects need an environment

    def _optimize_functions(self, module: Any) -> None:
        """Optimise only defined functions. Numba would also set up passes for mere declarations."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        return 0


class _InnerCompiler(Compiler):  # type: ignore[misc]
    """Compiles into a `_LinkedOnly` library, and refuses code that would miscount references."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = _LinkedOnly(context.codegen(), function.__qualname__)
        compiled = super().compile_extra(function)
        results = [compiled.signature.return_type]
        for call, signature in self.state.calltypes.items():
            if getattr(call, "op", "") == "call" and isinstance(
                self.state.typemap[call.func.name], Dispatcher
            ):
                results.append(signature.return_type)
        owns = any(context.data_model_manager[kind].contains_nrt_meminfo() for kind in results)
        if owns and not self.state.flags.nrt:
            raise TypeError(f"{function.__name__} gives or gets an array: mark it as allocating")
        return compiled


def _inner(function: Callable[..., Any], **options: bool) -> Any:
    """Return a dispatcher for a function that only compiled code calls."""
    dispatcher = numba.njit(
        no_cpython_wrapper=True, pipeline_class=_InnerCompiler, **_OPTIONS, **options
    )(function)
    # Drop literal types, or Numba would compile the function again for each constant argument.
    typed = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: typed([*map(unliteral, kinds)], named)
    return dispatcher


@contextlib.contextmanager
def _cache_miss() -> Iterator[None]:
    """Log that a kernel is being compiled, and pause the garbage collector meanwhile.

    Scanning the compiler's many objects for garbage would add a tenth to the time.
    """
    logging.getLogger(__name__).info("Compiling for this processor.")
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    dispatcher._compiler.compile = _cache_miss()(dispatcher._compiler.compile)
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is inlined, so lanes stay in registers.

    Reference counting is switched off, because it takes much of Numba's compile time. So a helper
    can't allocate or return an array.
    """
    return _inner(function, forceinline=True, _nrt=False)


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function as `helper` does, but without forcing it to be inlined."""
    return _inner(function, forceinline=False, _nrt=False)


def allocating(function: Callable[..., Any]) -> Any:
    """Compile a routine that allocates arrays, or receives them from a function that does."""
    return _inner(function, forceinline=False, _nrt=True)
