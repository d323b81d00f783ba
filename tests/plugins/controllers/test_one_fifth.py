"""The smoothed success rule."""

import itertools
import math

import numpy as np
import pytest

import stepforge as sf


def test_the_size_follows_the_published_recurrence(spy, record, bowl):
    strategy = sf.Strategy(f"gaussian + one_fifth(rate={2 / 11})", spy)
    record(strategy, bowl, [3] * 4, step_size=1, max_evals=100)
    rate, size = 2 / 11, 1.0
    for outcome, _, seen in spy.seen[1:]:
        rate = 11 / 12 * rate + (outcome.winner is not None) / 12
        size *= math.exp((rate - 2 / 11) / (3 * 9 / 11))
        assert seen == pytest.approx(size)


@pytest.mark.parametrize("rate", [0.1, 0.3])
def test_it_holds_the_success_rate_just_under_its_aim(spy, record, rate):
    strategy = sf.Strategy(f"gaussian + one_fifth(rate={rate}, damping=1)", spy)
    record(strategy, lambda x: x @ x, [3] * 10, max_evals=1000)
    successes = [outcome.winner is not None for outcome, *_ in spy.seen]
    assert rate - 0.04 < np.mean(successes) < rate


@pytest.mark.parametrize("step_size", [1e-8, 1e8])
def test_it_recovers_from_any_first_size(cost, bowl, step_size):
    assert cost("gaussian + one_fifth", bowl, [3] * 5, step_size=step_size) < 1200


def test_a_batch_changes_the_size_by_e_at_most(spy, record):
    strategy = sf.Strategy("gaussian + one_fifth", spy)
    record(strategy, lambda x: x[0], [0, 0], step_size=1, batch=200, max_evals=601)
    assert [size for *_, size in spy.seen] == pytest.approx(np.exp([0, 1, 2, 3]))


def test_only_a_long_run_of_infeasible_trials_shrinks_the_size(spy, record, bowl):
    options = {"constraints": lambda x: x @ x - 1e-6, "step_size": 1, "max_evals": 3}
    record(sf.Strategy("gaussian + one_fifth", spy), bowl, [0, 0], **options)
    sizes = [size for *_, size in spy.seen]
    assert len(list(itertools.takewhile(lambda size: size == 1, sizes))) == 1 + 10 * 2
    assert sizes[-1] < 0.1
