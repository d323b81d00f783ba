"""Problems that users make, and finding one by name."""

import numpy as np
import pytest
from scipy.optimize import Bounds

import stepforge as sf
from stepforge.test_functions import Problem, get, names


def bowl(x):
    return sum((x - 1) ** 2)


def test_a_function_of_one_point_takes_a_stack_and_is_minimised():
    problem = Problem(bowl, [3, -2])
    assert (problem.name, problem.dim) == ("bowl", 2)
    assert problem.bounds is problem.gradient is problem.x_opt is problem.f_opt is None
    assert problem([[1, 1], [3, 1]]).tolist() == [0, 4]
    assert sf.minimize(problem, problem.x0, strategy="adrs", target=1e-6, seed=0).success


@pytest.mark.parametrize("bounds", [(0, None), [(0, None)] * 2, Bounds(0, np.inf)])
def test_forms_of_bounds(bounds):
    assert Problem(bowl, [1, 2], bounds).bounds.tolist() == [[0, np.inf]] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": []}, "x0 must have the shape"),
        ({"x0": [1, np.nan]}, r"x0\[1\] must be finite"),
        ({"bounds": [(0, 1)] * 3}, "pair or 2 of them"),
        ({"bounds": 5}, "pair or 2 of them"),
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\]"),
        ({"x_opt": [1, 2, 3]}, r"x_opt must have the shape \(2,\)"),
        ({"f_opt": "low"}, "f_opt must hold real numbers"),
        ({"gradient": [1, 2]}, "gradient must be a function"),
        ({"fun": "bowl"}, "fun must be a function"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Problem(**{"fun": bowl, "x0": [1, 2]} | arguments)


def test_a_point_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="2 variables"):
        get("sphere", 2)([1, 2, 3])
    with pytest.raises(ValueError, match="2 variables"):
        get("sphere", 2).gradient([1, 2, 3])


@pytest.mark.parametrize("dim", [0, -1, 2.5, "2", None, True, np.inf])
def test_bad_dim(dim):
    with pytest.raises(ValueError, match="dim must be a whole number"):
        get("sphere", dim)


def test_names():
    assert {"sphere", "sharp_ridge"} <= set(names())
    assert get("stepforge:quartic", 2).name == "quartic"
    with pytest.raises(ValueError, match=r"unknown problem 'rosenbrok'.*'rosenbrock'"):
        get("rosenbrok", 2)


def test_an_absurd_dim_is_refused_before_memory_is_asked_for():
    with pytest.raises(ValueError, match="the limit is 10,000,000"):
        get("sphere", 1e12)


def test_the_function_may_edit_its_argument():
    problem = Problem(lambda x: np.subtract(x, 1, out=x).sum(), [3, 4])
    assert problem(problem.x0) == problem(problem.x0) == 5
