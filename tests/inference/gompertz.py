"""Unfished Gompertz growth is linear in logs, so the SDE has an exact likelihood."""

import numpy as np
from scipy import linalg, stats


def log_size_law(values, times):
    """The mean and covariance of ln(X/K) at `times`, from a known first size (Van Loan, 1978)."""
    r, sigma, sd, years = (values[name] for name in ("r", "sigma", "anomaly_sd", "anomaly_years"))
    drift = np.array([[-r, 1], [0, -1 / years]])
    noise = np.diag([sigma**2, 2 * sd**2 / years])

    def covariance(t):
        block = linalg.expm(np.block([[-drift, noise], [0 * drift, drift.T]]) * t)
        carried = block[2:, 2:].T
        return carried @ block[:2, 2:] + carried @ np.diag([0, sd**2]) @ carried.T

    def between(s, t):
        return (linalg.expm(drift * abs(t - s)) @ covariance(min(s, t)))[0, 0]

    rest = -(sigma**2) / (2 * r)
    mean = rest + (np.log(values["depletion"]) - rest) * np.exp(-r * times)
    return mean, np.array([[between(s, t) for s in times] for t in times])


def log_likelihood(values, times, biomass):
    mean, covariance = log_size_law(values, times)
    covariance += values["tau"] ** 2 * np.eye(len(times))
    return stats.multivariate_normal(mean, covariance).logpdf(np.log(biomass / values["K"]))
