"""The built-in problems, against their textbook forms."""

import pickle

import numpy as np
import pytest
from scipy.optimize import rosen

import stepforge as sf
from stepforge import test_functions

NAMES = [e.name for e in sf.Catalogue(group="stepforge.problems") if e.package == "stepforge"]
TEXTBOOK = {
    "sphere": lambda x: sum(x**2),
    "quartic": lambda x: sum(x**4),
    "rosenbrock": rosen,
    "rastrigin": lambda x: 10 * x.size + sum(x**2 - 10 * np.cos(2 * np.pi * x)),
    "ackley": lambda x: (
        20
        + np.e
        - 20 * np.exp(-0.2 * np.mean(x**2) ** 0.5)
        - np.exp(np.mean(np.cos(2 * np.pi * x)))
    ),
    "griewank": lambda x: 1 + sum(x**2) / 4000 - np.prod(np.cos(x / np.sqrt([1, 2, 3, 4]))),
    "sharp_ridge": lambda x: x[0] ** 2 + 100 * sum(x[1:] ** 2) ** 0.5,
}


@pytest.fixture(params=[(name, n) for name in NAMES for n in (1, 2, 7, 1001)], ids=str)
def problem(request):
    return test_functions.get(*request.param, seed=3)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_value_is_the_textbook_one(name):
    x = np.array([0.3, -1.7, 2.2, 0.9])
    assert test_functions.get(name, 4)(x) == pytest.approx(TEXTBOOK[name](x), rel=1e-13)


def test_optimum_is_exact_and_start_is_in_the_box(problem):
    assert problem(problem.x_opt) == problem.f_opt == 0
    assert not problem.gradient(problem.x_opt).any()
    assert problem(problem.x0) > 0
    assert problem.bounds.shape == (problem.dim, 2)
    assert ((problem.bounds[:, 0] < problem.x0) & (problem.x0 < problem.bounds[:, 1])).all()


def test_a_stack_gives_what_its_rows_give(problem):
    rows = np.random.default_rng(0).normal(size=(3, problem.dim))
    assert type(problem(rows[0])) is float
    np.testing.assert_allclose(problem(rows), [problem(row) for row in rows], rtol=1e-12)
    gradients = np.array([problem.gradient(row) for row in rows])
    np.testing.assert_allclose(problem.gradient(rows), gradients, rtol=1e-9)


def test_gradient_matches_central_differences(problem):
    x, direction = np.random.default_rng(1).normal(size=(2, problem.dim))
    slope = (problem(x + 1e-6 * direction) - problem(x - 1e-6 * direction)) / 2e-6
    assert problem.gradient(x) @ direction == pytest.approx(slope, rel=1e-5)


def test_pickles(problem):
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy.name, copy(copy.x0)) == (problem.name, problem(problem.x0))


def test_starts_are_the_papers():
    for name in ("sphere", "ellipsoid", "quartic"):
        assert test_functions.get(name, 3).x0.tolist() == [1, 1, 1]
    assert test_functions.Rosenbrock(3).x0.tolist() == [-1.2, 1, -1.2]


def test_ellipsoid_weights_follow_from_the_seed():
    first, again, other = (test_functions.Ellipsoid(200, seed)(np.eye(200)) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()
    assert 0.1 <= first.min() < 0.15 < 0.95 < first.max() <= 1


@pytest.mark.parametrize("n", [2, 10, 1001])
def test_rotated_ellipsoid_is_ill_conditioned_and_not_separable(n):
    hessian = test_functions.RotatedEllipsoid(n).gradient(np.eye(n))
    np.testing.assert_allclose(np.linalg.eigvalsh(hessian), 2 * np.logspace(0, 6, n), rtol=1e-6)
    assert np.abs(np.triu(hessian, 1)).max() > 1e3


@pytest.mark.parametrize("name", NAMES)
def test_works_with_very_many_variables(name):
    problem = test_functions.get(name, 1e5)
    assert (problem.name, problem.dim) == (name, 100_000)
    assert np.isfinite(problem(problem.x0))
