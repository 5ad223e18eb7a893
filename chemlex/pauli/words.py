"""Bit counting on 64-bit words, through the processor's own instructions."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from chemlex.support.jit import inlined

# Numba turns uint64 mixed with a plain integer into a float or an int64, so kernels use these.
NONE = np.uint64(0)
ONE = np.uint64(1)
ALL = ~NONE


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    """The number of set bits."""
    return types.int64(types.uint64), lambda context, builder, _, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(typing_context: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 1))

    return types.int64(types.uint64), generate


@inlined
def bit(index: int) -> np.uint64:
    """The mask of bit `index` within its word, which is word `index >> 6`."""
    return ONE << np.uint64(index & 63)


@inlined
def spread(flag: int) -> np.uint64:
    """All bits set if `flag` is not zero, else none."""
    return ALL if flag else NONE
