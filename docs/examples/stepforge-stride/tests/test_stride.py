"""Tests of the package's components."""

import pytest
from stepforge_stride.follow_winner import FollowWinner
from stepforge_stride.slow_progress import SlowProgress
from stepforge_stride.zakharov import zakharov

import stepforge as sf
import stepforge.testing


@pytest.mark.parametrize("component", [FollowWinner, SlowProgress])
def test_conforms(component):
    stepforge.testing.assert_conforms(component)


def test_they_solve_zakharov_and_stop_there_at_any_scale():
    problem = zakharov(3)
    strategy = sf.Strategy("gaussian", FollowWinner(), SlowProgress())
    result = sf.minimize(problem, problem.x0, strategy=strategy, seed=1)
    scaled = sf.minimize(lambda x: problem(x) / 2**40, problem.x0, strategy=strategy, seed=1)
    assert (result.status, result.success) == ("slow_progress", True)
    assert result.fun < 1e-10
    assert scaled.nfev == result.nfev
