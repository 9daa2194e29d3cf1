"""Effective draws per CPU second: the fast engine against NUTS and JAGS.

Run `python benchmarks/inference.py [--no-nuts]`. JAGS is left out where `jags` is not on the path.
Every setting and prior is the default. JAGS gets the simpler model that its users would write:
annual steps and constant productivity, with our default priors for that.

The figure is the least bulk effective size over r, K, sigma, each tau and the last depletion, from
four chains and by one estimator for all. Every time includes the sampler's warm-up and leaves out
compiling. As a check, the last column gives the greatest distance of a median from the fast
engine's, in posterior standard deviations of the logarithm.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import uq
from uq.files import BUNDLED
from uq.inference import Model, Posterior, fast
from uq.inference.choosing import state_model
from uq.inference.nuts.building import build
from uq.inference.nuts.sampler import CompiledModel
from uq.numerics.arrays import Array
from uq.numerics.convergence import mixing, worst

CHAINS = 4
JAGS_STATE_UPDATES = 1_000_000  # per chain: iterations times years
# Scaling the states by K mixes best (Meyer and Millar, 1999), and ln q gets a conjugate update.
JAGS_MODEL = """
model {
  r ~ dlnorm(r_prior[1], r_prior[2])
  K ~ dlnorm(K_prior[1], K_prior[2])
  sigma ~ dlnorm(sigma_prior[1], sigma_prior[2])
  for (j in 1:indices) {
    tau[j] ~ dlnorm(tau_prior[1], tau_prior[2])
    log_qK[j] ~ dnorm(0, 1e-6)
  }
  y[1] ~ dnorm(depletion_prior[1], depletion_prior[2])
  for (t in 1:years) {
    x[t] <- exp(y[t])
    y[t + 1] ~ dnorm(log(max(x[t] + r * x[t] * (1 - x[t]) - catch[t] / K, 0.001)), 1 / sigma^2)
  }
  for (i in 1:length(log_index)) {
    log_index[i] ~ dnorm(log_qK[index[i]] + y[year[i]], 1 / tau[index[i]]^2)
  }
  last <- exp(y[years + 1])
}
"""


@dataclass(frozen=True)
class Run:
    """Draws of shape (chains, draws) by name, and the CPU seconds that they took."""

    draws: dict[str, Array]
    seconds: float

    @property
    def effective(self) -> float:
        return worst({name: mixing(each) for name, each in self.draws.items()}).ess_bulk

    @property
    def rate(self) -> float:
        return self.effective / self.seconds

    def distance(self, other: "Run") -> float:
        logs = [(np.log(each), np.log(other.draws[name])) for name, each in self.draws.items()]
        return max(abs(np.median(ours) - np.median(theirs)) / theirs.std() for ours, theirs in logs)


def simulated(years: int) -> uq.Series:
    """A stock fished down and rebuilt every 30 years, with three indices of different spans."""
    rng = np.random.default_rng(1)
    harvest_rate = 0.16 - 0.14 * np.cos(2 * np.pi * np.arange(years) / 30)
    size = np.full(years, 270.0)
    for year in range(years - 1):
        growth = 0.35 * (1 - size[year] / 300) - harvest_rate[year]
        size[year + 1] = size[year] * (1 + growth) * rng.lognormal(0, 0.08)
    frame = pd.DataFrame({"year": np.arange(2025 - years, 2025), "catch": harvest_rate * size})
    for name, first, last, tau in ("a", 0, 0.7, 0.2), ("b", 0.3, 1, 0.15), ("c", 0.6, 1, 0.1):
        index = pd.Series(0.01 * size * rng.lognormal(0, tau, years))
        frame[f"index_{name}"] = index[int(first * years) : int(last * years)]
    return uq.read_series(frame)


def timed(sample: Callable[[], Posterior]) -> Run:
    start = time.process_time()
    posterior = sample()
    seconds = time.process_time() - start
    watched = ("r", "K", "sigma", "tau")
    draws = {k: v for k, v in posterior.parameters.items() if k.partition("[")[0] in watched}
    return Run(draws | {"last": np.exp(posterior.states[..., -1])}, seconds)


def run_fast(model: Model) -> Run:
    return timed(lambda: fast.sample(model))


def run_nuts(model: Model) -> Run:
    compiled = CompiledModel(build(model))
    return timed(lambda: compiled.sample(model.settings))


def run_jags(model: Model) -> Run:
    iterations = JAGS_STATE_UPDATES // len(model.design.catch)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_jags_job(folder, model, iterations)
        start = os.times()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        end = os.times()
        chains = np.array([np.loadtxt(path)[:, 1] for path in sorted(folder.glob("CODAchain*"))])
        rows = [line.split() for line in (folder / "CODAindex.txt").read_text().splitlines()]
    ours = {f"tau[{place}]": name for place, name in enumerate(model.tau_names, start=1)}
    draws = {ours.get(name, name): chains[:, int(a) - 1 : int(b)] for name, a, b in rows}
    seconds = end.children_user + end.children_system - start.children_user - start.children_system
    return Run(draws, seconds)


def write_jags_job(folder: Path, model: Model, iterations: int) -> None:
    design = model.design
    data = {
        "years": len(design.catch),
        "indices": len(design.names),
        "catch": design.catch,
        "log_index": np.log(design.value),
        "index": design.series + 1,
        "year": design.step + 1,
    }
    priors = {name: model.priors[name] for name in ("r", "K", "sigma", "depletion")}
    for name, prior in (priors | {"tau": model.priors[model.tau_names[0]]}).items():
        centre, log_sd = prior.lognormal
        data[f"{name}_prior"] = centre, log_sd**-2
    (folder / "stock.bug").write_text(JAGS_MODEL)
    (folder / "stock.R").write_text(r_dump(data))
    script = ["model in stock.bug", "data in stock.R", f"compile, nchains({CHAINS})"]
    for chain in range(1, CHAINS + 1):
        start = {"r": 0.3, "K": 300, "y": np.full(len(design.times), -0.5), ".RNG.seed": chain}
        generator = '".RNG.name" <- "base::Mersenne-Twister"\n'
        (folder / f"start{chain}").write_text(r_dump(start) + generator)
        script.append(f"parameters in start{chain}, chain({chain})")
    script += ["initialize", f"adapt {iterations // 20}", f"update {iterations // 20}"]
    script += [f"monitor {name}, thin(5)" for name in ("r", "K", "sigma", "tau", "last")]
    (folder / "script").write_text("\n".join([*script, f"update {iterations}", "coda *", "exit\n"]))


def r_dump(values: dict[str, Any]) -> str:
    listed = {name: ", ".join(map(str, np.ravel(value))) for name, value in values.items()}
    return "".join(f'"{name}" <- c({numbers})\n' for name, numbers in listed.items())


def compare_engines(name: str, series: uq.Series, *, nuts: bool) -> None:
    default, annual = state_model(series), state_model(series, dynamics="annual")
    ours, simpler = run_fast(default), run_fast(annual)
    rows = [("default", "fast", ours, ours), ("annual", "fast", simpler, simpler)]
    if nuts:
        rows.insert(1, ("default", "NUTS", run_nuts(default), ours))
    if shutil.which("jags"):
        rows.append(("annual", "JAGS", run_jags(annual), simpler))
    for model, engine, run, fast_run in rows:
        print(
            f"| {name} | {model} | {engine} | {run.seconds:.2f} | {run.effective:,.0f} "
            f"| {run.rate:,.1f} | {run.distance(fast_run):.2f} |",
            flush=True,
        )


def compare_productivity() -> None:
    print("\n| series | CPU s, constant | varying | ratio |\n| --- | --- | --- | --- |")
    for name in ("albacore", "redfish"):
        series, seconds = uq.read_series(BUNDLED / "data" / f"{name}.csv"), []
        for productivity in ("constant", "varying"):
            start = time.process_time()
            for seed in (1, 2):
                uq.fit(series, productivity=productivity, seed=seed)
            seconds.append((time.process_time() - start) / 2)
        print(f"| {name} | {seconds[0]:.2f} | {seconds[1]:.2f} | {seconds[1] / seconds[0]:.1f} |")


def main(*, nuts: bool) -> None:
    albacore = uq.read_series(BUNDLED / "data" / "albacore.csv")
    # Idle BLAS threads spin, which would be charged to whichever engine woke them.
    with threadpool_limits(1):
        for dynamics in ("continuous", "annual"):
            uq.fit(albacore, dynamics=dynamics)  # loads the compiled kernels
        print("| series | model | engine | CPU s | effective draws | per CPU s | distance |")
        print("| --- " * 7 + "|")
        compare_engines("albacore", albacore, nuts=nuts)
        compare_engines("100 years, 3 indices", simulated(100), nuts=False)
        compare_productivity()


if __name__ == "__main__":
    main(nuts="--no-nuts" not in sys.argv)
