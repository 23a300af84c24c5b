"""A SIMD type of eight doubles, for kernels that must be vectorised whatever the optimiser does.

`Lanes` support + - * / and comparisons, with each other and with numbers. A comparison gives a
`Mask`, which supports & | ~. LLVM maps both onto the processor's vector registers. Each lane is
rounded as a scalar would be, so a result depends neither on its lane nor on the processor.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from .arrays import LANES

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

_BYTE = ir.IntType(LANES)
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class VectorType(types.Type):  # type: ignore[misc]
    """The Numba type of both lanes and masks. Its name tells which of the two it is."""


_lanes, _mask = VectorType("Lanes"), VectorType("Mask")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _lanes else _BITS)


def _repeat(builder: Any, scalar: Any) -> Any:
    """Emit a vector that has `scalar` in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT32, LANES)(None))


def _define(function: Any, result: Any, *operands: Any, emit: Callable[..., Any]) -> None:
    """Register an operation with Numba: its types, and the function `emit` that generates its code.

    A number is accepted in place of lanes, and a bool in place of a mask.
    """
    is_operator = getattr(operator, function.__name__, None) is function
    scalars = {_lanes: (types.Integer, types.Float), _mask: (types.Boolean,)}

    def fits(given: Any, wanted: Any) -> bool:
        if wanted in scalars:
            return given == wanted or isinstance(given, scalars[wanted])
        return isinstance(given, wanted)

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, given: Any, _keywords: Any) -> Any:
            if is_operator and not any(isinstance(kind, VectorType) for kind in given):
                return None
            if len(given) == len(operands) and all(map(fits, given, operands)):
                return signature(result, *map(types.unliteral, given))
            return None

    def convert(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
        if wanted is types.Array:
            return context.make_array(given)(context, builder, value)
        if wanted is types.Integer:
            return context.cast(builder, value, given, types.int64)
        if given == wanted or wanted is types.Float:
            return value
        scalar = types.float64 if wanted == _lanes else types.boolean
        return _repeat(builder, context.cast(builder, value, given, scalar))

    def lower(context: Any, builder: Any, typed: Any, values: Any) -> Any:
        triples = zip(values, typed.args, operands, strict=True)
        value = emit(builder, *(convert(context, builder, *triple) for triple in triples))
        return context.get_dummy_value() if result is types.none else value

    infer_global(function, types.Function(Typing))
    if not is_operator:
        lower_builtin(function, types.VarArg(types.Any))(lower)
    elif len(operands) == 1:
        lower_builtin(function, VectorType)(lower)
    else:
        for other in (VectorType, types.Number, types.Boolean):
            lower_builtin(function, VectorType, other)(lower)
            if other is not VectorType:
                lower_builtin(function, other, VectorType)(lower)


def _operation(result: Any, *operands: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a decorator that turns a function that emits LLVM code into one that kernels can call.

    Kernels leave out its first argument, the builder.
    """

    def define(emit: Callable[..., Any]) -> Any:
        _define(emit, result, *operands, emit=emit)
        return emit

    return define


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    """Emit a call to the vector form of the LLVM intrinsic `name`."""
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, values)


def _comparison(symbol: str) -> Callable[..., Any]:
    compare = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: compare(builder, symbol, a, b)


for _name, _method, _kind in (
    ("add", "fadd", _lanes),
    ("sub", "fsub", _lanes),
    ("mul", "fmul", _lanes),
    ("truediv", "fdiv", _lanes),
    ("and_", "and_", _mask),
    ("or_", "or_", _mask),
):
    for _function in (getattr(operator, _name), getattr(operator, "i" + _name.rstrip("_"))):
        _define(_function, _kind, _kind, _kind, emit=getattr(ir.IRBuilder, _method))
_SYMBOLS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
for _name, _symbol in _SYMBOLS.items():
    _define(getattr(operator, _name), _mask, _lanes, _lanes, emit=_comparison(_symbol))
_define(operator.neg, _lanes, _lanes, emit=ir.IRBuilder.fneg)
_define(operator.invert, _mask, _mask, emit=ir.IRBuilder.not_)


@_operation(_lanes, _lanes)
def splat(_builder: Any, value: Any) -> Any:
    """Return lanes that all hold the same number."""
    return value


@_operation(_lanes, _mask, _lanes, _lanes)
def where(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(mask, chosen, otherwise)


@_operation(_lanes, _lanes, _lanes)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    """Return the lesser in each lane, or b where either is NaN."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_operation(_lanes, _lanes, _lanes)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """Return the greater in each lane, or b where either is NaN."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_operation(_lanes, _lanes, _lanes, _lanes)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, rounded once (fused multiply-add)."""
    return _llvm(builder, "fma", a, b, c)


@_operation(_lanes, _lanes)
def sqrt(builder: Any, value: Any) -> Any:
    return _llvm(builder, "sqrt", value)


@_operation(_lanes, _lanes)
def floor(builder: Any, value: Any) -> Any:
    return _llvm(builder, "floor", value)


@_operation(_lanes, _lanes)
def ceil(builder: Any, value: Any) -> Any:
    return _llvm(builder, "ceil", value)


@_operation(_lanes, _lanes)
def power_of_two(builder: Any, exponent: Any) -> Any:
    """Return 2 to the power `exponent`, which must be a whole number from −1022 to 1023."""
    whole = builder.fptosi(exponent, ir.VectorType(_INT32, LANES))
    biased = builder.add(
        builder.sext(whole, ir.VectorType(_INT64, LANES)), _repeat(builder, _INT64(1023))
    )
    return builder.bitcast(builder.shl(biased, _repeat(builder, _INT64(52))), _DOUBLES)


@_operation(types.boolean, _mask)
def any_lane(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, _BYTE), _BYTE(0))


@_operation(types.float64, _lanes)
def total_of(builder: Any, value: Any) -> Any:
    """Return the sum of the lanes, always added in the same order."""
    lanes = (builder.extract_element(value, _INT32(lane)) for lane in range(LANES))
    return functools.reduce(builder.fadd, lanes)


def _vector_at(builder: Any, array: Any, index: Any) -> Any:
    vector = ir.VectorType(array.data.type.pointee, LANES)
    return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())


