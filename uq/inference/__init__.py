"""Fitting the state-space model to a stock's series."""

from uq.inference.averaging import compare
from uq.inference.extending import fit_pymc, pymc_model
from uq.inference.fitting import AveragedFit, Fit, PooledFit, average, fit, load, pool
from uq.inference.model.priors import Prior
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.inference.verdict import Verdict

__all__ = [
    "AveragedFit",
    "Fit",
    "Model",
    "PooledFit",
    "Posterior",
    "Prior",
    "Settings",
    "Verdict",
    "average",
    "compare",
    "fit",
    "fit_pymc",
    "load",
    "pool",
    "pymc_model",
]
