"""Passage problems with no horizon. For a policy that depends on the size alone:

    mean:              L m1 = -1
    second moment:     L m2 = -2 m1
    Laplace transform: L u = lambda u, with u = 1 at the levels
    chance of a side:  a ratio of integrals of the scale density exp(-integral of b / a)

The elimination of L is the nested scale and speed integrals of Brites and Braumann (2022), eq. 6
to 9, in discrete form. It subtracts nothing, so a mean of 1e200 years keeps its digits. Each result
is refined to 1e-6 of its value.

A policy that settles has these moments from its last switch on. They are stepped back to time zero
by -dm1/dt = L m1 + 1 and -dm2/dt = L m2 + 2 m1, and refined to 1e-4. So is every result of a
stock with an anomaly, from the time when that has forgotten its start.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import exprel, logsumexp

from uq.diffusion.accuracy import Accuracy
from uq.diffusion.anomaly.scales import slack
from uq.diffusion.chain import Chain
from uq.diffusion.mesh import Scope
from uq.diffusion.passage.in_time import StoppedProcess
from uq.diffusion.process import Process
from uq.diffusion.refinement import solve_on_chains
from uq.diffusion.timeline import in_force, is_affordable, settles, unsettled_stretches
from uq.dynamics import Policy
from uq.numerics.arrays import Array
from uq.numerics.extrapolation import Refined
from uq.numerics.generator import Generator, TimeStep
from uq.numerics.grids import running_sum

_TOLERANCE, _STEPPED_TOLERANCE = 1e-6, 1e-4
_TINY = 1e-30
# A climb of more than this many e-folds takes longer than the largest float.
_OVERFLOW = 720.0
_EARLIEST = 1.0
# An anomaly forgets its start within so many of its time scales.
_MEMORIES = 10
# Two moments with their sources, against one forward step.
_COST_OF_A_STEP = 8

Cuts = tuple[float, ...]


def has_moments(policy: Policy) -> bool:
    """Whether `moments` serves: the policy settles, and holds no effort from an earlier size."""
    return settles(policy) and not any(stretch.review for stretch in unsettled_stretches(policy))


def moments(accuracy: Accuracy, stopped: StoppedProcess) -> Refined:
    """The mean and the standard deviation of the time to the levels: (2, lanes)."""
    cuts = _cuts(stopped.process)

    def compute(chain: Chain) -> Array:
        stops = _stops(chain)
        factors = _last_generator(chain, cuts).factors(stops)
        first = factors.solve(1 - stops)
        # In units of a mean, the second moment overflows no sooner than the first.
        unit = chain.at_start(first)
        second = factors.solve(2 * (first / unit))
        for generator, dt, count in _steps_back(chain, cuts):
            step = TimeStep(generator, dt)
            for _ in range(count):
                stage, first = step.stages(first, 1 - stops)
                _, second = step.stages(second, 2 * (stage / unit), 2 * (first / unit))
        mean = np.abs(chain.at_start(first))
        ratio = chain.at_start(second) / mean * (unit / mean)
        finite = np.isfinite(ratio) & chain.absorbs.any(axis=0) & ~chain.mesh.escapes.any(axis=0)
        return np.where(finite, [mean, mean * np.sqrt(np.abs(ratio - 1))], np.inf)

    def allowed(rows: Array) -> Array:
        if stopped.process.stock.anomaly:
            return min(10 * accuracy.tolerance, 0.1) * slack(rows[0]) * np.abs(rows)
        stepped = unsettled_stretches(stopped.process.policy)
        return (_STEPPED_TOLERANCE if stepped else _TOLERANCE) * np.abs(rows)

    return _solve(accuracy, stopped, (_EARLIEST, np.inf, _OVERFLOW), compute, allowed)


def side_chances(accuracy: Accuracy, stopped: StoppedProcess) -> Refined:
    """The chances of ever stopping at the lower and at the upper level: (2, lanes)."""
    cuts = _cuts(stopped.process)

    def from_scale_density(chain: Chain) -> Array:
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

    def from_generator(chain: Chain) -> Array:
        sides = np.vstack([_discounted_arrival(chain, cuts, 0.0, [end]) for end in (0, -1)])
        return np.where(chain.mesh.absorbs, sides, 0)

    # With no time limit, a level behind any wall is reached in the end.
    compute = from_generator if stopped.process.stock.anomaly else from_scale_density
    return _solve(
        accuracy, stopped, (_EARLIEST, np.inf, np.inf), compute, _allowed_chance(accuracy, stopped)
    )


def laplace_transform(rates: Array, accuracy: Accuracy, stopped: StoppedProcess) -> Refined:
    """E[exp(-rate T)] at each of the positive `rates`: (rates, lanes)."""
    cuts = _cuts(stopped.process)

    def compute(chain: Chain) -> Array:
        return np.stack([_discounted_arrival(chain, cuts, rate, [0, -1]) for rate in rates])

    depth = -np.log(_TINY)
    span = 1 / rates.max(), depth / rates.min(), depth
    return _solve(accuracy, stopped, span, compute, _allowed_chance(accuracy, stopped))


def _solve(
    accuracy: Accuracy,
    stopped: StoppedProcess,
    span: tuple[float, float, float],
    compute: Callable[[Chain], Array],
    allowed: Callable[[Array], Array],
) -> Refined:
    process = stopped.process
    plan = unsettled_stretches(process.policy, _cuts(process))

    def affordable(cells: int, level: int, states: int) -> bool:
        cost = _COST_OF_A_STEP + states**2 - 1
        return is_affordable(plan, cells, level, cost)

    scope = Scope(*span, stopped.lower, stopped.upper)
    if process.stock.anomaly:
        # A long wait hangs on the anomaly's tail, which the few states of a coarse grid lack.
        scope = replace(accuracy.eased(scope), coarse=False)
    return solve_on_chains(process, scope, compute, allowed, affordable=affordable)


def _discounted_arrival(chain: Chain, cuts: Cuts, rate: float, ends: list[int]) -> Array:
    """E[exp(-rate T)] over the paths that stop at those `ends` of the chain."""
    stops, source = _stops(chain), np.zeros_like(_stops(chain))
    source[ends] = stops[ends]
    discount = np.where(stops, 1, rate)
    value = _last_generator(chain, cuts).solve(discount, source)
    for generator, dt, count in _steps_back(chain, cuts):
        step = TimeStep(generator, dt, discount=discount)
        for _ in range(count):
            _, value = step.stages(value, source)
    return chain.at_start(value)


def _cuts(process: Process) -> Cuts:
    """Times that cut up the years until the anomaly's law has settled, in all of these draws."""
    cuts = process.switches
    if anomaly := process.stock.anomaly:
        e_folds = np.arange(max(np.log(_MEMORIES * np.max(anomaly.years)), 0) + 1)
        cuts += tuple((max(cuts, default=0) + np.exp(e_folds)).tolist())
    return cuts


