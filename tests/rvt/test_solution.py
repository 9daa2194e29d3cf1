import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from uq.errors import InputError
from uq.rvt import Pulse, RandomLogistic, Season


def integrated(p0, r, K, seasons, pulses, t):
    """The size by a Runge-Kutta method, restarted at every event."""
    edges = {0, t, *(time for season in seasons for time in season[:2]), *dict(pulses)}
    log_size = math.log(p0)
    for start, end in pairwise(sorted(edge for edge in edges if edge <= t)):
        log_size -= sum(c for time, c in pulses if time == start)
        rate = sum(c for first, last, c in seasons if first <= start < last)
        log_size = solve_ivp(
            lambda _, y, rate=rate: r * (1 - np.exp(y) / K) - rate,
            (start, end),
            [log_size],
            rtol=1e-10,
            atol=1e-10,
        ).y[0, -1]
    return math.exp(log_size)


quarters = st.integers(0, 24).map(lambda n: n / 4)
rates = st.sampled_from([0.0, 0.1, 0.3, 0.9])


@given(
    st.floats(0.05, 3),
    rates,
    st.lists(st.tuples(quarters, quarters, rates), max_size=3),
    st.lists(st.tuples(quarters, rates), max_size=3),
    quarters,
)
def test_the_closed_form_solves_the_equation(p0, r, spans, pulses, t):
    seasons = [(start, start + length + 0.25, c) for start, length, c in spans]
    events = [*(Season(*each) for each in seasons), *(Pulse(*each) for each in pulses)]
    size = RandomLogistic(p0, r, 1.0, events).size(t)
    assert size == pytest.approx(integrated(p0, r, 1.0, seasons, pulses, t), rel=1e-7)


def test_a_pulse_acts_just_after_its_time():
    fished, unfished = RandomLogistic(0.2, 0.3, 1, [Pulse(2, 0.5)]), RandomLogistic(0.2, 0.3, 1)
    assert fished.size(2) == unfished.size(2)
    assert fished.size(2 + 1e-8) == pytest.approx(unfished.size(2) * math.exp(-0.5))


def repeating_and_listed(pulse=0.05):
    repeating = [Pulse(0.1, pulse, every=0.3), Season(-0.75, 0.25, 0.1, every=2), Pulse(4, 0.2)]
    listed = [Pulse(0.1 + 0.3 * n, pulse) for n in range(200)]
    listed += [*(Season(2 * n - 0.75, 2 * n + 0.25, 0.1) for n in range(31)), Pulse(4, 0.2)]
    return RandomLogistic(0.2, 0.4, 1, repeating), RandomLogistic(0.2, 0.4, 1, listed)


@pytest.mark.parametrize("t", [0.1, 4, 6.1, 30.1, 47.77])
def test_repeating_events_match_their_list(t):
    repeating, listed = repeating_and_listed()
    assert repeating.size(t) == pytest.approx(listed.size(t), rel=1e-12)


@pytest.mark.parametrize(("pulse", "level"), [(0.05, 0.25), (0.05, 0.47), (0.13, 0.01)])
def test_time_to_reach_under_repeating_events(pulse, level):
    repeating, listed = repeating_and_listed(pulse)
    time = repeating.time_to_reach(level).mean()
    assert time < 59
    assert time == pytest.approx(listed.time_to_reach(level).mean(), rel=1e-10)
    before, after = repeating.size(time - 1e-6), repeating.size(time + 1e-6)
    assert min(before, after) < level < max(before, after)


def test_yearly_pulses_settle_on_the_periodic_orbit():
    model = RandomLogistic(0.2, 0.4, 3, [Pulse(1, 0.1, every=1)])
    orbit = 3 * (math.exp(0.4) - math.exp(0.1)) / math.expm1(0.4)
    assert model.equilibrium_size() == pytest.approx(orbit)
    assert model.size(1e9) == pytest.approx(orbit)
    assert model.stability_margin() == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Season(4, 1, 0.1), "after its start"),
        (lambda: Season(0, 2, 0.1, every=1), "longer than its interval"),
        (lambda: Pulse(1, -0.1), "0 or more"),
        (lambda: Pulse(1, 0.1, name="K"), "single word"),
        (lambda: RandomLogistic(0, 0.3, 1), "p0 is 0"),
        (lambda: RandomLogistic(1, "fast", 1), "r is 'fast'"),
        (lambda: RandomLogistic(1, [1, 2], [1, 2, 3]), "draws differ"),
        (lambda: RandomLogistic(1, 0.3, 1, [Season(1, 2)]), "no intensity"),
        (lambda: RandomLogistic(1, 0.3, 1, [Season(13, 16, 0.1)], t0=1992), "same scale"),
        (lambda: RandomLogistic(1, 0.3, 1, t0=5).at(4), "or later"),
        (lambda: RandomLogistic(1, 0.3, 1).size(1, k=2), "Did you mean 'K'"),
        (
            lambda: RandomLogistic(1, 1, 1, [Pulse(0, 1, every=1), Pulse(0, 1, every=math.pi)]),
            "common multiple",
        ),
    ],
)
def test_bad_input_is_explained(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()
