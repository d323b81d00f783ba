"""Steps along one axis at a time."""

import numpy as np
import pytest

import stepforge as sf


def test_each_step_is_along_one_axis_and_no_axis_is_forgotten(spy, record):
    record(sf.Strategy("coordinate + one_fifth", spy), lambda x: x[0] ** 2, [3] * 4, max_evals=200)
    moved = np.array([outcome.trials[0].step != 0 for outcome, *_ in spy.seen[1:]])
    assert (moved.sum(axis=1) == 1).all()
    assert moved.sum(axis=0).min() >= 12
    assert moved[:, 0].mean() > 0.5


@pytest.mark.parametrize("control", ["one_fifth", "fail_shrink"])
def test_it_suits_axis_parallel_scaling(cost, ellipsoid, control):
    fun = ellipsoid(5, 1e6, rotated=False)
    assert cost(f"coordinate + {control}", fun, [3] * 5) < 1500
    assert cost(f"gaussian + {control}", fun, [3] * 5, max_evals=1500) == np.inf


def test_each_axis_learns_its_own_scale(cost, bowl):
    sizes = np.geomspace(1, 1e4, 6)
    learning, fixed = (
        cost(
            f"coordinate(growth={growth}) + one_fifth",
            lambda x: bowl(x / sizes),
            3 * sizes,
            step_size=1,
        )
        for growth in (2, 1)
    )
    assert learning < 0.9 * fixed


def test_axes_with_nothing_to_gain_do_not_pass_for_convergence(bowl):
    options = {"strategy": "coordinate + one_fifth", "seed": 1, "target": 1e-12}
    assert sf.minimize(lambda x: bowl(x[:1]), [3] * 10, **options).success
    assert sf.minimize(bowl, [1] * 19 + [1000], step_size=0.01, **options).success


def test_it_converges_by_itself(bowl):
    result = sf.minimize(bowl, [3, -2], strategy="coordinate + one_fifth", seed=1)
    assert (result.status, result.x) == ("converged", pytest.approx([1, 1], abs=1e-12))


def test_an_axis_whose_step_is_lost_in_rounding_gives_up_its_turn(spy, record):
    strategy = sf.Strategy("coordinate", spy)
    record(strategy, lambda x: -x[0], [0] + [1e9] * 3, step_size=1, max_evals=400)
    assert all(outcome.trials[0].step.any() for outcome, *_ in spy.seen[1:])
