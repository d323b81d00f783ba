"""Each controller's rule, read from the lengths of the steps that `sphere` takes under it."""

import math

import numpy as np
import pytest
from scipy import stats

import stepforge as sf

FAIL = None


def lengths(controller, winners, n=3, **options):
    """Return the step lengths of each iteration, in which the trial of that index wins."""
    options = {"step_size": 1, "seed": 1} | options
    search = sf.Search(np.zeros(n), strategy=f"sphere + {controller}", **options)
    search.tell(*search.ask(), 0.0)
    seen = []
    for winner in winners:
        trials, best = search.ask(), search.result
        seen.append([float(f"{math.dist(trial.x, best.x):.7g}") for trial in trials])
        for i, trial in enumerate(trials):
            search.tell(trial, best.fun + (-1 if i == winner else 1))
    return seen


def test_fail_shrink_waits_for_failures_in_a_row():
    seen = lengths("fail_shrink(2, 0.5)", [FAIL, 0, FAIL, FAIL, FAIL, FAIL, 0])
    assert seen == [[1], [1], [1], [1], [0.5], [0.5], [0.25]]


def test_two_probe_adopts_the_size_that_wins():
    assert lengths("two_probe(growth=1)", [0, FAIL, 1, 0]) == [[1, 2], [1, 2], [1, 2], [2, 4]]


def test_two_probe_draws_its_growth_from_zero_to_one():
    growths = [probe - 1 for _, probe in lengths("two_probe", [FAIL] * 300)]
    assert stats.kstest(growths, stats.uniform.cdf).pvalue > 0.001


def test_large_probe_comes_at_its_interval_in_place_of_the_second_probe():
    seen = lengths("two_probe(growth=1) + large_probe(every=2, factor=10)", [0, 0, 0, 0, 1, 0])
    assert seen == [[1, 2], [1, 2], [1, 10], [1, 2], [1, 10], [10, 20]]


def test_success_streak_grows_and_shrinks():
    rule = "success_streak(successes=2, growth=3, failures=2, shrinkage=0.5)"
    seen = lengths(rule, [0, FAIL, 0, 0, 0, 0, FAIL, FAIL, 0])
    assert np.ravel(seen).tolist() == [1, 1, 1, 1, 3, 3, 9, 9, 4.5]


@pytest.mark.parametrize(("winner", "held"), [(0, 0.1), (1, 0.1), (2, 1), (3, 10), (FAIL, 0.1)])
def test_scale_sweep_holds_the_best_size(winner, held):
    seen = lengths("scale_sweep(every=2, decades=1, repeats=1)", [winner, 0, FAIL, 0])
    assert seen[:3] == [[1, 0.1, 1, 10], [held], [held]]
    assert seen[3] == pytest.approx(np.multiply(seen[0], held))


def test_scale_sweep_tries_every_size_in_a_small_batch():
    seen = lengths("scale_sweep(decades=1, repeats=1)", [FAIL] * 4, batch=1)
    assert (sorted(seen[:3]), seen[3]) == ([[0.1], [1], [10]], [0.1])


@pytest.mark.parametrize(("period", "trend"), [(2, 1), (20, -1)])
def test_one_fifth_follows_the_success_rate(period, trend):
    seen = lengths("one_fifth", ([0] + [FAIL] * (period - 1)) * (40 // period))
    assert trend * math.log(seen[-1][0]) > 1


@pytest.mark.parametrize("controller", ["one_fifth", "success_streak", "scale_sweep"])
@pytest.mark.parametrize("step_size", [1e-6, 1e4])
def test_each_recovers_from_a_bad_first_size(controller, step_size):
    options = {"step_size": step_size, "target": 1e-10, "max_evals": 3000, "seed": 1}
    strategy = f"sphere + {controller}"
    assert sf.minimize(lambda x: x @ x, np.ones(10), strategy=strategy, **options).success


@pytest.mark.parametrize(
    ("strategy", "n", "eta"),
    [
        ("ossrs", 100, 0.1225),
        ("odrs", 100, 0.2290),
        ("sphere + optimal_step", 1, 1),
        ("sphere + optimal_step", 10, 0.3812),
        ("half_space + optimal_step", 100, 0.1222),
        ("cone + optimal_step", 10, 0.9124),
        ("mirrored(inner=cone) + optimal_step", 1000, 0.4012),
        ("cone(aperture=1e-6) + optimal_step", 10, 1),
    ],
)
def test_optimal_step_suits_the_generator(strategy, n, eta):
    x0 = np.full(n, 7 / math.sqrt(n))
    search = sf.Search(x0, strategy=strategy, x_opt=0, jac=lambda x: 2 * x)
    search.tell(*search.ask(), 49.0)
    assert math.dist(search.ask()[0].x, x0) / 7 == pytest.approx(eta, abs=1e-4)
