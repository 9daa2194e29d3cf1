"""The one door to PyMC, nutpie and ArviZ.

Python 3.11 resolves to PyMC 5 and ArviZ 0.23, later Pythons to PyMC 6 and ArviZ 1. Everything that
differs between them is settled here.
"""

from uq.numerics.bayes.derivatives import banded_draw, with_slopes
from uq.numerics.bayes.labelling import draws_dataset, inference_data
from uq.numerics.bayes.loading import library, quiet
from uq.numerics.bayes.sampling import Nuts, NutsDraws, in_one_graph

__all__ = [
    "Nuts",
    "NutsDraws",
    "banded_draw",
    "draws_dataset",
    "in_one_graph",
    "inference_data",
    "library",
    "quiet",
    "with_slopes",
]
