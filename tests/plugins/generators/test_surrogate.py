"""The wrapper that lets a quadratic model rank a population's trials."""

import math

import numpy as np
import pytest

import stepforge as sf
from stepforge.plugins import Surrogate


def test_a_quadratic_costs_a_few_times_its_21_coefficients(cost, ellipsoid):
    assert cost("surrogate", ellipsoid(5), [3] * 5) < 4 * 21


def test_it_saves_evaluations_where_the_model_is_not_exact(cost, valley):
    assert cost("surrogate", valley, [0] * 4) < 0.6 * cost("population", valley, [0] * 4)


def test_an_estimate_never_becomes_the_incumbent(spy, record, valley):
    run = record(Surrogate(sf.Strategy("population", spy)), valley, [0] * 3, max_evals=200)
    estimated = [outcome for outcome, *_ in spy.seen if outcome.estimates]
    assert len(estimated) > 10
    for outcome in estimated:
        assert len(outcome.scores) == len(outcome.trials)
        assert any(not trial.evaluated for trial in outcome.trials)
    assert all(best.value == valley(best.x) for _, best, _ in spy.seen)
    assert run.result.fun == run.values.min()


def test_a_model_that_disagrees_is_not_trusted(spy, record):
    rng = np.random.default_rng(1)
    strategy = Surrogate(sf.Strategy("population", spy))
    record(strategy, lambda x: rng.random(), [0] * 2, max_evals=300)
    assert np.mean([outcome.estimates is None for outcome, *_ in spy.seen]) > 0.9


def test_it_fills_batches(record, valley):
    run = record("surrogate", valley, [0] * 4, batch=4, max_evals=201)
    assert set(run.counts[1:]) == {4, 8}


@pytest.mark.parametrize("inner", ["quasi_newton", "fletcher_powell", "chain(quasi_newton)"])
def test_a_stencil_is_never_estimated(record, valley, inner):
    wrapped, alone = (
        record(text, valley, [0] * 3, max_evals=200) for text in (f"surrogate({inner})", inner)
    )
    assert np.array_equal(wrapped.points, alone.points)


def test_it_goes_on_through_the_restarts_of_its_population(record, rastrigin):
    run = record("surrogate(population + restarts)", rastrigin, [4, 4], max_evals=700)
    assert (run.result.nfev, max(run.counts) >= 12) == (700, True)


def test_failed_trials_do_not_spoil_the_model(cost, bowl):
    assert cost("surrogate", lambda x: bowl(x) if x[0] > 0.9 else math.nan, [3, -2]) < 100


def test_a_large_problem_has_no_model(peak_megabytes):
    assert peak_megabytes("surrogate", 3000, 600) < 30
