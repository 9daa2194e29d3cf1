"""Time cut into stretches, within each of which one rule applies without a jump."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uq.dynamics import Policy, Schedule, Stepwise
from uq.limits import MAX_REVIEWS, require_within
from uq.numerics.arrays import Array

_SAMPLES = 9


@dataclass(frozen=True)
class Stretch:
    """`rule` from `start` to `end`. With `review`, a Stepwise rule chooses its effort at `start`.

    `reported` says whether `end` is one of the times asked for.
    """

    start: float
    end: float
    rule: Policy
    review: bool
    reported: bool


def stretches(policy: Policy, times: Array) -> list[Stretch]:
    """The stretches from zero through each of `times`, which are positive and rising."""
    horizon = float(times[-1])
    reviews, reported = set(_reviews(policy, 0.0, horizon)), set(times.tolist())
    switches = (t for t in policy.switch_times() if 0 < t < horizon)
    edges = sorted({0.0, *reported, *reviews, *switches})
    return [
        Stretch(start, end, in_force(policy, start), start in reviews, end in reported)
        for start, end in pairwise(edges)
    ]


def in_force(policy: Policy, t: float) -> Policy:
    """The part of a schedule that applies just after `t`."""
    return in_force(policy.policy_at(t), t) if isinstance(policy, Schedule) else policy


def settles(policy: Policy) -> bool:
    """Whether the policy stops changing, after its last switch."""
    last = in_force(policy, np.inf)
    return not last.varies_in_time or bool(last.switch_times())


def sample_times(policy: Policy, horizon: float) -> list[float]:
    """A few times before `horizon` that between them show all that the policy does."""
    if isinstance(policy, Stepwise):
        return sample_times(policy.policy, horizon)
    if not policy.varies_in_time:
        return [0.0]
    switches = [t for t in policy.switch_times() if t < horizon]
    parts = policy.policies if isinstance(policy, Schedule) else [policy]
    if not any(part.varies_in_time for part in parts):
        return [0.0, *switches]
    last = min(horizon, max(policy.switch_times(), default=horizon))
    # The uneven spacing keeps a seasonal rule from being met in the same season each time.
    return [*(last * np.linspace(0, 0.999, _SAMPLES) ** 1.3).tolist(), *switches]


def _reviews(policy: Policy, start: float, end: float) -> list[float]:
    """A held effort is chosen when its rule comes into force, and at multiples of its period."""
    if isinstance(policy, Stepwise):
        first, last = np.floor(start / policy.period) + 1, np.ceil(end / policy.period)
        fix = "Shorten the horizon, or use the policy inside Stepwise by itself."
        require_within("The number of Stepwise reviews", last - first, MAX_REVIEWS, fix)
        return [start, *(t for t in (policy.period * np.arange(first, last)).tolist() if t < end)]
    if not isinstance(policy, Schedule):
        return []
    spans = zip(policy.policies, policy.starts, [*policy.starts[1:], end], strict=True)
    return [
        review
        for part, begins, ends in spans
        if max(begins, start) < min(ends, end)
        for review in _reviews(part, max(begins, start), min(ends, end))
    ]
