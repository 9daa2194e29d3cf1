"""Which uncertainty drives an answer, and what is worth measuring."""

from uq.sensitivity.correlated import Importance, importance
from uq.sensitivity.expansion import Expansion
from uq.sensitivity.independent import SobolIndices, sobol
from uq.sensitivity.learning import ValueOfLearning, value_of_learning
from uq.sensitivity.priors import prior_sensitivity
from uq.sensitivity.scenarios import one_at_a_time, parameter_map

__all__ = [
    "Expansion",
    "Importance",
    "SobolIndices",
    "ValueOfLearning",
    "importance",
    "one_at_a_time",
    "parameter_map",
    "prior_sensitivity",
    "sobol",
    "value_of_learning",
]
