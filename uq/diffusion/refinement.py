"""Solve for each draw on finer and finer chains, until its answer settles."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from uq.diffusion.anomaly.chain import AnomalyChain, state_counts
from uq.diffusion.chain import Chain
from uq.diffusion.mesh import Mesh, Scope, meshes
from uq.diffusion.process import Process
from uq.limits import MAX_GRID_NODES
from uq.numerics.arrays import Array, Indices
from uq.numerics.extrapolation import Refined, refine
from uq.numerics.packs import WIDTH, filled

# Narrower blocks would fit the cache better, but threads would queue for Python between calls.
_BLOCK_CELLS = 30_000
_LEAST_BLOCK = 32
_BLOCK_ENTRIES = 500_000
# In an average, only the part of an error that the draws share is left.
_SLACK_OF_AN_AVERAGE = 3
# Where coarse grids spoil an average, so many of the worst draws get fine ones.
_RETRIED_DRAWS = 8
# Those draws, and mean times of ages, would ask for every level, at tenfold cost each.
_FEW_STATES = 12
_SHARE_OF_MEAN_TIMES = 0.1


def solve_on_chains(
    process: Process,
    scope: Scope,
    compute: Callable[[Chain], Array],
    allowed: Callable[[Array], Array],
    *,
    affordable: Callable[[int, int, int], bool],
) -> Refined:
    """`compute`'s rows for every draw, each refined until its error is within `allowed(rows)`.

    `affordable(cells, level, states)` says whether a mesh may be taken to that level.
    """
    solve = partial(_solve_draws, process, compute, allowed, affordable)
    if not process.stock.anomaly:
        return solve(replace(scope, coarse=False), np.arange(process.lanes), 1)
    reachable = partial(
        Scope.within_reach, switches=(*process.policy.switch_times(), *process.switches)
    )
    most = _FEW_STATES if scope.leeway and np.isinf(scope.latest) else sys.maxsize
    result = solve(reachable(scope), np.arange(process.lanes), most)
    if scope.leeway:
        result.excuse(allowed(result.value) * scope.leeway)
        if np.isinf(scope.latest):
            # Mean times are summed up by their quantiles, which a few large errors hardly move.
            result.settled[:] |= np.mean(~result.settled) <= _SHARE_OF_MEAN_TIMES
    if scope.coarse and not result.settled.all():
        excess = (result.error / allowed(result.value)).max(axis=0) * ~result.settled
        worst = np.argsort(-excess)[: min(np.sum(~result.settled), _RETRIED_DRAWS)]
        result.put(worst, solve(reachable(replace(scope, coarse=False)), worst, _FEW_STATES))
        result.excuse(allowed(result.value) * scope.leeway)
    return result


def _solve_draws(
    process: Process,
    compute: Callable[[Chain], Array],
    allowed: Callable[[Array], Array],
    affordable: Callable[[int, int, int], bool],
    scope: Scope,
    draws: Indices,
    most_states: int,
) -> Refined:
    def solve_group(group: Process, mesh: Mesh, places: Indices) -> Refined:
        def may_refine_to(level: int) -> bool:
            if process.stock.anomaly:
                states = [count for count in state_counts(mesh) if count <= most_states]
                return level < len(states) and affordable(mesh.cells, level, states[level])
            return mesh.cells << level <= MAX_GRID_NODES and affordable(mesh.cells, level, 1)

        finest = 2
        while may_refine_to(finest + 1):
            finest += 1
        return solve_on_mesh(
            group, mesh, places, compute, allowed, finest=finest, rough=scope.rough
        )

    def solve_chunk(chunk: Process, index: slice) -> Refined:
        places = draws[index]
        parts = [
            (lanes, solve_group(chunk.take(lanes), mesh, places[lanes]))
            for lanes, mesh in meshes(chunk, scope.take(places))
        ]
        result = Refined.empty(len(parts[0][1].value), chunk.lanes)
        for lanes, part in parts:
            result.put(lanes, part)
        return result

    return Refined.join(process.take(draws).map_chunks(solve_chunk))


def solve_on_mesh(
    process: Process,
    mesh: Mesh,
    draws: Indices,
    compute: Callable[[Chain], Array],
    allowed: Callable[[Array], Array],
    *,
    finest: int,
    rough: bool = False,
) -> Refined:
    """The same for lanes that have their mesh. `draws` says which of all the draws they are."""
    anomaly = process.stock.anomaly
    kind = AnomalyChain if anomaly else Chain

    def solve(lanes: Indices, level: int) -> Array:
        blocks = _blocks(lanes, mesh.cells << level, state_counts(mesh)[level] if anomaly else 1)
        chains = (kind(process.take(b), mesh.take(b), level, draws[b]) for b in blocks)
        return np.hstack([compute(chain) for chain in chains])[:, : lanes.size]

    def eased(rows: Array) -> Array:
        return allowed(rows) * (_SLACK_OF_AN_AVERAGE if mesh.coarse else 1)

    return refine(
        solve, process.lanes, eased, finest=finest, early_stop=rough, uneven=anomaly is not None
    )


def _blocks(lanes: Indices, cells: int, states: int) -> list[Indices]:
    """The lanes in parts that are solved together. With an anomaly they are whole packs."""
    if states == 1:
        return np.array_split(lanes, max(lanes.size // max(_BLOCK_CELLS // cells, _LEAST_BLOCK), 1))
    packs = filled(lanes).reshape(-1, WIDTH)
    parts = np.clip(packs.size * cells * states**2 // _BLOCK_ENTRIES, 1, len(packs))
    return [part.ravel() for part in np.array_split(packs, parts)]
