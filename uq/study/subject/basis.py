"""Which model an analysis rests on, and which tables of the model file play no part in it."""

from typing import Any

from uq.inference import PooledFit
from uq.study.config.density import AFTER_THE_MODEL, DensitySection
from uq.study.subject.subject import Subject

METHODS = {
    "mean": "fitting its mean",
    "crps": "the continuous ranked probability score (CRPS) of its density",
    "likelihood": "the likelihood of its density",
    "bayes": "Bayesian sampling",
}
# The tables that are some commands' own, each with those commands.
_READERS = {
    "economics": ("policy", "sensitivity", "mse", "assess"),
    "fishing": ("risk", "policy", "sensitivity", "density", "viability", "mse", "assess"),
    "levels": ("risk", "policy", "sensitivity", "viability", "mse", "assess", "fit"),
    "risk": ("risk", "viability", "assess"),
    "policy": ("policy", "mse", "assess"),
    "sensitivity": ("sensitivity", "assess"),
    "mse": ("mse",),
    "variants": ("compare",),
}


def model_in_words(subject: Subject) -> str:
    """One sentence that names the model."""
    if subject.random is None:
        if isinstance(subject.fit, PooledFit):
            return f"This rests on a pool of {subject.fit.shares_in_words}."
        if subject.fit is not None:
            alone = ", to catches alone and driven by the prior on the depletion"
            return (
                f"This rests on a state-space fit with {subject.fit.growth_name} growth"
                f"{alone * subject.fit.design.is_catch_only}."
            )
        return "This rests on the stock as stated, with no fit to data."
    how = "as stated"
    if subject.calibration is not None:
        how = f"calibrated by {METHODS[subject.calibration.method]}"
    noise = ""
    if subject.given is not None:
        sigma = subject.density.sigma
        noise = (
            f", with σ = {sigma:g}" if sigma else ", with process error estimated from the series"
        )
    return f"This rests on the logistic with random parameters, {how}{noise}."


def reusable_settings(subject: Subject) -> dict[str, Any]:
    """The tables that still apply to a saved calibration, for the summary.json beside it."""
    fixed = set(DensitySection.model_fields) - AFTER_THE_MODEL
    exclude: Any = {"data": True, "fit": True, "priors": True, "stock": True, "density": fixed}
    exclude["variants"] = True
    return subject.model.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude=exclude)


def unused_tables(subject: Subject, command: str) -> list[str]:
    """A sentence that names the tables which `command` had no use for, if there are any."""
    given, random = subject.model.model_fields_set, subject.random is not None
    unused = {name for name, commands in _READERS.items() if command not in commands}
    if random or subject.given is not None:
        unused |= {"fit", "priors", "stock"}
    elif subject.model.stock is not None:
        unused |= {"fit"} if command == "density" else {"fit", "data"}
    if random and subject.given is None:
        unused |= {"fishing", "levels", "economics"}
    if not random and command != "density":
        unused.add("density")
    tables = [f"[{name}]" for name in type(subject.model).model_fields if name in unused & given]
    if not tables:
        return []
    return [f"`uq {command}` had no use here for {', '.join(tables)} of the model file."]
