"""Time cut into stretches, within each of which one rule applies without a jump."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uq.dynamics import Policy, Schedule, Stepwise
from uq.limits import MAX_REVIEWS, require_within
from uq.numerics.arrays import Array

LATE = 1_000.0
"""By this time every front has come to rest, and only the tails decide."""

_SAMPLES = 9
_STEPS_PER_E_FOLD = 6
_CELLS_PER_STEP = 2
_LONGEST_VARYING_STEP = 0.7
_LONGEST_CHANGE = 5_000
_MOST_NODE_STEPS = 2e8
_COST_OF_VARYING = 10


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

    @property
    def changes(self) -> bool:
        """Whether the fishing at a given size changes within the stretch."""
        return self.rule.varies_in_time and not isinstance(self.rule, Stepwise)

    def step_count(self, cells: int, horizon: float) -> int:
        """Steps on the coarsest level. A front crosses cells in proportion to the root of time."""
        crossed = (self.end**0.5 - self.start**0.5) / min(horizon, 4 * self.end) ** 0.5
        length = self.end - self.start
        count = max(_STEPS_PER_E_FOLD * length / self.end, cells * crossed / _CELLS_PER_STEP)
        if self.changes and self.start < max(self.rule.switch_times(), default=np.inf):
            fix = "Shorten the horizon, or end the policy with a steady rule in a uq.Schedule."
            require_within("The horizon of a changing policy", self.end, _LONGEST_CHANGE, fix)
            count = max(count, length / _LONGEST_VARYING_STEP)
        return max(int(np.ceil(count - 1e-9)), 1)


def stretches(policy: Policy, times: Array, cuts: tuple[float, ...] = ()) -> list[Stretch]:
    """The stretches from zero through each of `times`, which are positive and rising.

    `cuts` are further times at which a stretch must end.
    """
    horizon = float(times[-1])
    reviews, reported = set(_reviews(policy, 0.0, horizon)), set(times.tolist())
    switches = (t for t in (*policy.switch_times(), *cuts) if 0 < t < horizon)
    edges = sorted({0.0, *reported, *reviews, *switches})
    return [
        Stretch(start, end, in_force(policy, start), start in reviews, end in reported)
        for start, end in pairwise(edges)
    ]


def is_affordable(plan: list[Stretch], cells: int, level: int, copies: float = 1) -> bool:
    """Whether `copies` of a mesh may be stepped through `plan` at this level of refinement."""
    steps = sum(stretch.step_count(cells, plan[-1].end) for stretch in plan)
    cost = _COST_OF_VARYING if any(stretch.changes for stretch in plan) else 1
    return cells * steps * 4**level * copies * cost <= _MOST_NODE_STEPS


def unsettled_stretches(policy: Policy, cuts: tuple[float, ...] = ()) -> list[Stretch]:
    """The stretches up to the last switch or cut. A steady policy has none of its own."""
    last = max((*policy.switch_times(), *cuts), default=0)
    return stretches(policy, np.array([last]), cuts) if last > 0 else []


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
