"""`matyas` and `mirrored`, whose steps follow from earlier ones."""

import numpy as np
import pytest

import stepforge as sf
from stepforge.plugins import Matyas


@sf.component
class Rightward:
    @sf.hookimpl
    def draw_step(self, size):
        return np.array([size])


def steps(strategy, x0, successes):
    """Return each iteration's one step, telling it to succeed or to fail."""
    search = sf.Search(x0, strategy=strategy, step_size=1, cache=False, seed=1)
    search.tell(*search.ask(), 0.0)
    taken = []
    for success in successes:
        (trial,) = search.ask()
        taken.append(trial.x - search.result.x)
        search.tell(trial, search.result.fun + (-1 if success else 1))
    return np.array(taken)


def test_matyas_follows_equations_21_to_28():
    strategy = sf.Strategy(Matyas(inner=Rightward()), "fail_shrink(patience=2, factor=0.1)")
    # d is 0; 1.25; 3.75, cut to 3; -0.75; and -0.75 again, cut to 3 of the new b = 0.1.
    assert steps(strategy, [0], [1, 1, 0, 0, 0]).ravel() == pytest.approx([1, 2.25, 4, 0.25, -0.2])


@pytest.mark.parametrize(("values", "drift"), [([-1, -2], 2.5), ([2, 1], -0.75)])
def test_matyas_learns_from_the_winner_or_else_the_base_probe(values, drift):
    strategy = sf.Strategy(Matyas(inner=Rightward()), "two_probe(growth=1)")
    search = sf.Search([0], strategy=strategy, step_size=1, cache=False)
    search.tell(*search.ask(), 0.0)
    for trial, value in zip(search.ask(), values, strict=True):
        search.tell(trial, value)
    result = search.result
    assert search.ask()[0].x - result.x - result.step_size == pytest.approx(drift)


def test_mirrored_reverses_a_failure_once():
    a, minus_a, b, c, minus_c, d = steps("mirrored", [0, 0, 0], [0, 0, 1, 0, 1, 0])
    np.testing.assert_allclose([minus_a, minus_c], [-a, -c])
    assert len({round(abs(step[0]), 9) for step in (a, b, c, d)}) == 4
