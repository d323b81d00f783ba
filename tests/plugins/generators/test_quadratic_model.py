"""The wrapper that tries the minimum of a model of past evaluations."""

import math

import numpy as np
import pytest

import stepforge as sf


@pytest.mark.parametrize(
    "strategy",
    [
        "quadratic_model + fail_shrink",
        "quadratic_model(sphere) + two_probe + fail_shrink",
        "quadratic_model(covariance) + one_fifth",
    ],
)
def test_a_quadratic_costs_a_few_times_its_21_coefficients(cost, ellipsoid, strategy):
    assert cost(strategy, ellipsoid(5), [3] * 5) < 4 * 21


def test_it_helps_in_a_curved_valley(cost, valley):
    assert cost("quadratic_model + fail_shrink", valley, [-1.2, 1]) < 500
    assert cost("gaussian + fail_shrink", valley, [-1.2, 1]) > 1500


def test_a_model_that_keeps_failing_is_seldom_asked(spy, record):
    rng = np.random.default_rng(1)
    record(sf.Strategy("quadratic_model", spy), lambda x: rng.random(), [0, 0], max_evals=600)
    assert 5 < sum(not outcome.drawn for outcome, *_ in spy.seen) < 60


def test_the_radius_limits_the_leap(cost, bowl):
    near, far = (
        cost(f"quadratic_model(radius={radius})", bowl, [30, 30], step_size=0.1, max_evals=300)
        for radius in (0.1, 1e6)
    )
    assert far < 30 < near


def test_failed_trials_are_left_out_of_the_model(cost, bowl):
    def holed(x):
        return bowl(x) if x[0] < 3.1 else math.nan

    assert cost("quadratic_model + fail_shrink", holed, [3, -2]) < 50


def test_it_refuses_to_wrap_a_generator_that_proposes():
    with pytest.raises(sf.StrategyError, match="quadratic_model and population"):
        sf.Search([0, 0], strategy="quadratic_model(population)")
