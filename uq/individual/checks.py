"""Whether a herd can support a model, and whether the fit's intervals hold."""

import numpy as np

from uq.errors import InputError
from uq.individual.herd import Herd
from uq.individual.likelihood import AT_BEST, Likelihood
from uq.individual.search import bounds
from uq.numerics.arrays import Array


class UnfittableError(InputError):
    """These data cannot support this model, though they may support another."""


def age_within(herd: Herd, age: float) -> float:
    """`age` as a change age, which must have weighings on both sides."""
    youngest, oldest = herd.steps.start.min(), herd.steps.end.max()
    if not youngest < age < oldest:
        raise InputError(
            f"change_age is {age:g}, but the ages run from {youngest:.3g} to {oldest:.3g} years. "
            "Give an age between them."
        )
    return age


def require_enough(likelihood: Likelihood) -> None:
    """Refuse a model with more parameters than the weighings can bear."""
    steps, parameters = likelihood.steps, len(likelihood.fitted)
    if len(steps) <= parameters:
        raise UnfittableError(
            f"There are {len(steps)} steps from one weighing to the next, too few for "
            f"{parameters} parameters. Add weighings."
        )
    if "spread" in likelihood.free and not 1 < steps.animal[-1] + 1 < len(steps):
        raise UnfittableError(
            "The mixed model needs several animals, some of them weighed three times or more. "
            "Add weighings, or fit without it."
        )


def require_inside(name: str, likelihood: Likelihood, point: Array) -> None:
    """Refuse a maximum that lies where the model stops making sense."""
    profile, (lower, upper) = likelihood.profile(point), bounds(likelihood)

    def runs_to(limit: Array, parameter: str) -> bool:
        # The likelihood flattens toward a limit, so the search may stop well short of it.
        at_limit = np.where(np.equal(likelihood.free, parameter), limit, point)
        return parameter in likelihood.free and (
            likelihood.profile(at_limit).best > profile.best - 1e-6
        )

    no_maturity = not 0 < profile.parameters(AT_BEST)["K"] < np.inf
    if no_maturity or runs_to(lower, "r") or runs_to(lower, "r_after"):
        why = "the sizes do not level off along it. Try another curve, or add older animals"
    elif runs_to(upper, "r") or runs_to(upper, "r_after"):
        why = "a size says nothing of the next one. Check the animals' names, or weigh more often"
    elif runs_to(lower, "exponent") or runs_to(upper, "exponent"):
        why = "the data do not determine its exponent. Give one"
    else:
        return
    raise UnfittableError(f"The {name} curve cannot be fitted: {why}.")


def doubts(name: str, likelihood: Likelihood, point: Array, root: Array) -> tuple[str, ...]:
    """Why the intervals from the information matrix may not hold."""
    lower, upper = bounds(likelihood)
    rates = np.isin(likelihood.free, ["r", "r_after"])
    if np.isnan(root).any():
        why = "the data have no noise, or do not determine every parameter"
    elif "change_age" in likelihood.free and point[-1] in (lower[-1], upper[-1]):
        why = "the change falls at the end of the ages tried"
    elif np.linalg.norm(root[rates], axis=1).max() > 0.5:
        # The rate is then within two standard errors of zero, where K has no limit.
        why = "the data barely determine the rate, and so the size at maturity"
    else:
        return ()
    return (f"The intervals of the {name} fit are not reliable: {why}.",)
