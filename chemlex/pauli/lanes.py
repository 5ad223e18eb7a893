"""A Numba type for four 64-bit words side by side, so that one step handles 256 rows.

LLVM maps it to the widest vector instructions that the processor has. Memory is a flat int64
array, and offsets count words. Nothing here checks bounds.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

WORDS = 4
ROWS = 64 * WORDS

Lanes = Any  # for annotations: the type exists only inside kernels

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _llvm(builder: Any, name: str, result: Any, lanes: Any) -> Any:
    kind = ir.FunctionType(result, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WORDS}i64")
    return builder.call(function, [lanes])


def _repeat(builder: Any, word: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), word, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORDS)(None))


@intrinsic
def load(typing_context: Any, memory: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _LANES(memory, types.int64), generate


@intrinsic
def store(typing_context: Any, memory: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(memory, types.int64, _LANES), generate


@intrinsic
def repeat(typing_context: Any, word: Any) -> Any:
    """`word` in every lane: 0 gives no rows, and −1 all."""
    return _LANES(types.int64), lambda context, builder, _, args: _repeat(builder, args[0])


@intrinsic
def any_set(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.icmp_unsigned(
            "!=", _llvm(builder, "vector.reduce.or", _WORD, args[0]), _WORD(0)
        )

    return types.boolean(_LANES), generate


@intrinsic
def weigh(typing_context: Any, lanes: Any, weights: Any) -> Any:
    """Each lane's count of set bits times its weight, which must be below 2³²."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # With both factors known to be narrow, LLVM picks a fast multiplication.
        narrow = builder.and_(args[1], ir.Constant(_VECTOR, [2**32 - 1] * WORDS))
        return builder.mul(_llvm(builder, "ctpop", _VECTOR, args[0]), narrow)

    return _LANES(_LANES, _LANES), generate


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _llvm(builder, "vector.reduce.add", _WORD, args[0])

    return types.int64(_LANES), generate


_INSTRUCTIONS = {
    operator.and_: "and_",
    operator.iand: "and_",
    operator.or_: "or_",
    operator.ior: "or_",
    operator.xor: "xor",
    operator.add: "add",
    operator.iadd: "add",
    operator.invert: "not_",
}


def _define(symbol: Any, instruction: str) -> None:
    operands = (_LANES,) if symbol is operator.invert else (_LANES, _LANES)

    @infer_global(symbol)
    class Typing(ConcreteTemplate):
        cases = (_LANES(*operands),)

    @lower_builtin(symbol, *operands)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)


for _symbol, _instruction in _INSTRUCTIONS.items():
    _define(_symbol, _instruction)
