"""The growth of individual animals or trees in a random environment, and when to sell them."""

from uq.individual.animal import Animal
from uq.individual.fitting import GrowthComparison, GrowthFit, compare_growth, fit_growth
from uq.individual.herd import Herd, read_herd
from uq.individual.model import GrowthModel
from uq.individual.passage import TimeToSize
from uq.individual.posterior import GrowthPosterior
from uq.individual.prediction import SizePrediction
from uq.individual.selling import Sale, SellingRule
from uq.individual.simulation import simulate_herd

__all__ = [
    "Animal",
    "GrowthComparison",
    "GrowthFit",
    "GrowthModel",
    "GrowthPosterior",
    "Herd",
    "Sale",
    "SellingRule",
    "SizePrediction",
    "TimeToSize",
    "compare_growth",
    "fit_growth",
    "read_herd",
    "simulate_herd",
]
