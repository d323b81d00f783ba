"""The generators' steps against theory. Each test of fit is at the level 0.001."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import stepforge as sf

DRAWS = 2000


def draw(strategy, n, *, size=1.0, count=DRAWS, **options):
    """Return the steps of one large first iteration, from the origin."""
    options |= {"step_size": size, "batch": count, "cache": False, "seed": 1}
    search = sf.Search(np.zeros(n), strategy=strategy, **options)
    search.tell(*search.ask(), 1.0)
    return np.array([trial.x for trial in search.ask()])


def fits(sample, cdf):
    return stats.kstest(sample, cdf).pvalue > 0.001


def angles(steps, axis):
    return np.arccos(np.clip(steps @ axis / np.linalg.norm(steps, axis=1), -1, 1))


def angle_cdf(n, aperture):
    """Kregting and White's Eq. 2, by the trapezoid rule."""
    grid = np.linspace(1e-12, aperture, 200_001)
    logs = (n - 2) * np.log(np.sin(grid))
    area = integrate.cumulative_trapezoid(np.exp(logs - logs.max()), grid, initial=0)
    return lambda angle: np.interp(angle, grid, area / area[-1])


def oblique(n):
    axis = np.cos(np.arange(n) + 0.5)
    return axis / np.linalg.norm(axis)


@pytest.mark.parametrize("name", ["sphere", "cube", "half_space", "cone"])
@pytest.mark.parametrize("n", [1, 2, 7])
def test_the_length_is_the_size(name, n):
    steps = draw(name, n, size=0.3, count=50, jac=lambda x: x + 1)
    np.testing.assert_allclose(np.linalg.norm(steps, axis=1), 0.3)


@pytest.mark.parametrize("n", [2, 3, 20])
def test_sphere_is_uniform(n):
    assert fits(angles(draw("sphere", n), oblique(n)), angle_cdf(n, math.pi))


def test_cube_favours_the_diagonals():
    steps = np.abs(draw("cube", 2, count=5000))
    tangents = steps.min(axis=1) / steps.max(axis=1)
    assert fits(tangents, stats.uniform.cdf)
    assert not fits(np.arctan(tangents), stats.uniform(0, math.pi / 4).cdf)


def test_gaussian_is_normal_with_the_size_as_its_rms_length():
    steps = draw("gaussian", 5, size=2)
    assert fits(steps @ oblique(5), stats.norm(0, 2 / math.sqrt(5)).cdf)
    assert fits(5 * np.sum((steps / 2) ** 2, axis=1), stats.chi2(5).cdf)


def test_box_is_uniform_in_what_the_bounds_leave():
    free, cut = draw("box", 2, size=2, bounds=[(None, None), (-0.5, 9)]).T
    assert fits(free, stats.uniform(-2, 4).cdf)
    assert fits(cut, stats.uniform(-0.5, 2.5).cdf)


def test_uniform_fills_the_bounds_whatever_the_size():
    real, whole = draw("uniform", 2, size=1e-9, bounds=[(-1, 7), (0, 3)], integrality=[0, 1]).T
    assert fits(real, stats.uniform(-1, 8).cdf)
    assert stats.binomtest(np.sum(whole == 3), DRAWS, 1 / 4).pvalue > 0.001


@pytest.mark.parametrize("n", [2, 3, 10, 200])
def test_half_space_follows_equation_15(n):
    steps = draw("half_space", n, jac=lambda x: -5 * oblique(n))
    assert fits(angles(steps, oblique(n)), angle_cdf(n, math.pi / 2))


@pytest.mark.parametrize("aperture", [0.05, 1.0, math.pi / 2])
@pytest.mark.parametrize("n", [2, 3, 10, 200])
def test_cone_follows_equation_2(n, aperture):
    steps = draw(f"cone(aperture={aperture})", n, jac=lambda x: -oblique(n))
    assert fits(angles(steps, oblique(n)), angle_cdf(n, aperture))


@pytest.mark.parametrize("eta", [0.02, 1.5])
def test_cone_is_exact_in_ten_thousand_dimensions(eta):
    axis = oblique(10_000)
    steps = draw("cone", 10_000, size=eta, count=300, jac=lambda x: x - axis, x_opt=axis)
    assert fits(angles(steps, axis), angle_cdf(10_000, math.acos(eta / 2)))
    assert (np.linalg.norm(steps - axis, axis=1) < 1).all(), "every step should succeed"


def test_cone_is_uniform_around_its_axis():
    steps = draw("cone(aperture=0.7)", 3, jac=lambda x: [0, 0, -1])
    assert fits(np.arctan2(steps[:, 0], steps[:, 1]), stats.uniform(-math.pi, 2 * math.pi).cdf)


@pytest.mark.parametrize(("n", "size"), [(1, 0.5), (4, 2.0), (4, 3.0)])
def test_cone_lies_along_the_axis_on_a_line_or_once_the_cap_has_closed(n, size):
    axis = oblique(n)
    steps = draw("cone", n, size=size, count=3, jac=lambda x: x - axis, x_opt=axis)
    np.testing.assert_allclose(steps, [size * axis] * 3, atol=1e-7)


@pytest.mark.parametrize("name", ["half_space", "cone"])
class TestTheAxis:
    @pytest.mark.parametrize("gradient", [0.0, math.nan])
    def test_with_none_the_step_is_uniform_on_the_sphere(self, name, gradient):
        steps = draw(name, 4, jac=lambda x: np.full(4, gradient))
        assert fits(angles(steps, oblique(4)), angle_cdf(4, math.pi))

    @pytest.mark.parametrize("length", [1e-300, 1e300])
    def test_the_gradients_length_does_not_matter(self, name, length):
        steps = draw(name, 3, count=50, jac=lambda x: -length * oblique(3))
        np.testing.assert_allclose(steps, draw(name, 3, count=50, jac=lambda x: -oblique(3)))

    def test_jac_is_called_once_for_each_incumbent(self, name):
        points = []

        def jac(x):
            points.append(tuple(x))
            return 2 * x

        options = {"strategy": f"{name} + two_probe + fail_shrink", "max_evals": 300, "seed": 1}
        result = sf.minimize(lambda x: x @ x, np.ones(5), jac=jac, **options)
        assert 10 < result.njev == len(points) == len(set(points)) < result.nit

    def test_without_jac_it_is_learnt(self, name):
        def descent(strategy):
            return sf.minimize(np.sum, np.zeros(10), strategy=strategy, max_evals=2000, seed=1).fun

        assert descent(name) < 1.3 * descent("sphere") < 0
