"""Eight floats in one register, for kernels that look up several sums' terms at once.

The compiler vectorises a loop over pixels, but not a look-up in a table. So these say it outright.
On a processor with narrower registers, LLVM splits them.

Each `intrinsic` is given its arguments' types, and returns a signature and the code to emit.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .types import Array

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_CACHE_LINE = 16  # floats


class _Lanes(numba.types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    start = cgutils.create_struct_proxy(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(start, [index]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Eight of a contiguous float32 array, from that place in it on. Nothing is checked."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *args), align=4)

    return _Lanes()(array, numba.int64), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, array, *args[:2]), align=4)

    return numba.void(array, numba.int64, lanes), generate


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The same in every lane."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _Lanes()(numba.float32), generate


@intrinsic
def product(_: Any, one: Any, other: Any) -> Any:
    return one(one, other), lambda _c, builder, _s, args: builder.fmul(*args)


@intrinsic
def add_product(_: Any, total: Any, one: Any, other: Any) -> Any:
    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        product = builder.fmul(args[1], args[2], flags=("contract",))
        return builder.fadd(args[0], product, flags=("contract",))

    return total(total, one, other), generate


def as_lanes(*parts: Array | float) -> Array:
    """Along a last axis, which zeros fill to a multiple of eight. It starts on a cache line."""
    lanes = math.ceil(len(parts) / LANES) * LANES
    shape = (*np.broadcast_shapes(*map(np.shape, parts)), lanes)
    size = math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE, np.float32)
    address = memory.ctypes.data // memory.itemsize  # in floats
    start = -address % _CACHE_LINE
    table = memory[start : start + size].reshape(shape)
    for lane, part in enumerate(parts):
        table[..., lane] = part
    return table
