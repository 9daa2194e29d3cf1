"""What fishing earns: sustainable and optimal policies, their values, and advice."""

from uq.harvest.sustainable import SustainableEffort, stochastic_msy, sustainable_effort

__all__ = ["SustainableEffort", "stochastic_msy", "sustainable_effort"]
