"""Sixteen floats that a kernel can hold in vector registers.

numba vectorises a simple loop by itself, but cannot keep several running sums in registers across
one, which is what makes a small matrix product fast. BLAS can, but it may start threads and needs
its operands copied into place. LLVM maps these few operations onto whatever vectors the processor
has. They work only inside kernels, on C-contiguous float32 arrays, and check no bounds.

numba's cache does not see this file: after changing it, delete the package's ``__pycache__``.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FUSED = ("contract",)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_LANES = _Lanes()

_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), _VECTOR.as_pointer())


def _is_plain(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, order)


@_operation
def load(_: Any, array: Any, index: Any) -> Any:
    """Read the lanes that start at a flat index."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LANES(array, types.intp), emit) if _is_plain(array) else None


@_operation
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes from a flat index on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, types.intp, _LANES), emit) if _is_plain(array) else None


@_operation
def spread(_: Any, value: Any) -> Any:
    """Put one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], ir.IntType(32)(0))
        return _pick(builder, first, [0] * LANES)

    return _LANES(types.float32), emit


@_operation
def add_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """Return ``total + a * b``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.fmul(values[1], values[2], flags=_FUSED)
        return builder.fadd(values[0], product, flags=_FUSED)

    return _LANES(_LANES, _LANES, _LANES), emit


@_operation
def larger(_: Any, a: Any, b: Any) -> Any:
    """Return the larger value in each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return _LANES(_LANES, _LANES), emit


@_operation
def total(_: Any, lanes: Any) -> Any:
    """Add up the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while half := vector.type.count // 2:
            low, high = list(range(half)), list(range(half, 2 * half))
            vector = builder.fadd(_pick(builder, vector, low), _pick(builder, vector, high))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_LANES), emit


def _define_arithmetic(function: Callable[..., Any], instruction: str) -> None:
    """Let an operator, such as ``+``, work on two sets of lanes."""

    @_operation
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=_FUSED)

        return _LANES(_LANES, _LANES), emit

    overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _LANES else None)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
