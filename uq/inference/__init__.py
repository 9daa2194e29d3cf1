"""Fitting the state-space model to a stock's series."""

from uq.inference.averaging import AveragedFit, average, compare
from uq.inference.fitting import fit, load
from uq.inference.model.priors import Prior
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.nuts.sampler import fit_pymc, pymc_model
from uq.inference.posterior import Posterior
from uq.inference.result import Fit
from uq.inference.verdict import Verdict

__all__ = [
    "AveragedFit",
    "Fit",
    "Model",
    "Posterior",
    "Prior",
    "Settings",
    "Verdict",
    "average",
    "compare",
    "fit",
    "fit_pymc",
    "load",
    "pymc_model",
]