@_operation(_lanes, types.Array, types.Integer)
def load(builder: Any, array: Any, index: Any) -> Any:
    """Load lanes from a contiguous float array, at a flat index. Bounds are not checked."""
    value = builder.load(_vector_at(builder, array, index), align=1)
    return value if value.type == _DOUBLES else builder.fpext(value, _DOUBLES)


@_operation(_lanes, types.Array, types.Integer)
def read(builder: Any, column: Any, index: Any) -> Any:
    """Load lanes from an input column, with the index clamped to the column's last LANES values.

    So a constant input can be passed as a column of only LANES copies.
    """
    last = builder.sub(column.nitems, _INT64(LANES))
    return load(builder, column, builder.select(builder.icmp_signed("<", index, last), index, last))


@_operation(_lanes, types.Array, _lanes)
def gather(builder: Any, table: Any, rows: Any) -> Any:
    """Return table[rows[lane], lane] in each lane. The table holds doubles and is LANES wide."""
    whole_rows = builder.fptosi(rows, ir.VectorType(_INT32, LANES))
    value = ir.Constant(_DOUBLES, ir.Undefined)
    for lane in map(_INT32, range(LANES)):
        row = builder.extract_element(whole_rows, lane)
        cell = builder.gep(table.data, [builder.add(builder.mul(row, _INT32(LANES)), lane)])
        value = builder.insert_element(value, builder.load(cell), lane)
    return value


@_operation(types.none, types.Array, types.Integer, _lanes)
def store(builder: Any, array: Any, index: Any, value: Any) -> None:
    """Store lanes in a contiguous array at a flat index, converted to the array's type."""
    target = _vector_at(builder, array, index)
    if isinstance(target.type.pointee.element, ir.IntType):
        value = builder.fptosi(value, target.type.pointee)
    elif target.type.pointee != _DOUBLES:
        value = builder.fptrunc(value, target.type.pointee)
    builder.store(value, target, align=1)


def _row_start(builder: Any, index: Any) -> Any:
    return builder.mul(index, _INT64(LANES))


def _ring_start(builder: Any, ring: Any, step: Any) -> Any:
    return builder.and_(_row_start(builder, step), builder.sub(ring.nitems, _INT64(1)))


@_operation(_lanes, types.Array, types.Integer)
def row(builder: Any, table: Any, index: Any) -> Any:
    """Return table[index] as lanes. The table is contiguous and LANES wide."""
    return load(builder, table, _row_start(builder, index))


@_operation(types.none, types.Array, types.Integer, _lanes)
def set_row(builder: Any, table: Any, index: Any, value: Any) -> None:
    store(builder, table, _row_start(builder, index), value)


@_operation(types.none, types.Array, types.Integer, _lanes)
def add_to_row(builder: Any, table: Any, index: Any, value: Any) -> None:
    set_row(builder, table, index, builder.fadd(row(builder, table, index), value))


@_operation(_lanes, types.Array, types.Integer)
def ring_row(builder: Any, ring: Any, step: Any) -> Any:
    """Return a step's row from a ring buffer of 2ⁿ rows. The step may be negative."""
    return load(builder, ring, _ring_start(builder, ring, step))


@_operation(types.none, types.Array, types.Integer, _lanes)
def set_ring_row(builder: Any, ring: Any, step: Any, value: Any) -> None:
    store(builder, ring, _ring_start(builder, ring, step), value)


@_operation(types.none, types.Array, types.Integer, types.Float)
def count_and_add(builder: Any, pairs: Any, index: Any, value: Any) -> None:
    """Add 1 to pairs[index, 0] and `value` to pairs[index, 1], in a single store."""
    kind = ir.VectorType(ir.DoubleType(), 2)
    pair = builder.gep(builder.bitcast(pairs.data, kind.as_pointer()), [index])
    added = builder.insert_element(ir.Constant(kind, [1.0, 0.0]), value, _INT32(1))
    builder.store(builder.fadd(builder.load(pair, align=8), added), pair, align=8)


@_operation(types.none, types.Array, types.Integer)
def prefetch(builder: Any, array: Any, index: Any) -> None:
    """Start loading array[index] into the processor's cache. Any index is safe."""
    address = builder.bitcast(builder.gep(array.data, [index]), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])
