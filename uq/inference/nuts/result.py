"""What NUTS returns beyond the draws that every engine gives."""

from dataclasses import dataclass
from typing import Any

from uq.errors import InputError
from uq.inference.posterior import Posterior
from uq.inference.result import Fit
from uq.inference.storage.netcdf import Group
from uq.series import Series


@dataclass(frozen=True, eq=False, kw_only=True)
class NutsPosterior(Posterior):
    """stats: the sampler's statistics. added: the variables that a user added to the model."""

    stats: Group
    added: Group


class ExtendedFit(Fit):
    """The fit of a PyMC model that the user changed. The change itself is not kept."""

    @property
    def notes(self) -> tuple[str, ...]:
        extended = "The model was extended in PyMC; the priors and data shown leave that part out."
        return (*super().notes, extended)

    def refit(self, series: Series | None = None, **changes: Any) -> Fit:
        raise InputError(
            "This fit is of an extended PyMC model, and a refit would drop the extension. "
            "Build the model again with uq.pymc_model, extend it, and pass it to uq.fit_pymc."
        )
