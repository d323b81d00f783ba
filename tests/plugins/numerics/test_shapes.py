"""Updates of a covariance's factor, against the same updates of the matrix itself."""

import numpy as np
import pytest

from stepforge.plugins.numerics.shapes import LARGEST_FULL, DiagonalShape, Walls, shape_from

FACTOR, ROWS = np.random.default_rng(1).standard_normal((2, 4, 4))


def assert_covariance(shape, wanted):
    assert shape.factor @ shape.factor.T == pytest.approx(wanted)
    assert shape.deviations() == pytest.approx(np.sqrt(np.diag(wanted)))
    assert shape.whiten(shape.colour(ROWS)) == pytest.approx(ROWS)


@pytest.mark.parametrize("weight", [0.3, -0.05])
def test_stretch(weight):
    shape, step = shape_from(FACTOR), FACTOR @ ROWS[0]
    shape.stretch(0.9, ROWS[0], weight)
    assert_covariance(shape, 0.9 * FACTOR @ FACTOR.T + weight * np.outer(step, step))


def test_blend():
    shape, steps, weights = shape_from(FACTOR), ROWS @ FACTOR.T, np.array([0.3, 0.1, 0, -0.02])
    shape.blend(0.8, ROWS, weights)
    assert_covariance(shape, 0.8 * FACTOR @ FACTOR.T + steps.T * weights @ steps)


@pytest.mark.parametrize("weight", [-100, 1e300, np.nan])
def test_an_update_that_would_ruin_the_factor_is_skipped(weight):
    shape = shape_from(FACTOR)
    shape.stretch(1, ROWS[0], weight)
    shape.blend(1, ROWS, np.full(4, weight))
    assert_covariance(shape, FACTOR @ FACTOR.T)


def test_a_diagonal_learns_the_diagonal_of_the_update():
    shape = DiagonalShape(np.arange(1.0, 5))
    shape.stretch(0.9, ROWS[0], 0.1)
    assert shape.deviations() ** 2 == pytest.approx(
        np.arange(1, 5) ** 2 * (0.9 + 0.1 * ROWS[0] ** 2)
    )


def test_a_singular_factor_gives_a_round_shape_and_a_large_one_a_diagonal():
    assert_covariance(shape_from(np.ones((4, 4))), np.eye(4))
    assert shape_from(np.ones(LARGEST_FULL + 1)).factor.ndim == 1


def test_a_wall_shrinks_its_own_direction_by_beta():
    shape = shape_from(np.ones(3))
    Walls(3).learn(shape, np.array([0.0, 2, 0]), np.array([-1.0, 5]))
    assert shape.deviations() == pytest.approx([1, 1 - 0.1 / (3 + 2), 1])
