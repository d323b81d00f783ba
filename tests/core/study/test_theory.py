import math

import numpy as np
import pytest

import stepforge as sf
from stepforge.study import theory


@pytest.mark.parametrize(
    ("generator", "n", "step", "rate"),
    [
        ("sphere", 10, 0.3812, 0.4174),
        ("sphere", 100, 0.1222, 0.4062),
        ("half_space", 100, 0.1222, 0.8124),
        ("cone", 10, 0.9124, 2.101),
        ("cone", 100, 0.6471, 3.116),
        ("cone", 1000, 0.4012, 3.672),
    ],
)
def test_the_optima_are_those_of_an_independent_computation(generator, n, step, rate):
    found = theory.optimal_step(generator, n)
    assert (found.step, n * found.improvement) == pytest.approx((step, rate), rel=3e-4)


def test_the_printed_optimum_of_odrs_is_no_maximum():
    def rate(alpha):
        return 1000 * theory.expected_improvement("cone", 1000, alpha / math.sqrt(1000))

    assert rate(2.29) == pytest.approx(2.276, abs=1e-3)
    assert rate(2.29) < rate(3) < rate(6)


def test_closed_forms_and_limits():
    assert theory.success_probability("sphere", 3, 1.0) == pytest.approx(1 / 4)
    assert theory.success_probability("half_space", 2, 1.0) == pytest.approx(2 / 3)
    assert theory.optimal_step("sphere", 1) == pytest.approx((1, 0.5))
    assert theory.expected_improvement("cone", 5, 2.0) == 0
    assert 3.9 < 1e5 * theory.optimal_step("cone", 100_000).improvement < 4
    with pytest.raises(ValueError, match="Did you mean 'cone'"):
        theory.optimal_step("cones", 5)


@pytest.mark.parametrize("generator", theory.GENERATORS)
@pytest.mark.parametrize(("n", "step"), [(2, 0.9), (10, 0.4), (100, 0.2)])
def test_simulation_agrees(generator, n, step):
    draws, x0 = 3000, np.full(n, n**-0.5)
    oracles = {"jac": lambda x: 2 * x, "x_opt": 0}
    search = sf.Search(x0, strategy=generator, step_size=step, batch=draws, seed=1, **oracles)
    search.tell(search.ask()[0], 1.0)
    gains = np.array([max(1 - trial.x @ trial.x, 0) for trial in search.ask()])
    assert gains.size == draws
    for sample, exact in (
        (gains > 0, theory.success_probability(generator, n, step)),
        (gains, theory.expected_improvement(generator, n, step)),
    ):
        assert sample.mean() == pytest.approx(exact, abs=4 * sample.std() / draws**0.5 + 1e-9)
