"""Strategies that share the evaluations."""

import pytest

import stepforge as sf
from stepforge.plugins import Portfolio


@pytest.mark.parametrize(("lead", "share"), [(1, 1 / 2), (3, 3 / 4), (9, 9 / 10)])
def test_the_first_member_leads_until_another_improves(spy, record, bowl, lead, share):
    members = [sf.Strategy("gaussian", spy), "population"]
    record(Portfolio(members, lead=lead), bowl, [1] * 10, max_evals=400)
    assert len(spy.seen) / 400 == pytest.approx(share, abs=0.03)


def test_the_lead_passes_to_the_member_that_pays(spy, record, bowl):
    members = ["gaussian", sf.Strategy("gaussian + one_fifth", spy)]
    record(Portfolio(members, lead=9), bowl, [3] * 5, step_size=30, max_evals=600)
    assert len(spy.seen) > 300  # Without the lead it would have 60.


def test_a_member_keeps_its_own_incumbent(spy, record, bowl):
    members = ["quasi_newton", sf.Strategy("gaussian", spy)]
    run = record(Portfolio(members), bowl, [3, -2], max_evals=60)
    assert run.result.fun < 1e-20 < 1e-6 < spy.seen[-1][1].value


def test_it_solves_what_either_member_solves(cost, rastrigin, valley):
    text, options = "portfolio(quasi_newton, axis_search)", {"bounds": (-5, 5)}
    for fun, loser in [(rastrigin, "quasi_newton"), (valley, "axis_search")]:
        x0 = [-0.3, 2.6, 4.1]
        assert cost(text, fun, x0, **options) < 600 < cost(loser, fun, x0, **options)


def test_without_a_budget_the_first_convergence_ends_it(record, bowl):
    text = "portfolio(quasi_newton, gaussian)"
    free, given = (record(text, bowl, [3, -2], max_evals=limit).result for limit in (None, 300))
    assert (free.status, free.nfev < 100) == ("converged", True)
    assert (given.nfev, given.success) == (300, True)


def test_convergence_above_another_members_point_does_not_end_it(record, bowl):
    coarse = "adrs + min_step(0.01)"
    alone = record(coarse, bowl, [3, -2]).result
    shared = record(f"portfolio(quadratic_model + max_evals(900), {coarse})", bowl, [3, -2]).result
    assert (alone.success, alone.nfev < 200) == (True, True)
    assert (shared.status, shared.nfev > 900) == ("max_evals", True)


def test_a_members_own_rule_bars_no_restart(record, bowl):
    text = "portfolio(gaussian + max_evals(10), adrs + max_evals(20)) + restarts"
    assert record(text, bowl, [3, -2], max_evals=100).result.nfev == 100


def test_a_member_is_refused_before_any_evaluation():
    with pytest.raises(sf.StrategyError, match="bounds"):
        sf.Search([0, 0], strategy="portfolio(quasi_newton, uniform)")
