"""Derivatives that PyTensor is given, and need not work out."""

from typing import Any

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
