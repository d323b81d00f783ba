"""Tests of `levy`."""

import numpy as np
import pytest
from stepforge_levy import Levy

import stepforge as sf
import stepforge.testing


@pytest.mark.parametrize("check", stepforge.testing.CHECKS)
def test_conforms(check):
    stepforge.testing.assert_conforms(Levy(), check)


@pytest.mark.parametrize("alpha", [0.5, 1, 1.5, 2])
def test_steps_have_the_stable_characteristic_function(alpha):
    count = 10_000
    search = sf.Search([0, 0], strategy=Levy(alpha), step_size=2, batch=count, seed=1)
    search.tell(search.ask()[0], 0.0)
    steps = np.array([trial.x for trial in search.ask()])
    for length in (0.3, 1, 2):
        seen = np.cos(steps @ [0.6 * length, 0.8 * length]).mean()
        assert seen == pytest.approx(np.exp(-(length**alpha)), abs=3 / np.sqrt(count))
