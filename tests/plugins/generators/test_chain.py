"""Strategies in turn."""

import numpy as np
import pytest

import stepforge as sf
from stepforge.plugins import Chain


def test_a_stage_starts_at_the_best_point_and_the_chains_size(spy, record, bowl):
    chain = Chain(["adrs + max_evals(40)", sf.Strategy("gaussian + max_evals(10)", spy)])
    run = record(chain, bowl, [3, -2], step_size=7)
    _, start, size = spy.seen[0]
    assert (start.value, size) == (run.values[:-10].min(), 7)
    assert 51 <= run.result.nfev <= 52


def test_a_global_stage_finds_the_basin_and_a_local_one_its_minimum(cost):
    def wells(x):
        return min(np.sum((x - 3) ** 2), 1 + np.sum((x + 3) ** 2))

    options = {"bounds": (-5, 5), "step_size": 0.1}
    assert cost("chain(uniform + max_evals(300), quasi_newton)", wells, [-4, -4], **options) < 350
    assert cost("quasi_newton", wells, [-4, -4], **options) == np.inf


@pytest.mark.parametrize(
    ("flag", "max_evals", "goes_on"),
    [("false", None, True), ("true", None, False), ("true", 500, True)],
)
def test_until_converged_yields_to_a_budget(record, bowl, flag, max_evals, goes_on):
    text = f"chain(quasi_newton, gaussian + max_evals(100), until_converged={flag})"
    result = record(text, bowl, [3, -2], max_evals=max_evals).result
    assert (result.nfev > 100, result.success) == (goes_on, True)


def test_a_stage_that_is_stuck_hands_on(record, valley):
    run = record("chain(axis_search, quasi_newton, until_converged=true)", valley, [-1.2, 1])
    assert (run.result.status, run.result.fun < 1e-12) == ("converged", True)


def test_a_restart_begins_at_the_first_stage_even_after_a_stages_own_rule(record, bowl):
    text = "chain(gaussian + max_evals(2), population + max_evals(6)) + restarts"
    assert record(text, bowl, [3, -2], max_evals=27).counts == [1, 1, 1, 6] * 3


def test_an_injected_point_does_not_undo_the_finished_stages(bowl):
    search = sf.Search([3, -2], strategy="chain(gaussian + max_evals(2), population)", seed=1)
    for _ in range(4):
        for trial in search.ask():
            search.tell(trial, bowl(trial.x))
    search.inject([100, 100], -1)
    points = np.array([trial.x for trial in search.ask()])
    assert points == pytest.approx(np.full((6, 2), 100), abs=20)


def test_a_late_stage_is_refused_before_any_evaluation():
    with pytest.raises(sf.StrategyError, match="bounds"):
        sf.Search([0, 0], strategy="chain(quasi_newton, uniform)")
