"""The exact integrals of Kregting and White (1971), against an independent computation."""

import math

import pytest
from scipy import special

from stepforge.plugins.numerics.caps import (
    RIGHT_ANGLE,
    best_relative_step,
    log_area,
    log_improvement,
)


@pytest.mark.parametrize("aperture", [0.3, 1.2, RIGHT_ANGLE])
@pytest.mark.parametrize("n", [2, 3, 10, 300])
def test_the_area_is_an_incomplete_beta_function(n, aperture):
    a = (n - 1) / 2
    area = special.betainc(a, 0.5, math.sin(aperture) ** 2) * special.beta(a, 0.5) / 2
    assert log_area(n, aperture) == pytest.approx(math.log(area), abs=1e-9)


@pytest.mark.parametrize(
    ("n", "aperture", "eta", "gain"),
    [
        (10, None, 0.9124, 2.101),
        (100, None, 0.6471, 3.116),
        (1000, None, 0.4012, 3.672),
        (10, RIGHT_ANGLE, 0.3812, 2 * 0.4174),
        (100, RIGHT_ANGLE, 0.1222, 2 * 0.4062),
    ],
)
def test_the_exact_maxima(n, aperture, eta, gain):
    assert best_relative_step(n, aperture) == pytest.approx(eta, abs=1e-4)
    assert n * math.exp(log_improvement(n, eta, aperture)) == pytest.approx(gain, abs=1e-3)


def test_the_papers_optimum_for_the_cone_is_an_artefact_of_their_series():
    def gain(n, eta):
        return n * math.exp(log_improvement(n, eta, None))

    assert gain(1000, 2.290 / math.sqrt(1000)) == pytest.approx(2.276, abs=1e-3)
    assert 3.9 < gain(100_000, best_relative_step(100_000, None)) < 4
