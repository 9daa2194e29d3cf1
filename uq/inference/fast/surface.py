"""A quadratic least-squares surface, which predicts the states from the parameters."""

import numpy as np

from uq.numerics.arrays import Array

# Only the leading parameters, r and K among them, get products: the many taus hardly move the mode.
_MOST_INTERACTING = 5


class Surface:
    """Fitted to `outputs` (m, count) at `inputs` (d, count). It is level beyond their range."""

    def __init__(self, inputs: Array, outputs: Array) -> None:
        self._low, self._high = inputs.min(axis=1)[:, None], inputs.max(axis=1)[:, None]
        self._pairs = np.triu_indices(min(len(inputs), _MOST_INTERACTING))
        features = self._features(inputs)
        normal = features @ features.T + 1e-3 * np.eye(len(features))
        self._coefficients = np.linalg.solve(normal, features @ outputs.T).T

    def __call__(self, inputs: Array) -> Array:
        return self._coefficients @ self._features(inputs)

    def _features(self, inputs: Array) -> Array:
        share = (inputs - self._low) / (self._high - self._low + 1e-12)
        x = np.minimum(np.maximum(2 * share - 1, -1.2), 1.2)
        return np.concatenate([np.ones((1, x.shape[1])), x, x[self._pairs[0]] * x[self._pairs[1]]])
