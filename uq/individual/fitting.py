"""Maximum-likelihood fits of a herd's growth, and their comparison by AIC."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from uq.display import Displayed
from uq.errors import AccuracyWarning, InputError
from uq.individual.animal import HerdEstimate
from uq.individual.checks import UnfittableError, age_within, doubts, require_enough, require_inside
from uq.individual.curves import EXPONENTS, exponent_of, unit
from uq.individual.herd import Herd, HerdSource, read_herd
from uq.individual.likelihood import AT_BEST, Likelihood
from uq.individual.model import GrowthModel
from uq.individual.nonparametric import drift_and_diffusion
from uq.individual.posterior import GrowthPosterior, sample_posterior
from uq.individual.search import covariance_root, maximise
from uq.numerics.arrays import Array, one_number


@dataclass(frozen=True, eq=False, repr=False)
class GrowthFit(HerdEstimate):
    """A maximum-likelihood fit. Build it with `fit_growth`.

    name: the curve and its extensions, in words.
    model: the estimates; `r`, `K`, `sigma` and `exponent` are repeated here.
    table: for each fitted parameter, its estimate, se, and 95% interval from lower to upper.
    log_likelihood: of the sizes, in the user's units, given each animal's first.
    """

    name: str
    table: pd.DataFrame
    log_likelihood: float
    _doubts: tuple[str, ...]
    _likelihood: Likelihood
    _point: Array
    _root: Array

    @property
    def r(self) -> float:
        """The rate of approach to maturity, per year."""
        return float(self.model.r)

    @property
    def K(self) -> float:
        """The size at maturity, in the units of the sizes."""
        return float(self.model.K)

    @property
    def sigma(self) -> float:
        """The noise, in units of h per square root of a year."""
        return float(self.model.sigma)

    @property
    def exponent(self) -> float:
        """c in h(x) = x^c."""
        return float(self.model.exponent)

    @property
    def transitions(self) -> int:
        """How many steps from one weighing to the next were fitted."""
        return len(self.herd.steps)

    @property
    def aic(self) -> float:
        """Akaike's criterion, comparable between curves: lower is better."""
        return 2 * len(self.table) - 2 * self.log_likelihood

    def posterior(
        self, *, priors: Mapping[str, Any] | None = None, draws: int = 2000, seed: int = 1
    ) -> GrowthPosterior:
        """The Bayesian fit of the same model. `priors` maps rows of `table` to distributions."""
        return sample_posterior(
            self.herd, self._likelihood, self._point, self._root, priors or {}, draws, seed
        )

    def nonparametric(self, *, bandwidth: float | None = None) -> pd.DataFrame:
        """Kernel estimates of the drift and diffusion of h(size), beside this fit's, by size.

        bandwidth: the kernel's standard deviation in log size; by default Silverman's.
        """
        return drift_and_diffusion(self.herd.steps, self.model, bandwidth)

    def __repr__(self) -> str:
        title = f"GrowthFit({self.name}, {self.transitions:,} transitions, AIC {self.aic:.1f})"
        return "\n".join([title, self.table.to_string(float_format="{:.4g}".format), *self.notes])


