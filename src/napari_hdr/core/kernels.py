"""How per-pixel work is compiled, and arithmetic that the compiler can vectorise."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from .progress import current_watcher

# Everything in "fastmath" but the promise of no NaN or infinity, which real files break.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}
f32: Any = np.float32  # a bare constant would turn the whole expression into float64
index: Any = np.uint64  # a signed one would be tested for counting from the end
# A float32 is a sign, an exponent with a bias, and a mantissa.
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127
_ROOT_HALF = 0x3F3504F3  # the bits of √½
_LN2 = 0.69314718
# 2 artanh(s) / ln 2, by the powers s, s³ and s⁵. The last is raised to stand for the rest.
_ARTANH = 2.8853901, 0.9617967, 0.5893
COMPILING = "Compiling for this computer (first run only)"


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile once, and cache beside the source or else in the user's cache folder."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither folder can be written
        return numba.njit(**_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that becomes part of the kernels that call it.

    Use it for all arithmetic that kernels share. A kernel that is called by another is optimised
    twice, and its last digit would depend on whether it came from the cache.

    Only kernels may call it. It has no wrapper for Python, which shortens the first run, and a
    call from Python would crash. Its `py_func` is the plain function.
    """
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


class _Announcer(event.Listener):
    """Tells whoever waits that the time goes into compiling."""

    def on_start(self, _: object) -> None:
        if watcher := current_watcher():
            watcher.show(COMPILING, 0.0)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Announcer())


def _reinterpreting(source: Any, target: Any) -> Any:
    """A function for kernels, which takes the same bits as another type."""

    def typed(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(typed)


bits_of = _reinterpreting(numba.float32, numba.int32)
float_of = _reinterpreting(numba.int32, numba.float32)


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@inline
def log2(x: float) -> float:
    """Of a positive float32, within 1e-5. The library's own does not vectorise."""
    # x = mantissa × 2^exponent, with the mantissa between √½ and √2.
    exponent = np.int32(np.int32(bits_of(x) - _ROOT_HALF) >> _MANTISSA_BITS)
    mantissa = float_of(np.int32(bits_of(x) - (exponent << _MANTISSA_BITS)))
    s = (mantissa - f32(1)) / (mantissa + f32(1))  # so that ln mantissa = 2 artanh s
    series = f32(_ARTANH[0]) + s * s * (f32(_ARTANH[1]) + s * s * f32(_ARTANH[2]))
    return f32(exponent) + s * series


@inline
def exp2(x: float) -> float:
    """Within a relative 1e-5: a whole power of two, times Taylor's series for the rest."""
    widest = f32(_EXPONENT_BIAS - 1)
    x = min(max(x, -widest), widest)
    whole = np.floor(x + f32(0.5))
    r = (x - whole) * f32(_LN2)
    series = f32(1 / 6) + r * (f32(1 / 24) + r * f32(1 / 120))
    series = f32(1) + r * (f32(1) + r * (f32(0.5) + r * series))
    return series * float_of(np.int32((np.int32(whole) + _EXPONENT_BIAS) << _MANTISSA_BITS))
