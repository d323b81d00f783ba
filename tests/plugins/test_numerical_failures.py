"""No overflow, singular fit or lost factorisation in a model may reach the user."""

import math

import numpy as np
import pytest

STRATEGIES = [
    "auto",
    "quasi_newton + restarts(near=0.5)",
    "surrogate(population + restarts)",
    "quadratic_model(covariance) + one_fifth",
    "coordinate + one_fifth",
    "axis_search + restarts",
]


def tilted(x):
    return (x - 1) @ (x - 1) + (x - 1).sum() ** 2


def noise(x):
    return np.random.default_rng(np.frombuffer(x.tobytes(), np.uint32)).random()


CASES = {
    "huge": (lambda x: 1e306 * tilted(x), {}),
    "subnormal": (lambda x: 1e-318 * tilted(x), {}),
    "differences overflow": (lambda x: 1.7e308 * np.tanh(np.sum(np.sin(3 * x))), {}),
    "penalty": (lambda x: tilted(x) if x[0] > 0.9 else 1.79e308, {}),
    "overflowing fall": (lambda x: -np.exp(x.sum()), {}),
    "rank one": (lambda x: x.sum() ** 2, {"batch": 3}),
    "flaky": (lambda x: tilted(x) if noise(x) > 0.3 else math.nan, {}),
    "one finite point": (lambda x: 1 if (x == 3).all() else math.inf, {}),
    "noise": (noise, {"jac": lambda x: np.full(x.size, 1e300)}),
    "thin box": (tilted, {"bounds": (3 - 1e-13, 3 + 1e-13)}),
    "log scale": (tilted, {"bounds": (1e-300, 1e300), "log_scale": True}),
    "huge constraint": (tilted, {"constraints": lambda x: 1e305 * np.tanh(2 - x)}),
    "infinite constraint": (tilted, {"constraints": lambda x: -1 if x[0] > 2 else math.inf}),
}


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("case", CASES)
def test_the_search_ends_with_its_best_point(record, case, strategy):
    fun, options = CASES[case]

    def quiet(x):
        with np.errstate(all="ignore"):
            return float(fun(x))

    for n in (1, 3):
        with np.errstate(all="raise"):
            run = record(strategy, quiet, [3] * n, max_evals=120, **options)
        assert np.isfinite(run.points).all()
        assert run.result.fun == run.values[np.isfinite(run.values)].min()
