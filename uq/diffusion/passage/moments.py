"""Passage problems with no horizon. For a policy that depends on the size alone:

    mean:              L m1 = -1
    second moment:     L m2 = -2 m1
    Laplace transform: L u = lambda u, with u = 1 at the levels
    chance of a side:  a ratio of integrals of the scale density exp(-integral of b / a)

The elimination of L is the nested scale and speed integrals of Brites and Braumann (2022), eq. 6
to 9, in discrete form. It subtracts nothing, so a mean of 1e200 years keeps its digits. Each result
is refined to 1e-6 of its value.

A policy that settles has these moments from its last switch on. They are stepped back to time zero
by -dm1/dt = L m1 + 1 and -dm2/dt = L m2 + 2 m1, and refined to 1e-4.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import exprel, logsumexp

from uq.diffusion.chain import Chain, solve_on_chains
from uq.diffusion.mesh import Scope
from uq.diffusion.passage.in_time import StoppedProcess
from uq.diffusion.timeline import in_force, is_affordable, settles, unsettled_stretches
from uq.dynamics import Policy
from uq.numerics.arrays import Array
from uq.numerics.extrapolation import Refined
from uq.numerics.generator import TimeStep
from uq.numerics.grids import running_sum
from uq.numerics.tridiagonal import Factors

_TOLERANCE, _STEPPED_TOLERANCE = 1e-6, 1e-4
_TINY = 1e-30
# A climb of more than this many e-folds takes longer than the largest float.
_OVERFLOW = 720.0
_EARLIEST = 1.0
# Two moments with their sources, against one forward step.
_COST_OF_A_STEP = 8


def has_moments(policy: Policy) -> bool:
    """Whether `moments` serves: the policy settles, and holds no effort from an earlier size."""
    return settles(policy) and not any(stretch.review for stretch in unsettled_stretches(policy))


def moments(stopped: StoppedProcess) -> Refined:
    """The mean and the standard deviation of the time to the levels: (2, lanes)."""
    plan = unsettled_stretches(stopped.process.policy)
    settled_by = np.nextafter(plan[-1].end, np.inf) if plan else 0.0

    def compute(chain: Chain) -> Array:
        stops = _stops(chain)
        last_rule = in_force(chain.process.policy, settled_by)
        generator = chain.generator(chain.mortality(last_rule, settled_by), for_ever=True)
        factors = Factors.of(generator.down, generator.up, stops)
        first = factors.solve(1 - stops)
        # In units of a mean, the second moment overflows no sooner than the first.
        unit = first[chain.start]
        second = factors.solve(2 * (first / unit))
        for step in _steps_back(chain):
            stage, first = step.stages(first, 1 - stops)
            _, second = step.stages(second, 2 * (stage / unit), 2 * (first / unit))
        mean = np.abs(first[chain.start])
        ratio = second[chain.start] / mean * (unit / mean)
        finite = np.isfinite(ratio) & chain.absorbs.any(axis=0) & ~chain.mesh.escapes.any(axis=0)
        return np.where(finite, [mean, mean * np.sqrt(np.abs(ratio - 1))], np.inf)

    tolerance = _STEPPED_TOLERANCE if plan else _TOLERANCE
    return solve_on_chains(
        stopped.process,
        Scope(_EARLIEST, np.inf, _OVERFLOW, stopped.lower, stopped.upper),
        compute,
        lambda rows: tolerance * np.abs(rows),
        affordable=partial(is_affordable, plan, copies=_COST_OF_A_STEP),
    )


def _steps_back(chain: Chain) -> Iterator[TimeStep]:
    plan = unsettled_stretches(chain.process.policy)
    for stretch in reversed(plan):
        count = stretch.step_count(chain.mesh.cells, plan[-1].end) << chain.level
        dt = (stretch.end - stretch.start) / count
        for index in range(count):
            if stretch.changes or not index:
                mortality = chain.mortality(stretch.rule, stretch.end - (index + 0.5) * dt)
                step = TimeStep(chain.generator(mortality), dt)
            yield step


def side_chances(stopped: StoppedProcess) -> Refined:
    """The chances of ever stopping at the lower and at the upper level: (2, lanes)."""

    def compute(chain: Chain) -> Array:
        drift = chain.drift - chain.mortality(chain.process.policy)
        peclet = drift * chain.width / chain.diffusion
        log_density = -running_sum(peclet)
        peak = np.maximum(log_density[1:], log_density[:-1])
        log_scale = peak + np.log(chain.width * exprel(-np.abs(peclet)))
        below, above = (
            logsumexp(np.where(side, log_scale, -np.inf), axis=0)
            for side in (chain.middle < 0, chain.middle > 0)
        )
        # The harder a side is to climb, the likelier the other. A wall cannot be climbed at all.
        exits = chain.absorbs
        odds = np.select([~exits[1], ~exits[0]], [np.inf, -np.inf], above - below)
        return chain.mesh.absorbs / (1 + np.exp([-odds, odds]))

    scope = Scope(_EARLIEST, np.inf, np.inf, stopped.lower, stopped.upper)
    return solve_on_chains(stopped.process, scope, compute, _allowed_probability)


def laplace_transform(rates: Array, stopped: StoppedProcess) -> Refined:
    """E[exp(-rate T)] at each of the positive `rates`: (rates, lanes)."""

    def compute(chain: Chain) -> Array:
        stops = _stops(chain)
        generator = chain.generator(chain.mortality(chain.process.policy))
        shifts = (np.where(stops, 1, rate) for rate in rates)
        return np.stack([generator.solve(shift, stops)[chain.start] for shift in shifts])

    depth = -np.log(_TINY)
    scope = Scope(1 / rates.max(), depth / rates.min(), depth, stopped.lower, stopped.upper)
    return solve_on_chains(stopped.process, scope, compute, _allowed_probability)


def _allowed_probability(rows: Array) -> Array:
    return np.maximum(_TOLERANCE * rows, np.minimum(1e-2 * rows + _TINY, 1e-18))


def _stops(chain: Chain) -> Array:
    """One at the nodes that absorb, and zero elsewhere."""
    stops = np.zeros(chain.nodes.shape)
    stops[[0, -1]] = chain.absorbs
    return stops
