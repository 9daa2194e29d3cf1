"""The fast engine: an exact sampler of the parameters, with the states integrated out."""

from uq.inference.fast.sampler import sample

__all__ = ["sample"]
