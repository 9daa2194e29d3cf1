"""What drives the answers for a model file or a fitted stock."""

from uq.study.sensitivity.analysis import analyse_sensitivity
from uq.study.sensitivity.evidence import log_priors

__all__ = ["analyse_sensitivity", "log_priors"]