def _last_generator(chain: Chain, cuts: Cuts) -> Generator:
    plan = unsettled_stretches(chain.process.policy, cuts)
    settled_by = np.nextafter(plan[-1].end, np.inf) if plan else 0.0
    rule = in_force(chain.process.policy, settled_by)
    return chain.long_run_generator(chain.mortality(rule, settled_by))


def _steps_back(chain: Chain, cuts: Cuts) -> Iterator[tuple[Generator, float, int]]:
    """Each generator from the end of the plan back to time zero, with its step and their count."""
    plan = unsettled_stretches(chain.process.policy, cuts)
    for stretch in reversed(plan):
        generators = None
        for t, dt, count in reversed(list(chain.steps(stretch, plan[-1].end))):
            if stretch.changes or generators is None:
                generators = chain.generators(chain.mortality(stretch.rule, t + dt / 2))
            yield generators(t, dt), dt, count


def _allowed_chance(accuracy: Accuracy, stopped: StoppedProcess) -> Callable[[Array], Array]:
    if stopped.process.stock.anomaly:
        return accuracy.of_probability
    return lambda rows: np.maximum(_TOLERANCE * rows, np.minimum(1e-2 * rows + _TINY, 1e-18))


def _stops(chain: Chain) -> Array:
    """One at the nodes that absorb, and zero elsewhere."""
    stops = np.zeros(chain.nodes.shape)
    stops[[0, -1]] = chain.absorbs
    return chain.per_state(stops)
