"""How a result shows itself: as a plot, as a labelled table, and in a notebook.

A result knows nothing of figures. Its methods here hand it to `uq.report.notebook`, which is
loaded by name when one is first called, as pandas loads its plotting backend.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Displayed:
    """The base of every public result. docs/notebooks.md says what each one shows."""

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the result in `ax`, by default in a new pyplot figure, and return the axes."""
        return _notebook().plot(self, ax, **options)

    def to_frame(self) -> "pd.DataFrame":
        """The result's main numbers, as a labelled table."""
        return _notebook().table(self)

    def _repr_html_(self) -> str:
        return _notebook().html(self)


def _notebook() -> Any:
    return importlib.import_module("uq.report.notebook")
