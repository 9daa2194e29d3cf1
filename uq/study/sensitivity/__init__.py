"""What drives the answers for a model file or a fitted stock."""

from uq.study.sensitivity.analysis import analyse_sensitivity

__all__ = ["analyse_sensitivity"]
