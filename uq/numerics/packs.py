"""Four draws as one number inside a kernel, so that each operation is one vector instruction.

LLVM vectorises only long inner loops. The loops of a small dense matrix are short, so their kernels
see an array (..., packs, 4) as an array (..., packs) of packs, and read like scalar code.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model
from numba.np.arrayobj import populate_array

from uq.numerics.arrays import Array

WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def packed(values: Array) -> Array:
    """`values` with its draws as (packs, WIDTH). The last draw is repeated to fill its pack."""
    draws = values.shape[-1]
    if draws % WIDTH:
        values = values.take(filled(np.arange(draws)), axis=-1)
    return np.ascontiguousarray(values, dtype=float).reshape(*values.shape[:-1], -1, WIDTH)


def filled(draws: Any) -> Any:
    """`draws` with its last repeated up to a whole number of packs."""
    return np.concatenate([draws, draws[-1:].repeat(-len(draws) % WIDTH)])


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("pack")


_pack = _PackType()


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@intrinsic
def as_packs(_: Any, array: Any) -> Any:
    """A view of a C-contiguous array whose last axis has the length WIDTH."""
    result = types.Array(_pack, array.ndim - 1, "C", aligned=False)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(result)(context, builder)
        populate_array(
            view,
            data=builder.bitcast(source.data, _VECTOR.as_pointer()),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=8 * WIDTH,
            meminfo=source.meminfo,
            parent=source.parent,
        )
        context.nrt.incref(builder, array, arguments[0])
        return view._getvalue()

    return result(array), build


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """A pack with the same number for each draw."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for place in range(WIDTH):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(place))
        return vector

    return _pack(types.float64), build


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _pack(_pack, _pack), build

    def choose(left: Any, right: Any) -> Any:
        if left == right == _pack:
            return lambda left, right: apply(left, right)
        return None

    for each in operators:
        overload(each, strict=False)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)
