"""Spherical caps in n dimensions, on which the angle θ from the axis has the density sinⁿ⁻²θ.

Equation numbers are those of Kregting and White (1971). Everything is done in logarithms,
because at large n a cap's share of the sphere underflows.
"""

import functools
import math

import numpy as np

from stepforge import Array

RIGHT_ANGLE = math.pi / 2

_NEGLIGIBLE = 40.0  # In e-folds below the density's peak.
_GOLDEN = (math.sqrt(5) - 1) / 2


def successful_aperture(eta: float) -> float:
    """Return the angle within which a step of ηρ improves on the sphere function (Eq. 3)."""
    return math.acos(eta / 2) if eta < 2 else 0.0


def draw_angle(rng: np.random.Generator, n: int, aperture: float) -> float:
    """Draw θ by Eq. 2, for n ≥ 2 and an aperture of at most a right angle.

    The log-density is concave, so a tangent to it gives an exponential envelope. It touches
    about one standard deviation below the peak, and most draws are accepted at any n.
    """
    power = n - 2
    if power == 0:
        return aperture * rng.random()
    if aperture < 1e-8:  # There sin θ = θ.
        return float(aperture * rng.random() ** (1 / (n - 1)))
    touch = min(aperture, RIGHT_ANGLE - power**-0.5)
    slope = power / math.tan(touch)
    while True:
        angle = aperture + math.log1p(rng.random() * math.expm1(-slope * aperture)) / slope
        if angle > 0:
            gap = slope * (angle - touch) - power * math.log(math.sin(angle) / math.sin(touch))
            if rng.standard_exponential() >= gap:
                return angle


def log_area(n: int, aperture: float) -> float:
    """Return the logarithm of ∫ sinⁿ⁻²θ dθ from 0 to an aperture of at most a right angle."""
    power, width = n - 2, aperture
    if power:  # The log-density's curvature is at least n - 2, which bounds the span that counts.
        slope = power / math.tan(aperture)
        width = min(width, (math.sqrt(slope**2 + 2 * power * _NEGLIGIBLE) - slope) / power)
    nodes, weights = _gauss_legendre()
    ratios = np.sin(aperture - width * (nodes + 1) / 2) / math.sin(aperture)
    return power * math.log(math.sin(aperture)) + math.log(width / 2 * (weights @ ratios**power))


def log_improvement(n: int, eta: float, aperture: float | None) -> float:
    """Return log I, the expected relative gain of a step of ηρ on the sphere function.

    Steps are uniform on a cap around the downhill axis (Eq. 16 for a right angle). Without
    an `aperture`, the cap holds just the steps that succeed (Eq. 7).
    """
    winning = min(successful_aperture(eta), aperture or RIGHT_ANGLE)
    area = log_area(n, winning)
    mean_cosine = math.exp((n - 1) * math.log(math.sin(winning)) - area) / (n - 1)  # Eq. 38
    share = 0.0 if aperture is None else area - log_area(n, aperture)
    return share + math.log(eta * (2 * mean_cosine - eta))


@functools.lru_cache(maxsize=64)
def best_relative_step(n: int, aperture: float | None) -> float:
    """Return the η that maximises `log_improvement`, by golden section."""
    if n == 1:
        return 1.0
    low, high = 0.0, 2.0
    while high - low > 1e-6 * high:
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        if log_improvement(n, left, aperture) > log_improvement(n, right, aperture):
            high = right
        else:
            low = left
    return (low + high) / 2


@functools.cache
def _gauss_legendre() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(48)