@dataclass(frozen=True, eq=False, repr=False)
class GrowthComparison(Displayed):
    """Fits to one herd, best first. `notes` tells of curves that failed or are in doubt."""

    fits: tuple[GrowthFit, ...]
    notes: tuple[str, ...] = ()

    @property
    def best(self) -> GrowthFit:
        """The fit with the lowest AIC."""
        return self.fits[0]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each fit, with its AIC, its distance from the best, and its Akaike weight."""
        columns = ("r", "K", "sigma", "exponent", "log_likelihood", "aic")
        table = pd.DataFrame(
            {column: [getattr(fit, column) for fit in self.fits] for column in columns},
            index=pd.Index([fit.name for fit in self.fits], name="curve"),
        )
        behind = table["aic"] - self.best.aic
        return table.assign(delta_aic=behind, weight=special.softmax(-behind.to_numpy() / 2))

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(float_format="{:.6g}".format), *self.notes])


def fit_growth(
    data: HerdSource,
    curve: str = "gompertz",
    *,
    exponent: float | None = None,
    mixed: bool = False,
    two_phase: bool = False,
    change_age: float | None = None,
) -> GrowthFit:
    """Fit dY = r (A - Y) dt + sigma dW to many animals by exact maximum likelihood.

    data: a DataFrame or a file with the columns animal, age (years) and size, in any row order.
    curve: "monomolecular", "bertalanffy", "richards", "gompertz" or "logistic".
    exponent: c of the Richards curve. It is fitted when left out.
    mixed: let A = h(K) vary between animals, as a Gaussian.
    two_phase: let r change at an age, which is fitted.
    change_age: let r change at this age, in years.
    """
    fit = _fit(read_herd(data), curve, exponent, mixed, two_phase, change_age)
    _warn(fit)
    return fit


def compare_growth(
    data: HerdSource,
    curves: Iterable[str] = tuple(EXPONENTS),
    *,
    exponent: float | None = None,
    mixed: bool = False,
    two_phase: bool = False,
    change_age: float | None = None,
) -> GrowthComparison:
    """Fit several curves and rank them by AIC. The options are those of `fit_growth`."""
    herd, fits, failures = read_herd(data), [], []
    names = [curves] if isinstance(curves, str) else list(dict.fromkeys(curves))
    if not names or (exponent is not None and "richards" not in names):
        raise InputError(
            f"The curves are {names}. Name at least one, and 'richards' if you give an exponent."
        )
    for curve in names:
        given = exponent if curve == "richards" else None
        try:
            fits.append(_fit(herd, curve, given, mixed, two_phase, change_age))
        except UnfittableError as error:
            failures.append(str(error))
    if not fits:
        raise InputError(failures[0])
    fits.sort(key=lambda fit: fit.aic)
    _warn(fits[0])
    return GrowthComparison(tuple(fits), (*failures, *(d for fit in fits for d in fit._doubts)))


def _fit(
    herd: Herd,
    curve: str,
    exponent: float | None,
    mixed: bool,
    two_phase: bool,
    change_age: float | None,
) -> GrowthFit:
    exponent = exponent_of(curve, exponent)
    if change_age is not None:
        change_age = age_within(herd, one_number("change_age", change_age))
    searched = {
        "r": True,
        "r_after": two_phase or change_age is not None,
        "exponent": exponent is None,
        "spread": mixed,
        "change_age": two_phase and change_age is None,
    }
    free = tuple(name for name, wanted in searched.items() if wanted)
    likelihood = Likelihood(herd.steps, free, exponent, change_age)
    name = ", ".join([curve, *["two-phase"] * searched["r_after"], *["mixed"] * bool(mixed)])
    require_enough(likelihood)

    point = maximise(likelihood)
    require_inside(name, likelihood, point)
    root = covariance_root(likelihood, point)
    profile = likelihood.profile(point)
    model = GrowthModel(**profile.parameters(AT_BEST))
    table = _intervals(likelihood, point, root, float(model.exponent))
    doubted = doubts(name, likelihood, point, root)
    return GrowthFit(
        herd, model, name, table, float(profile.best), doubted, likelihood, point, root
    )


def _warn(fit: GrowthFit) -> None:
    for doubt in fit._doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=3)


def _intervals(likelihood: Likelihood, point: Array, root: Array, exponent: float) -> pd.DataFrame:
    """Wald intervals by the delta method; in logs for the parameters that must be positive."""
    names = likelihood.fitted

    def values(move: Array) -> Array:
        at = likelihood.profile(point + move[:-2]).parameters(move[-2:])
        # A fitted exponent changes the units of sigma and spread: keep those of the estimate.
        units = unit(likelihood.about, exponent) / unit(likelihood.about, at["exponent"])
        return np.array(
            [at[name] * (units if name in ("sigma", "spread") else 1) for name in names]
        )

    estimate, se = values(np.zeros(point.size + 2)), np.full(len(names), np.nan)
    if np.isfinite(root).all():
        moves = 1e-4 * linalg.block_diag(root, np.eye(2)).T
        se = np.linalg.norm([values(move) - values(-move) for move in moves], axis=0) / 2e-4
    table = pd.DataFrame({"estimate": estimate, "se": se}, pd.Index(names, name="parameter"))
    reach = special.ndtri(0.975) * table["se"]
    in_logs = table.index.isin(["r", "K", "sigma", "r_after"])
    with np.errstate(over="ignore"):
        factor = np.exp(reach / table["estimate"].where(in_logs))
    table["lower"] = np.where(in_logs, estimate / factor, estimate - reach)
    table["upper"] = np.where(in_logs, estimate * factor, estimate + reach)
    table.loc[(table.index == "spread") & (table["lower"] < 0), "lower"] = 0.0
    return table
