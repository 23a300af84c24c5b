"""How kernels are compiled: serial, free of the GIL, without fast-math, and cached on disk."""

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
    """Code that is only ever linked into a kernel.

    Numba would optimise and assemble each function with all that it calls, and again in each of
    its callers. This leaves both to the kernel, which makes compiling several times as quick.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)  # an environment is for Python objects

    def _optimize_functions(self, module: Any) -> None:
        """Numba would also set up its passes for each function that is only declared."""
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
    dispatcher = numba.njit(
        no_cpython_wrapper=True, pipeline_class=_InnerCompiler, **_OPTIONS, **options
    )(function)
    # Numba would compile it again for each constant that it is called with.
    typed = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: typed([*map(unliteral, kinds)], named)
    return dispatcher


@contextlib.contextmanager
def _cache_miss() -> Iterator[None]:
    """Says so in the log. Searching the compiler's objects for garbage would add a tenth."""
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

    It counts no references, which is much of Numba's compiling, and so can't make an array.
    """
    return _inner(function, forceinline=True, _nrt=False)


def routine(function: Callable[..., Any]) -> Any:
    """As `helper`, for a function that is not worth inlining."""
    return _inner(function, forceinline=False, _nrt=False)


def allocating(function: Callable[..., Any]) -> Any:
    """A routine that makes arrays, or takes them from another that does."""
    return _inner(function, forceinline=False, _nrt=True)
