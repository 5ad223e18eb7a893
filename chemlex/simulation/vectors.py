"""A Numba type for eight amplitudes side by side, which fill one cache line.

LLVM maps it to the widest vector instructions that the processor has. Nothing here checks bounds.
"""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from chemlex.support.arrays import Reals

LANE_BITS = 3
LANES = 1 << LANE_BITS

_HALF = LANES // 2


def aligned_zeros(size: int) -> Reals:
    """Zeros that start at a cache line, so that no vector straddles two."""
    memory = np.zeros(size + LANES)
    start = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[start : start + size]


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Amplitudes")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Any) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), LANES))


def _shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _exchanged(builder: Any, vector: Any, index: Any) -> Any:
    """The two lowest bits of `index` exchange lanes. The third only picks the halves' addresses."""
    for bit in (1, 2):
        is_set = builder.icmp_unsigned("!=", builder.and_(index, index.type(bit)), index.type(0))
        other = _shuffled(builder, vector, vector, [lane ^ bit for lane in range(LANES)])
        vector = builder.select(is_set, other, vector)
    return vector


def _halves(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    first = builder.and_(args[1], args[1].type(-_HALF))
    pointer = ir.VectorType(ir.DoubleType(), _HALF).as_pointer()
    offsets = (first, builder.xor(first, first.type(_HALF)))
    return [builder.bitcast(builder.gep(data, [offset]), pointer) for offset in offsets]


@intrinsic
def load(typing_context: Any, memory: Any, index: Any) -> Any:
    """Lane k gets memory[index ⊕ k]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        low, high = (builder.load(at, align=8) for at in _halves(context, builder, signature, args))
        return _exchanged(builder, _shuffled(builder, low, high, list(range(LANES))), args[1])

    return _VECTOR(memory, types.int64), generate


@intrinsic
def store(typing_context: Any, memory: Any, index: Any, vector: Any) -> Any:
    """Lane k goes to memory[index ⊕ k]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = _exchanged(builder, args[2], args[1])
        for start, at in zip((0, _HALF), _halves(context, builder, signature, args), strict=True):
            half = _shuffled(builder, whole, whole, list(range(start, start + _HALF)))
            builder.store(half, at, align=8)

    return types.void(memory, types.int64, _VECTOR), generate


def _define(symbol: Any, instruction: str) -> None:
    @infer_global(symbol)
    class Typing(ConcreteTemplate):
        cases = (_VECTOR(_VECTOR, _VECTOR),)

    @lower_builtin(symbol, _VECTOR, _VECTOR)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
