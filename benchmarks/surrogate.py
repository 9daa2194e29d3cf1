"""A rough, very quick stand-in for the varying-productivity fit, on which priors are compared.

An extended Kalman filter follows ln(X/K), the anomaly and ln q through yearly data with one
observed series, and a random-walk Metropolis chain samples the seven parameters. A stock takes
about 50 ms, so a set of priors is tried on 180 stocks in seconds. No reported figure uses it.
"""

import numba
import numpy as np

Array = np.ndarray

PARAMETERS = ("r", "K", "sigma", "tau", "anomaly_sd", "anomaly_years", "depletion")
ENDS = ("size", "anomaly", "F")

_HALF_YEAR = 0.5
_MOST_F = 5.0
_ROUNDS, _ROUND_LENGTH, _KEPT = 8, 700, 400


@numba.njit(cache=True, error_model="numpy")
def _filter(theta: Array, catch: Array, seen: Array, has_q: bool, mean: Array, cov: Array) -> float:
    """The log likelihood. `mean` and `cov` are left at the end of the last year's catch."""
    r, K, sigma, tau = np.exp(theta[0]), np.exp(theta[1]), np.exp(theta[2]), np.exp(theta[3])
    rate, h = np.exp(-theta[5]), _HALF_YEAR
    variance, decay = np.exp(2 * theta[4]), np.exp(-rate * h)
    gained = variance * (1 - decay**2)
    y, a, c = theta[6], 0.0, 0.0 if has_q else theta[1]
    yy, ya, aa, yc, ac, cc = 0.0, 0.0, variance, 0.0, 0.0, 400.0 if has_q else 0.0
    total = 0.0
    for t in range(len(catch)):
        if seen[t] > -1e9:
            gy, ga, gc = yy + yc, ya + ac, yc + cc
            spread, miss = gy + gc + tau**2, seen[t] - y - c
            total -= 0.5 * (np.log(spread) + miss**2 / spread)
            y, a, c = y + gy * miss / spread, a + ga * miss / spread, c + gc * miss / spread
            yy, ya, aa = yy - gy * gy / spread, ya - gy * ga / spread, aa - ga * ga / spread
            yc, ac, cc = yc - gy * gc / spread, ac - ga * gc / spread, cc - gc * gc / spread
        for _ in range(2):
            own = a * (1 + decay) / 2 - sigma**2 / 2
            x = np.exp(min(y, 3.0))
            x *= np.exp(max(h / 2 * (r * (1 - x) + own - min(catch[t] / (K * x), _MOST_F)), -3.0))
            F = catch[t] / (K * x)
            if F > _MOST_F:
                total, F = total - 50 * np.log(F / _MOST_F) ** 2, _MOST_F
            y, a = max(y + h * (r * (1 - x) + own - F), -20.0), a * decay
            z = max(h * (F - r * x), -1.5)
            j, k = 1 + z + z * z / 2, h * (1 + z / 2) * (1 + decay) / 2
            yy = j * j * yy + 2 * j * k * ya + k * k * aa + sigma**2 * h * j + gained * h * h / 3
            ya, aa = decay * (j * ya + k * aa) + gained * h / 2, decay**2 * aa + gained
            yc, ac = j * yc + k * ac, decay * ac
        if t == len(catch) - 1:
            mean[0], mean[1], mean[2] = y, a, np.log(max(F, 1e-9))
    cov[0], cov[1], cov[2] = yy, ya, aa
    return total


@numba.njit(cache=True, error_model="numpy")
def _chain(
    start: Array, weights: Array, centres: Array, catch: Array, seen: Array, has_q: bool
) -> Array:
    np.random.seed(1)  # noqa: NPY002
    size = len(start)
    theta, root, density = start.copy(), 0.1 * np.eye(size), -np.inf
    mean, cov, end = np.empty(3), np.empty(3), np.zeros(6)
    history = np.empty((_ROUNDS * _ROUND_LENGTH * 2, size + 6))
    proposal, shock = np.empty(size), np.empty(size)
    for step in range(len(history)):
        if step % _ROUND_LENGTH == 0 and 0 < step <= len(history) // 2:
            spread = np.cov(history[step // 2 : step, :size].T) + 1e-6 * np.eye(size)
            root = 0.75 * np.linalg.cholesky(spread)
        for i in range(size):
            shock[i] = np.random.standard_normal()  # noqa: NPY002
            proposal[i] = theta[i]
            for j in range(i + 1):
                proposal[i] += root[i, j] * shock[j]
        new = _filter(proposal, catch, seen, has_q, mean, cov)
        for i in range(len(centres)):
            miss = -centres[i]
            for j in range(size):
                miss += weights[i, j] * proposal[j]
            new -= 0.5 * miss**2
        if np.log(np.random.random()) < new - density:  # noqa: NPY002
            theta[:], density, end[:3], end[3:] = proposal, new, mean, cov
        history[step, :size], history[step, size:] = theta, end
    return history[len(history) // 2 :: len(history) // (2 * _KEPT)]


def sample(
    catch: np.ndarray, observed: np.ndarray, has_q: bool, priors: dict[str, tuple[float, float]]
) -> dict[str, np.ndarray]:
    """Draws of `PARAMETERS`, and of the `ENDS` after the last catch.

    priors: a median and a log sd for any of the parameters, and for "msy".
    """
    rows = dict(zip(PARAMETERS, np.eye(len(PARAMETERS)), strict=True))
    rows["msy"] = rows["r"] + rows["K"]
    medians = {name: median for name, (median, _) in priors.items()}
    medians["msy"] = 4 * medians.get("msy", np.nan)
    weights = np.array([rows[name] / sd for name, (_, sd) in priors.items()])
    centres = np.array([np.log(medians[name]) / sd for name, (_, sd) in priors.items()])
    # From a large stock, which no catch empties.
    medians |= {"K": 30 * catch.max(), "tau": 0.2} if has_q else {"tau": 0.1}
    start = np.log([medians[name] for name in PARAMETERS])
    if not has_q:
        start[-1] = np.log(observed[0]) - start[1]
    logs = np.nan_to_num(np.log(observed), nan=-1e10)
    if has_q:
        logs[logs > -1e9] -= np.nanmean(np.log(observed))
    *theta, y, a, log_f, yy, ya, aa = _chain(start, weights, centres, catch, logs, has_q).T
    draws = dict(zip(PARAMETERS, np.exp(theta), strict=True))
    first, second = np.random.default_rng(1).standard_normal((2, len(y)))
    yy = np.maximum(yy, 1e-12)
    anomaly = a + ya / np.sqrt(yy) * first + np.sqrt(np.maximum(aa - ya**2 / yy, 0)) * second
    shift = np.sqrt(yy) * first
    ends = draws["K"] * np.exp(y + shift), anomaly, np.exp(log_f - shift)
    return draws | dict(zip(ENDS, ends, strict=True))
