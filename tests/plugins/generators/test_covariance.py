"""The (1+1)-CMA generator."""

import numpy as np
import pytest

import stepforge as sf

X0 = [3.0] * 5
CMA = "covariance + one_fifth"


def test_it_solves_a_rotated_ellipsoid_that_round_steps_cannot(cost, ellipsoid):
    assert cost(CMA, ellipsoid(5), X0) < 1200
    assert cost("gaussian + one_fifth", ellipsoid(5), X0) == np.inf


def test_it_costs_little_where_there_is_nothing_to_learn(cost, bowl):
    assert cost(CMA, bowl, X0) < 1.5 * cost("gaussian + one_fifth", bowl, X0)


@pytest.mark.parametrize("control", ["fail_shrink", "two_probe + fail_shrink"])
def test_it_works_under_the_controllers_of_1971(cost, ellipsoid, control):
    assert cost(f"covariance + {control}", ellipsoid(5, 1000), X0) < 3000


def test_its_steps_take_the_shape_of_the_inverse_hessian(spy, record, ellipsoid):
    fun = ellipsoid(4)
    record(sf.Strategy(CMA, spy), fun, [3] * 4, target=1e-16)
    steps = [o.trials[0].step / o.trials[0].size for o, *_ in spy.seen[-100:]]
    spreads = np.linalg.eigvals(np.cov(steps, rowvar=False) @ fun.hessian).real
    assert spreads.max() / spreads.min() < 30  # Round steps would give 1e4.


def test_it_leaves_the_size_to_the_controllers(record):
    # On a plane half of all steps succeed, which stalls the path and would shrink the shape.
    run = record("covariance", lambda x: x[0], [0.0], step_size=1, max_evals=300)
    assert run.result.fun == pytest.approx(-300 / np.sqrt(2 * np.pi), rel=0.3)


def test_it_learns_to_step_along_constraints(cost, bowl):
    options = {"constraints": lambda x: 2 - x[:2], "target": 2 + 1e-8}
    assert cost(CMA, bowl, X0, **options) < 2000


@pytest.mark.parametrize("held", [2, 4, 5])
def test_it_slides_along_bounds(cost, bowl, held):
    bounds = [(2, 5)] * held + [(-5, 5)] * (5 - held)
    assert cost(CMA, bowl, X0, bounds=bounds, target=held + 1e-8) < 800


def test_it_leaves_a_bound_that_does_not_hold(cost, bowl):
    assert cost(CMA, bowl, [5, 5, 3], bounds=(-5, 5)) < 600


def test_it_learns_from_batches(cost, ellipsoid):
    assert cost(CMA, ellipsoid(3), [3] * 3, batch=4) < 1500


def test_a_large_problem_needs_no_matrix(peak_megabytes):
    assert peak_megabytes(CMA, 3000, 60) < 20  # One matrix would take 72.


def test_failures_alone_narrow_it_across_a_ridge(spy, record):
    # After its first five successes nothing is better, so only the active update can act.
    falls = iter([-1, -2, -3, -4, -5, -6])

    def ridge(x):
        return next(falls, None) or (-5 if abs(x[0] - spy.seen[-1][1].x[0]) < 0.3 else 1)

    record(sf.Strategy("covariance", spy), ridge, [0, 0], step_size=1, max_evals=200)
    across, along = np.std([outcome.trials[0].step for outcome, *_ in spy.seen[-50:]], axis=0)
    assert across < along / 5
