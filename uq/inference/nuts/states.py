"""The states in coordinates that NUTS can cross, however sigma compares with tau.

Sampling the states themselves leaves a funnel where sigma is small, and sampling their innovations
leaves one where tau is. Here they are sampled as z in

    y = guess + V (z / sqrt(p) - g / p),        p = a (1 - d) + b d

`guess` is the pilot's path, moved linearly with the parameters. The columns of V diagonalise the
pilot's precision from the dynamics (to 1 - d) and from the data (to d) together, so for any sigma
and tau the precision p needs only the factors a and b by which those two have changed. g is the
gradient of half the squared misfit at `guess`, which makes -g / p a Gauss-Newton step. Given the
parameters, z is then close to standard normal. The map is affine in z, so its Jacobian is exact
and the posterior is untouched. See Papaspiliopoulos, Roberts and Sköld (2007) for the funnel.
"""

from typing import Any

import numpy as np
from scipy import linalg

from uq.inference.model.state_space import Model, Values
from uq.inference.nuts.pilot import Pilot
from uq.inference.nuts.transition import transition
from uq.numerics.arrays import Array
from uq.numerics.bayes import library


def unwhiten(
    model: Model, pilot: Pilot, values: Values, catch_errors: Any, catch: Any, z: Any
) -> tuple[Any, Any]:
    """ln(X/K) at every time, and the log of the Jacobian of its later values by `z`."""
    pt, steps = library("pytensor.tensor"), len(pilot.states)
    data_share, modes = _modes(pilot.by_states, steps)
    by_modes = pilot.by_states @ modes
    moved, slopes = _moves(model, pilot, values, catch_errors)
    follows = -by_modes.T @ slopes

    guess = pilot.states + pt.dot(modes @ follows, moved)
    first = pt.log(values["depletion"])[None]
    mean, _ = transition(model, pilot, values, catch, pt.concatenate([first, guess[:-1]]))
    from_dynamics = pt.dot((by_modes[:steps] / pilot.sd[:steps, None]).T.copy(), guess - mean)
    # The misfits to the data are linear in the logarithms, so their slopes say everything.
    to_modes, data_slopes = by_modes[steps:].T, (slopes + by_modes @ follows)[steps:]
    from_data = to_modes @ pilot.residuals[steps:] + pt.dot(to_modes @ data_slopes, moved)

    at_pilot = {name: np.array(value) for name, value in (pilot.values | model.fixed).items()}
    a = (at_pilot["sigma"] / values["sigma"]) ** 2
    b = pt.mean(model.observation_variance(at_pilot) / model.observation_variance(values, pt))
    precision = a * (1 - data_share) + b * data_share
    gradient = a * from_dynamics + b * from_data
    later = guess + pt.dot(modes, z / pt.sqrt(precision) - gradient / precision)
    log_jacobian = np.linalg.slogdet(modes).logabsdet - pt.log(precision).sum() / 2
    return pt.concatenate([first, later]), log_jacobian


def _modes(by_states: Array, steps: int) -> tuple[Array, Array]:
    """d and V. The first `steps` rows of the Jacobian `by_states` are those of the dynamics."""
    total = by_states.T @ by_states
    # Dynamics that are unstable over a long gap in the data would leave this singular.
    total += 1e-10 * np.diag(total).max() * np.eye(steps)
    data_share, modes = linalg.eigh(by_states[steps:].T @ by_states[steps:], total)
    return np.clip(data_share, 0, 1), np.ascontiguousarray(modes)


def _moves(model: Model, pilot: Pilot, values: Values, catch_errors: Any) -> tuple[Any, Array]:
    """How far all but the states are from the pilot, and the Jacobian of the misfits by that."""
    pt = library("pytensor.tensor")
    # The leading zero keeps the vector from being empty when every parameter is fixed.
    moves, slopes = [pt.constant(0.0, dtype="float64")], [np.zeros(len(pilot.sd))]
    for name, slope in pilot.by_parameters.items():
        value, start = values[name], pilot.values[name]
        in_logs = model.priors[name].support[0] >= 0
        moves.append(pt.log(value) - np.log(start) if in_logs else value - start)
        slopes.append(slope * start if in_logs else slope)
    moved = pt.stack(moves)
    if pilot.catch_errors.size:
        moved = pt.concatenate([moved, catch_errors - pilot.catch_errors])
    return moved, np.column_stack([*slopes, pilot.by_catch_errors])
