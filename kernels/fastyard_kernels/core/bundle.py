"""Many named arrays that a kernel takes as one pointer.

A named tuple is copied, and its arrays counted, at every call between compiled functions, which
costs more than an event of a simulation does. A bundle's arrays are looked up where they are used.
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
    """Its attributes are C-contiguous arrays. In a kernel one with no dimensions is its record."""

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
    number = context.pyapi.object_getattr_string(bundle, "_address")
    address = context.pyapi.long_as_ulonglong(number)
    context.pyapi.decref(number)
    return NativeValue(context.builder.inttoptr(address, _WORD.as_pointer()))


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        kind = bundle.fields.get(name)
        return kind.dtype if kind and not kind.ndim else kind


@lower_getattr_generic(BundleType)  # type: ignore[untyped-decorator]
def _attribute(context: Any, builder: Any, bundle: BundleType, table: Any, name: str) -> Any:
    kind, first, words = bundle.fields[name], _WORDS * list(bundle.fields).index(name), []
    for i in range(1 + kind.ndim):
        words.append(builder.load(builder.gep(table, [_WORD(first + i)])))
        words[-1].set_metadata("invariant.load", builder.module.add_metadata([]))
    item = context.get_data_type(kind.dtype)
    data, shape = builder.inttoptr(words[0], item.as_pointer()), words[1:]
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
