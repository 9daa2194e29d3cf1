"""The rows that Stock Synthesis marks with a negative year."""

import numpy as np

from uq.series.cells.contents import as_text, header_year
from uq.series.cells.table import RawTable

_EQUILIBRIUM, _END = "-999", "-9999"


def without_marked_rows(table: RawTable, year: str) -> RawTable:
    """The table without an equilibrium catch, an end mark, and the years that are switched off."""
    texts = [as_text(cell) for cell in table.column(year)]
    if not any(text.startswith("-") for text in texts) or not any(map(header_year, texts)):
        return table
    unused = np.array([text[:1] == "-" and bool(header_year(text[1:])) for text in texts])
    marks = np.isin(texts, [_EQUILIBRIUM, _END])
    # Among the other rows, -999 is more likely someone's code for a year that is not known.
    is_model_input = any(map(table.find, ("seas", "fleet", "index", "catch_se")))
    marks[1:-1] &= is_model_input
    if unused.any():
        table.remarks.warn(
            f"{table.place(*table.cells.index[unused])}: left out, as a negative year switches a "
            "row off in Stock Synthesis. To use it, remove the sign."
        )
    return table.without(marks | unused, "as no year of the series")
