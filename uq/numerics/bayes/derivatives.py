"""Derivatives that PyTensor is given, and need not work out."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

from uq.numerics import banded
from uq.numerics.arrays import Indices
from uq.numerics.bayes.loading import accepts, library


def with_slopes(outputs: Any, slopes: Any, inputs: Any) -> Any:
    """Symbolic `outputs` (m, n) whose derivatives by `inputs` (k, n) are given, as (m, n, k).

    Each of the n columns depends on its own column of the inputs alone.
    """
    pytensor = library("pytensor")
    disconnected = pytensor.gradient.DisconnectedType()

    def pullback(arguments: Any, _: Any, cotangents: Any) -> list[Any]:
        by_inputs = (arguments[1] * cotangents[0][:, :, None]).sum(axis=0).T
        return [disconnected(), disconnected(), by_inputs]

    operation = library("pytensor.compile.builders").OpFromGraph
    keyword = "pullback" if accepts(operation, "pullback") else "lop_overrides"
    stand_ins = [argument.type() for argument in (outputs, slopes, inputs)]
    return operation(
        stand_ins,
        [stand_ins[0].copy()],
        inline=True,
        connection_pattern=[[False], [False], [True]],
        on_unused_input="ignore",
        **{keyword: pullback},
    )(outputs, slopes, inputs)


def banded_draw(rows: Any, misfit: Any, z: Any, first: Indices) -> tuple[Any, Any]:
    """`banded.draw` of symbolic arrays: x, and the diagonal of the factor."""
    x, factor, _ = _banded_draw()(rows, misfit, z, first)
    return x, factor[:, 0]


@cache
def _banded_draw() -> Any:
    pytensor = library("pytensor")
    disconnected = pytensor.gradient.DisconnectedType
    backward = _operation(banded.pull_back, (2, 1, 1))

    def pullback(_: Any, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        rows, misfit, _, first = inputs
        given = (
            output.zeros_like() if isinstance(cotangent.type, disconnected) else cotangent
            for output, cotangent in zip(outputs[:2], cotangents[:2], strict=True)
        )
        return [*backward(rows, misfit, first, *outputs, *given), disconnected()()]

    methods = {
        "pullback" if hasattr(pytensor.graph.Op, "pullback") else "L_op": pullback,
        "connection_pattern": lambda *_: [[True] * 3] * 3 + [[False] * 3],
    }
    return _operation(banded.draw, (1, 2, 1), **methods)


def _operation(kernel: Callable[..., Any], ranks: tuple[int, ...], **methods: Any) -> Any:
    """A compiled kernel as an operation of PyTensor. `ranks` are those of its results."""
    graph, pt = library("pytensor.graph"), library("pytensor.tensor")

    def make_node(self: Any, *inputs: Any) -> Any:
        outputs = [pt.tensor(dtype="float64", shape=(None,) * rank) for rank in ranks]
        return graph.Apply(self, list(map(pt.as_tensor, inputs)), outputs)

    def perform(self: Any, node: Any, inputs: Any, outputs: Any) -> None:
        for output, result in zip(outputs, kernel(*inputs), strict=True):
            output[0] = result

    methods |= {"__props__": (), "make_node": make_node, "perform": perform}
    operation = type(kernel.__name__, (graph.Op,), methods)
    # PyTensor keeps compiled code under this version, which must change when the kernel does.
    version = zlib.crc32(inspect.getsource(banded).encode())
    register = library("pytensor.link.numba.dispatch.basic").register_funcify_default_op_cache_key
    register(operation)(lambda *_, **__: (kernel, version))
    return operation()
