"""Where new descents begin."""

import numpy as np
import pytest

import stepforge as sf


@pytest.fixture
def starts(spy, record, bowl):
    """The start and size of each restart, of descents that end at once."""

    def run(control, x0, **options):
        strategy = sf.Strategy(f"chain(gaussian + max_iters(1)) + {control}", spy)
        record(strategy, bowl, x0, max_evals=400, **options)
        begun = spy.seen[2::2]
        return np.array([best.x for _, best, _ in begun]), np.array([size for *_, size in begun])

    return run


def test_without_a_budget_it_does_nothing(record, bowl):
    plain, restarted = (record(f"quasi_newton{more}", bowl, [3, -2]) for more in ("", "+restarts"))
    assert np.array_equal(plain.points, restarted.points)


@pytest.mark.parametrize("descent", ["quasi_newton", "adrs + stall(30)"])
def test_it_finds_the_lower_of_two_wells(cost, descent):
    def wells(x):
        return min(np.sum((x - 3) ** 2), 1 + np.sum((x + 3) ** 2))

    options = {"bounds": (-5, 5), "step_size": 0.5, "target": 1e-3}
    assert cost(f"{descent} + restarts", wells, [-4, -4], **options) < 2000
    assert cost(descent, wells, [-4, -4], **options) == np.inf


def test_starts_are_uniform_in_a_box(starts):
    points, sizes = starts("restarts", [3, 3], bounds=(0, 10), step_size=1)
    assert points.mean(axis=0) == pytest.approx([5, 5], abs=0.7)
    assert points.std(axis=0) == pytest.approx([10 / np.sqrt(12)] * 2, rel=0.15)
    assert (sizes == 1).all()


@pytest.mark.parametrize("bounds", [None, (-1e300, 1e300), (-1e9, None)])
def test_without_a_box_starts_lie_around_x0_over_two_decades(starts, bounds):
    points, _ = starts("restarts", [500, 500], bounds=bounds, step_size=1)
    near, far = np.quantile(np.linalg.norm(points - 500, axis=1), [0.1, 0.9])
    assert 0.3 < near < 2 < 20 < far < 80


def test_near_starts_are_near_the_best_point_at_a_smaller_size(starts):
    points, sizes = starts("restarts(near=1)", [1, 1], bounds=(-20, 20), step_size=1)
    assert np.median(np.linalg.norm(points - 1, axis=1)) < 1
    assert np.median(sizes) < 0.6


def test_starts_are_pulled_inside_the_constraints(starts):
    points, _ = starts("restarts", [1, 1], bounds=(-9, 9), constraints=lambda x: x @ x - 4)
    assert len(points) > 100
    assert np.linalg.norm(points, axis=1).max() <= 2


def test_a_final_rule_is_not_overruled(record, bowl):
    run = record("adrs + restarts + max_iters(10)", bowl, [3, -2], max_evals=500)
    assert (run.result.status, run.result.nit) == ("max_iters", 10)
