"""A Numba type for eight amplitudes side by side, in single or double precision.

Memory is a flat array whose length is a multiple of eight. Nothing here checks bounds.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

BITS = 3
WIDTH = 1 << BITS

Octet = Any  # for annotations: the type exists only inside kernels

_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, WIDTH)


class _OctetType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Octet({dtype})")


@register_model(_OctetType)
class _OctetModel(models.PrimitiveModel):
    def __init__(self, manager: Any, octet: Any) -> None:
        element = manager.lookup(octet.dtype).get_value_type()
        super().__init__(manager, octet, ir.VectorType(element, WIDTH))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    vector = context.get_value_type(_OctetType(signature.args[0].dtype))
    return builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _swapped(builder: Any, octet: Any, flip: int) -> Any:
    return builder.shuffle_vector(octet, octet, _INDICES([lane ^ flip for lane in range(WIDTH)]))


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(args[0].type, [each.type for each in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def load(typing_context: Any, memory: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _OctetType(memory.dtype)(memory, types.int64), generate


@intrinsic
def store(typing_context: Any, memory: Any, offset: Any, octet: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(memory, types.int64, _OctetType(memory.dtype)), generate


@intrinsic
def repeat(typing_context: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, in the precision of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(builder, context.cast(builder, args[1], value, like.dtype))

    return _OctetType(like.dtype)(like, value), generate


@intrinsic
def signs(typing_context: Any, like: Any, offset: Any, mask: Any) -> Any:
    """(−1)^|j & mask| for the eight basis states j from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, word = context.get_value_type(signature.return_type), args[1].type
        rows = [
            vector([(-1.0) ** ((lane & low).bit_count() + odd) for lane in range(WIDTH)])
            for low in range(WIDTH)
            for odd in (0, 1)
        ]
        name = f"chemlex_signs_{like.dtype}"
        table = builder.module.globals.get(name) or cgutils.global_constant(
            builder, name, ir.ArrayType(vector, len(rows))(rows)
        )
        odd = builder.and_(builder.ctpop(builder.and_(args[1], args[2])), word(1))
        row = builder.add(builder.shl(builder.and_(args[2], word(WIDTH - 1)), word(1)), odd)
        return builder.load(builder.gep(table, [word(0), row]))

    return _OctetType(like.dtype)(like, types.int64, types.int64), generate


@intrinsic
def exchanged(typing_context: Any, octet: Any, flip: Any) -> Any:
    """Lane j takes the value of lane j ⊕ flip. Only the low three bits of `flip` count."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, low = args[0], builder.trunc(args[1], _INDEX)
        if octet.dtype == types.float32 and "+avx2" in context.codegen().magic_tuple()[2]:
            lanes = builder.xor(_spread(builder, low), _INDICES(list(range(WIDTH))))
            return _call(builder, "llvm.x86.avx2.permps", result, lanes)
        for bit in range(BITS):
            wanted = builder.icmp_unsigned("!=", builder.and_(low, _INDEX(1 << bit)), _INDEX(0))
            result = builder.select(wanted, _swapped(builder, result, 1 << bit), result)
        return result

    return octet(octet, types.int64), generate


@intrinsic
def root(typing_context: Any, octet: Any) -> Any:
    name = f"llvm.sqrt.v{WIDTH}f{octet.dtype.bitwidth}"
    return octet(octet), lambda context, builder, _, args: _call(builder, name, args[0])


@intrinsic
def total(typing_context: Any, octet: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for bit in range(BITS):
            sums = builder.fadd(sums, _swapped(builder, sums, 1 << bit))
        first = builder.extract_element(sums, _INDEX(0))
        return context.cast(builder, first, octet.dtype, types.float64)

    return types.float64(octet), generate


_INSTRUCTIONS = {
    operator.add: "fadd",
    operator.iadd: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}
_OCTETS = _OctetType(types.float32), _OctetType(types.float64)


def _define(symbol: Any, instruction: str) -> None:
    @infer_global(symbol)
    class Typing(ConcreteTemplate):
        cases = tuple(octet(octet, octet) for octet in _OCTETS)

    @lower_builtin(symbol, _OctetType, _OctetType)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=("contract",))


for _symbol, _instruction in _INSTRUCTIONS.items():
    _define(_symbol, _instruction)
