"""A Numba type for several numbers side by side, with its operators, loads and stores.

LLVM maps it to the widest vector instructions that the processor has. Nothing here checks bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

INDEX = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Any) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


def address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, width: int) -> Any:
    """A pointer to `width` entries from `offset` on, in a flat `array` of the Numba type `kind`."""
    data = context.make_array(kind)(context, builder, array).data
    vector = context.get_value_type(Vector(kind.dtype, width))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def shuffled(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """These `lanes` of the two vectors laid end to end."""
    chosen = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(INDEX, len(chosen))(chosen))


def spread(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, width)(None), value, INDEX(0))
    return shuffled(builder, first, first, [0] * width)


def swapped(builder: Any, vector: Any, flip: int) -> Any:
    """Lane k takes the value of lane k ⊕ flip."""
    return shuffled(builder, vector, vector, (lane ^ flip for lane in range(vector.type.count)))


def swapped_by(builder: Any, vector: Any, flip: Any, bits: int) -> Any:
    """The same by the lowest `bits` of a `flip` that is known only at run time."""
    for bit in range(bits):
        is_set = builder.icmp_unsigned("!=", builder.and_(flip, flip.type(1 << bit)), flip.type(0))
        vector = builder.select(is_set, swapped(builder, vector, 1 << bit), vector)
    return vector


def call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def loader(width: int) -> Any:
    """The intrinsic `load(memory, offset)`, for vectors of this width."""

    @intrinsic
    def load(typing_context: Any, memory: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            at = address(context, builder, memory, args[0], args[1], width)
            return builder.load(at, align=memory.dtype.bitwidth // 8)

        return Vector(memory.dtype, width)(memory, types.int64), generate

    return load


@intrinsic
def store(typing_context: Any, memory: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        at = address(context, builder, memory, args[0], args[1], vector.width)
        builder.store(args[2], at, align=memory.dtype.bitwidth // 8)

    return types.void(memory, types.int64, Vector(memory.dtype, vector.width)), generate


# The instruction for integers, and the one for floats.
_INSTRUCTIONS = {
    operator.and_: ("and_", None),
    operator.iand: ("and_", None),
    operator.or_: ("or_", None),
    operator.ior: ("or_", None),
    operator.xor: ("xor", None),
    operator.invert: ("not_", None),
    operator.add: ("add", "fadd"),
    operator.iadd: ("add", "fadd"),
    operator.sub: (None, "fsub"),
    operator.mul: (None, "fmul"),
    operator.truediv: (None, "fdiv"),
}


def _define(symbol: Any, on_integers: str | None, on_floats: str | None) -> None:
    @infer_global(symbol)
    class Typing(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            if not isinstance(args[0], Vector) or args[0] != args[-1]:
                return None
            is_float = isinstance(args[0].dtype, types.Float)
            return args[0](*args) if (on_floats if is_float else on_integers) else None

    @lower_builtin(symbol, *[Vector] * (1 if symbol is operator.invert else 2))
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(signature.return_type.dtype, types.Float):
            return getattr(builder, str(on_floats))(*args, flags=("contract",))
        return getattr(builder, str(on_integers))(*args)


for _symbol, _instructions in _INSTRUCTIONS.items():
    _define(_symbol, *_instructions)
