"""The user's choices for a fit. They hold nothing that was derived from the data."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from uq.dynamics import GROWTH_LAWS, Growth
from uq.errors import InputError, require_choice
from uq.inference.model.errors import COUNT_ERRORS, ERROR_LAWS
from uq.inference.model.presets import TOOLS
from uq.inference.model.sharing import Blocks, Groups, read_blocks, read_groups
from uq.limits import MAX_DRAWS, require_within

DEFAULT_SEED = 1
_OTHER_NAMES = {"schaefer": "logistic", "fox": "gompertz", "pella": "pella-tomlinson"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """The options of `uq.fit` for one growth law, checked. Its docstring describes them."""

    like: str | None = None
    growth: str | type[Growth] = "logistic"
    dynamics: str = "continuous"
    productivity: str = "constant"
    covariate_future: Mapping[str, Any] = field(default_factory=dict)
    priors: Mapping[str, Any] = field(default_factory=dict)
    fishing: str = "from-catch"
    errors: str = "normal"
    catch_errors: str = "normal"
    shared_tau: Groups = False
    shared_q: Groups = False
    q_blocks: Blocks = field(default_factory=dict)
    catch_cv: float = 0.0
    reference_points: str = "deterministic"
    engine: str = "fast"
    seed: int = DEFAULT_SEED
    chains: int = 4
    draws: int = 1000
    min_ess: int = 1000
    max_sweeps: int = 1500

    def __post_init__(self) -> None:
        object.__setattr__(self, "growth", _growth_choice(self.growth))
        if self.like is not None:
            require_choice("like", self.like, TOOLS)
        require_choice("dynamics", self.dynamics, ("continuous", "annual"))
        require_choice("productivity", self.productivity, ("varying", "constant"))
        if not isinstance(self.covariate_future, Mapping):
            raise InputError(
                f"covariate_future is {self.covariate_future!r}. Give a dict with a number, or one "
                "for each year, such as {'temperature': [8.1, 8.2]}."
            )
        futures = {name: np.asarray(each).tolist() for name, each in self.covariate_future.items()}
        object.__setattr__(self, "covariate_future", futures)
        require_choice("errors", self.errors, [*ERROR_LAWS, *COUNT_ERRORS])
        require_choice("fishing", self.fishing, ("from-catch", "random-walk"))
        require_choice("catch_errors", self.catch_errors, ("normal", "student"))
        if self.catch_errors == "student" and not self.latent_f:
            raise InputError(
                "catch_errors is 'student', but the catches are taken as they are. Add "
                "fishing='random-walk', under which they are observations."
            )
        require_choice("engine", self.engine, ("fast", "nuts"))
        if not isinstance(self.priors, Mapping):
            raise InputError(f"priors is {self.priors!r}. Give a dict, such as {{'r': (0.1, 1)}}.")
        object.__setattr__(self, "priors", dict(self.priors))
        for name in ("shared_tau", "shared_q"):
            object.__setattr__(self, name, read_groups(name, getattr(self, name)))
        object.__setattr__(self, "q_blocks", read_blocks(self.q_blocks))
        require_choice("reference_points", self.reference_points, ("deterministic", "stochastic"))
        if not (isinstance(self.catch_cv, Real) and 0 <= float(self.catch_cv) <= 2):
            raise InputError(
                f"catch_cv is {self.catch_cv!r}. Give a fraction from 0 to 2, such as 0.1 for 10%."
            )
        least = {"seed": 0, "chains": 2, "draws": 20, "min_ess": 1, "max_sweeps": 1}
        for name, bound in least.items():
            object.__setattr__(self, name, _whole_number(name, getattr(self, name), bound))
        require_within("chains", self.chains, 64, "Four are enough for most fits.")
        require_within("chains times draws", self.chains * self.draws, MAX_DRAWS, "Ask for fewer.")

    @property
    def law(self) -> type[Growth]:
        """The class of the growth law."""
        return GROWTH_LAWS[self.growth] if isinstance(self.growth, str) else self.growth

    @property
    def growth_name(self) -> str:
        """The growth law's name, or its class's for a law of the user's own."""
        return self.growth if isinstance(self.growth, str) else self.growth.__name__

    @property
    def varying(self) -> bool:
        """Whether growth has an anomaly."""
        return self.productivity == "varying"

    @property
    def latent_f(self) -> bool:
        """Whether F is a state, and the catch an observation."""
        return self.fishing == "random-walk"

    @property
    def catch_se(self) -> float:
        """`catch_cv` as a standard deviation in logs."""
        return math.sqrt(math.log1p(self.catch_cv**2))

    @property
    def target_ess(self) -> int:
        """The effective draws to reach: `min_ess`, unless too few draws are kept to hold them."""
        return min(self.min_ess, self.chains * self.draws // 2)


def _growth_choice(growth: Any) -> str | type[Growth]:
    """The name of a built-in law, however it was given, or the user's own class."""
    if isinstance(growth, str):
        name = growth.strip().lower().replace("_", "-").replace(" ", "-")
        name = _OTHER_NAMES.get(name, name)
        require_choice("growth", name, GROWTH_LAWS)
        return name
    if isinstance(growth, type) and issubclass(growth, Growth) and not inspect.isabstract(growth):
        return next((name for name, law in GROWTH_LAWS.items() if law is growth), growth)
    raise InputError(
        f"growth is {growth!r}. Give one of {', '.join(GROWTH_LAWS)}, or a subclass of uq.Growth "
        "with a rate method: the class itself, since its parameters are to be fitted."
    )


def _whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least} up.")
    return int(value)
