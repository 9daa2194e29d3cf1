"""The run: temper, settle, then sample until the draws are good enough.

Each chain is a population of its own, started from its own draws of the priors. The chains share
only the fitted moves, which are frozen while draws are kept. A chain's draws are its particles'
paths laid end to end, so the usual effective sizes count a particle that sticks as one draw.
Paths that fall a little short are extended. Those that drift, or fall far short, become warm-up.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from uq.inference.fast.evidence import evidence
from uq.inference.fast.mixture import FINE, PLAIN, Detail
from uq.inference.fast.paths import advance, by_chain, drift, join, memory, pooled
from uq.inference.fast.population import Population
from uq.inference.fast.target import Particles, Target
from uq.inference.fast.tempering import temper
from uq.inference.model.dynamics import STOCK
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.numerics.convergence import MAX_R_HAT, worst
from uq.numerics.memory import keep_freed_memory

_PARTICLES = 256
_LEAST_PER_CHAIN = 16
# The chance that particles which have settled are taken to be drifting still.
_FALSE_DRIFT = 0.15
_SUSPECT_DRIFT = 3.3
# The change in the log weight under fresh noise at which guided draws repay their cost.
_ROUGH_WEIGHTS = 3.0
_GUIDED_GAIN = 0.7
# Aim past the target, so that one round usually suffices.
_MARGIN = 2.0
_LEAST_RECORDS = 8
_NEAR_MISS = 2.5


class _Tuning(NamedTuple):
    """How the moves are learned.

    sweeps: those of each round of settling.
    fresh_draws: of each particle, the least to which the moves are fitted.
    credit: the draws are worth this many times what those of the slowest quantity are.
    """

    sweeps: tuple[int, ...]
    fresh_draws: float
    credit: float
    detail: Detail


_BRIEF = _Tuning((4, 4, 6, 9, 14, 20), 2.5, 1.0, PLAIN)
# Two pairs of errors that trade against each other bend the posterior of a random walk in F.
_PATIENT = _Tuning((4, 4, 6, 9, 14, 20, 20, 20, 30), 6.0, 4.0, FINE)


def sample(model: Model) -> Posterior:
    """Draw from the posterior of `model`."""
    settings = model.settings
    size = settings.chains * max(_PARTICLES // settings.chains, _LEAST_PER_CHAIN)
    keep_freed_memory()
    # Wild proposals overflow; the target gives them no weight.
    with np.errstate(all="ignore"):
        population = Population(Target(model), size, np.random.default_rng(settings.seed))
        temper(population, settings.chains, settings.max_sweeps // 2)
        sweeps_per_draw = _settle(population, settings.max_sweeps)
        sweeps = _MARGIN * settings.target_ess * sweeps_per_draw / size
        while True:
            posterior, paths = _sample(population, settings, sweeps)
            if posterior is not None:
                return posterior
            _learn(population, paths)
            sweeps = 1.5 * max(sweeps, _length(settings, size))


def _settle(population: Population, max_sweeps: int) -> float:
    """Tune the proposals until the particles stop drifting. Return the sweeps to a fresh draw."""
    watched = len(population.target.names) + 1
    settled_drift = -special.ndtri(_FALSE_DRIFT / (2 * watched))
    tuning = _tuning(population)
    paths = advance(population, tuning.sweeps[0])
    _learn(population, paths)
    for sweeps in tuning.sweeps[1:]:
        earlier, paths = paths, advance(population, sweeps)
        recent = join(earlier, paths)
        settled = drift(recent) < settled_drift
        _fit_moves(population, recent if settled else paths)
        learnt = recent.log_weight.shape[1] >= tuning.fresh_draws * memory(paths)
        if (settled and learnt) or population.sweeps > max_sweeps:
            break
    return memory(paths)


def _learn(population: Population, paths: Particles) -> None:
    """Tune both the moves and the draws of the states."""
    latent = population.target.latent
    _fit_moves(population, paths)
    population.target.learn_modes(pooled(paths))
    population.reweigh()
    if latent.guided or (noise := population.weight_noise()) < _ROUGH_WEIGHTS:
        return
    # Guiding mends a bent transition, but not heavy tails, and it undoes the anomaly's own mending.
    varying, was_thorough = population.target.model.settings.varying, latent.thorough
    latent.thorough, latent.guided = True, not varying
    population.reweigh()
    if population.weight_noise() > _GUIDED_GAIN * noise:
        latent.thorough, latent.guided = was_thorough or not varying, False
        population.reweigh()


def _fit_moves(population: Population, paths: Particles) -> None:
    tuning = _tuning(population)
    effective = max(tuning.credit * paths.log_weight.size / memory(paths), population.size)
    population.adapt(pooled(paths).position, effective, tuning.detail)


def _tuning(population: Population) -> _Tuning:
    return _PATIENT if population.target.model.walk else _BRIEF


def _sample(
    population: Population, settings: Settings, sweeps: float
) -> tuple[Posterior | None, Particles]:
    """A round of about `sweeps` with the moves frozen. No posterior means that it was warm-up."""
    goal, kept = settings.target_ess, settings.chains * settings.draws
    length = _length(settings, population.size)
    thin = max(round(min(sweeps, settings.max_sweeps - population.sweeps) / length), 1)
    paths = advance(population, length, thin)
    while True:
        draws = by_chain(paths, settings.chains, settings.draws)
        posterior = as_posterior(population.target, draws)
        mixing = worst(posterior.mixing)
        records, shortfall = paths.log_weight.shape[1], goal / mixing.ess
        left = (settings.max_sweeps - population.sweeps) // thin
        # Once the draws are all but independent, only more of them could lower R-hat.
        done = shortfall <= 1 and (mixing.r_hat <= MAX_R_HAT or mixing.ess > 0.7 * kept)
        far_short = not done and (shortfall > _NEAR_MISS or records > 3 * length)
        if left > 2 * records and (far_short or drift(paths) > _SUSPECT_DRIFT):
            return None, paths
        if done or left <= 0:
            log_evidence, error = evidence(population, draws)
            log_evidence -= population.target.model.derived_log_mass
            return posterior.finished(not done, log_evidence, error), paths
        more = math.ceil(records * np.clip(1.3 * shortfall - 1, 0.5, 1))
        paths = join(paths, advance(population, min(more, left), thin))


def _length(settings: Settings, particles: int) -> int:
    """The records that each particle must give."""
    return max(math.ceil(settings.chains * settings.draws / particles), _LEAST_RECORDS)


def as_posterior(target: Target, draws: Particles) -> Posterior:
    """`draws`, whose last two axes are the chain and the draw, in the user's terms."""
    model = target.model
    path = dict(zip(model.states, np.moveaxis(draws.path, 1, -1), strict=True))
    states = path.pop(STOCK).copy()
    errors = path.pop("catch_error", states)[..., model.design.uncertain + 1]
    return Posterior(target.parameters(draws), states, errors, drivers=path)
