"""Sixteen float32 lanes as one value inside numba kernels.

The kernel's loops are too short for LLVM's own vectoriser to pay, so it works on explicit
vectors. LLVM maps them onto what the processor has: AVX-512, AVX2, SSE or NEON.

numba's cache watches only the file that holds a kernel: after a change here, touch kernel.py.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

LANES = 16

# numba's own annotation keeps an intrinsic's first argument, which callers do not pass.
intrinsic: Any = extending.intrinsic

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FUSE = ("contract",)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_vector = _VectorType()


def _constant(value: float, kind: ir.VectorType = _FLOATS) -> ir.Constant:
    return ir.Constant(kind, [value] * LANES)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _FLOATS.as_pointer())


def _is_packed(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The lanes from a flat offset into a contiguous float32 array. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4, typ=_FLOATS)

    return (_vector(array, types.intp), build) if _is_packed(array) else None


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write the lanes at a flat offset into a contiguous float32 array. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return (types.void(array, types.intp, _vector), build) if _is_packed(array) else None


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_constant(0.0), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _constant(0, _INTEGERS))

    return _vector(types.float32), build


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _FLOATS])
        name = f"llvm.vector.reduce.fadd.v{LANES}f32"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.FloatType()(0), args[0]], fastmath=("reassoc",))

    return types.float32(_vector), build


@intrinsic
def exp2(_: Any, value: Any) -> Any:
    """2^v for v ≤ 0, to 4e-6, and no less than 2^-40, which keeps slow subnormals away."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        floor = _constant(-40.0)
        v = builder.select(builder.fcmp_ordered(">", args[0], floor), args[0], floor)
        # Adding 1.5 × 2^23 rounds v to an integer, and leaves that in the lowest bits.
        rounder = _constant(1.5 * 2**23)
        shifted = builder.fadd(v, rounder)
        rest = builder.fsub(v, builder.fsub(shifted, rounder))
        series = [_constant(math.log(2) ** n / math.factorial(n)) for n in range(6)]
        result = series.pop()
        for term in reversed(series):
            result = builder.fadd(builder.fmul(result, rest, flags=_FUSE), term, flags=_FUSE)
        exponent = builder.shl(builder.bitcast(shifted, _INTEGERS), _constant(23, _INTEGERS))
        return builder.bitcast(builder.add(builder.bitcast(result, _INTEGERS), exponent), _FLOATS)

    return _vector(_vector), build


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=_FUSE)

        return _vector(_vector, _vector), build

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        return (lambda left, right: apply(left, right)) if left == right == _vector else None

    overload(symbol)(choose)


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
