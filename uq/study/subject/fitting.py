"""Fit a series as a model file asks."""

import logging

from uq.errors import InputError
from uq.inference import Fit, fit
from uq.series import Series
from uq.study.config.modelfile import ModelFile
from uq.study.subject.subject import Subject


def fit_subject(subject: Subject) -> Fit:
    """Read the series of the subject's [data] table and fit it."""
    if subject.series is not None:
        return fit_series(subject.series, subject.model)
    if subject.model.data is None:
        raise InputError(f"{subject.name} has no series to fit. Add a [data] table with its files.")
    return fit_series(subject.model.data.read(subject.folder), subject.model)


def fit_series(series: Series, model: ModelFile) -> Fit:
    """Fit `series` with the model file's [fit] and [priors] tables and its seed."""
    logging.getLogger(__name__).info("Fitting the model")
    return fit(series, priors=dict(model.priors), seed=model.seed, **dict(model.fit))
