"""A bundle passes many named arrays to a kernel as a single pointer.

Numba copies a named tuple, and updates its arrays' reference counts, at every call between compiled
functions. That costs more than simulating an event. A bundle is a pointer to a table of addresses
and shapes, and an array is looked up only where it is used.
"""

import functools
import hashlib
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_WORD = ir.IntType(64)
_WORDS = 4  # for each array: its address, and up to three lengths


class BundleType(types.Type):  # type: ignore[misc]
    """The Numba type of a bundle. It maps each attribute's name to its array type."""

    def __init__(self, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = dict(fields)
        super().__init__(f"Bundle{hashlib.sha256(str(fields).encode()).hexdigest()[:16]}")


@functools.cache
def _bundle_type(layout: tuple[tuple[str, Any, int], ...]) -> BundleType:
    return BundleType(
        tuple(
            (name, types.Array(numba.from_dtype(dtype), ndim, "C")) for name, dtype, ndim in layout
        )
    )


class Bundle:
    """Holds C-contiguous arrays as attributes, which both Python and kernels can read.

    A kernel sees a zero-dimensional structured array as its single record.
    """

    def __init__(self, **arrays: Any) -> None:
        vars(self).update(arrays)
        self.names = tuple(arrays)
        words: list[int] = []
        for name, array in arrays.items():
            if not array.flags.c_contiguous:
                raise TypeError(f"{name} is not contiguous")
            words += (array.ctypes.data, *array.shape, 0, 0, 0)[:_WORDS]
        self._table = np.array(words, np.uint64)
        self._address = self._table.ctypes.data
        self._numba_type_ = _bundle_type(
            tuple((name, array.dtype, array.ndim) for name, array in arrays.items())
        )


@register_model(BundleType)
class _BundleModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(BundleType)  # type: ignore[untyped-decorator]
def _unbox(_kind: Any, bundle: Any, context: Any) -> Any:
    """Convert a Python bundle to the pointer that a kernel receives."""
    number = context.pyapi.object_getattr_string(bundle, "_address")
    address = context.pyapi.long_as_ulonglong(number)
    context.pyapi.decref(number)
    return NativeValue(context.builder.inttoptr(address, _WORD.as_pointer()))


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    """Tells Numba the type of `bundle.name`."""

    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        kind = bundle.fields.get(name)
        return kind.dtype if kind and not kind.ndim else kind


@lower_getattr_generic(BundleType)  # type: ignore[untyped-decorator]
def _attribute(context: Any, builder: Any, bundle: BundleType, table: Any, name: str) -> Any:
    """Emit the code for `bundle.name`, which builds an array from its address and shape."""
    kind = bundle.fields[name]
    first = _WORDS * list(bundle.fields).index(name)
    words = []
    for i in range(1 + kind.ndim):
        words.append(builder.load(builder.gep(table, [_WORD(first + i)])))
        words[-1].set_metadata("invariant.load", builder.module.add_metadata([]))
    item = context.get_data_type(kind.dtype)
    data = builder.inttoptr(words[0], item.as_pointer())
    shape = words[1:]
    if not shape:
        return data
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
