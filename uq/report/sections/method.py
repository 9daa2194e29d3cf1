"""The last part of an assessment: how it was made, and what it leaves out."""

from itertools import chain

from uq.inference import Fit, PooledFit
from uq.inference.verdict import CATCH_ONLY
from uq.report.formats import estimate
from uq.report.page import Bullets, Note, Section
from uq.report.track_record import FORECASTS, STATUS_FROM_AN_INDEX
from uq.study.advice.acceptance import has_absolute_size
from uq.study.assessment import Assessment
from uq.study.findings import Interval

_DYNAMICS = {
    "continuous": (
        "The stock follows dX = (f(X) X − C) dt + σ X dW, where each step's catch C is taken at a "
        "constant rate and never faster than five times the stock a year."
    ),
    "annual": (
        "The stock takes one step a year, to X + f(X) X − C, with lognormal process error σ. The "
        "risks come from a continuous model, whose σ is not quite the same quantity."
    ),
}
_ENGINES = {
    "fast": "a population sampler that integrates the yearly biomasses out",
    "nuts": "the No-U-Turn sampler",
}
_ERRORS = {
    "normal": "normal errors in logs",
    "student": "Student-t errors in logs",
    "poisson": "Poisson errors",
    "negative-binomial": "negative binomial errors",
}
_VARYING = (
    "Good and bad years come in runs: the growth rate has an added anomaly, which reverts to zero. "
    "Forecasts start from its last value. Carrying capacity and catchability are taken as constant."
)
_CONSTANT = (
    "Growth, carrying capacity and catchability are taken as constant, and noise as independent "
    "from one year to the next. On real stocks, whose good and bad years come in runs, such "
    'forecasts are far too sure. With productivity = "varying" the runs are fitted.'
)
_CAVEATS = (
    "The stock is one pool of biomass. Ages, selectivity, recruitment pulses and migration are "
    "not modelled.",
    "The risk at sizes far below those observed rests on the growth law, not on the data. Compare "
    "laws, the Allee law among them, before relying on a small extinction risk.",
    "Forecasts assume that a policy is carried out exactly, and that the stock's size is known "
    "when a rule is applied. `uq mse` tests a rule without either. There the advice, with its "
    "safeguard, met the 5% standard of risk on 9 of 12 real stocks, and ran 6 to 9% on the rest.",
)


def method_section(assessment: Assessment) -> Section:
    fit = assessment.fit
    biased = [] if has_absolute_size(fit) or fit.design.is_catch_only else [STATUS_FROM_AN_INDEX]
    return Section(
        "Method and caveats",
        [
            *_model(fit),
            "Risks are solved from the model's equations for each draw and then averaged, so they "
            "hold both the uncertainty of the parameters and the noise to come. The chance of ever "
            "falling below a level within a period is one kind of risk; the chance of being below "
            "it in a given year is another, and is never the larger.",
            Bullets([*_productivity(fit), *biased, *_CAVEATS]),
            *(
                Note(f"The {topic} analysis is missing. {reason}")
                for topic, reason in assessment.left_out.items()
            ),
        ],
    )


def _model(fit: Fit, subject: str = "This") -> list[str]:
    if isinstance(fit, PooledFit):
        runs = (_model(run, f"The run {name}") for name, run in fit.runs.items())
        return [f"{subject} is a pool of {fit.shares_in_words}.", *chain(*runs)]
    settings = fit.settings
    return [
        f"{subject} is a Bayesian state-space production model with {fit.growth_name} growth f. "
        f"{_dynamics(fit)} {_observations(fit)} The "
        f"posterior is {fit.stock.draws:,} draws from {_ENGINES[settings.engine]}, with the "
        f"seed {settings.seed}."
    ]


def _dynamics(fit: Fit) -> str:
    settings = fit.settings
    if not settings.latent_f:
        return _DYNAMICS[settings.dynamics]
    stock = "The stock follows dX = (f(X) − F) X dt + σ X dW."
    return (
        f"{_DYNAMICS['annual'] if settings.dynamics == 'annual' else stock} The logarithm of F is "
        f"a random walk, and each catch is an observation of F X, with "
        f"{_ERRORS[settings.catch_errors]}."
    )


def _observations(fit: Fit) -> str:
    if fit.design.is_catch_only:
        return CATCH_ONLY
    return f"Observations have {_ERRORS[fit.settings.errors]}."


def _productivity(fit: Fit) -> list[str]:
    if isinstance(fit, PooledFit):
        return fit.attributed({name: _productivity(run) for name, run in fit.runs.items()})
    if not fit.settings.varying:
        return [_CONSTANT]
    factor = estimate(Interval.of(fit.future_noise), 2)
    return [
        _VARYING,
        "Future noise may differ from the past’s: in real stocks, calm spells and rough ones both "
        f"tend to end. So each draw’s forecast has its past noise multiplied by {factor}.",
        FORECASTS,
    ]
