"""The covariance of a normal distribution, kept as a factor A with C = A Aᵀ.

It is only ever multiplied by a matrix near the identity, so no update can lose its positive
definiteness, however unlike its axes become.
"""

import contextlib
import math

import numpy as np

from stepforge import Array

COVARIANCE_NOTE = "covariance_factor"
"""The key in `state.notes` of a matrix or diagonal A: A z is a good step from the best point."""

LARGEST_FULL = 100
"""Above this many coordinates, only a diagonal is learned: O(n) in time and memory."""


class FullShape:
    """A full covariance."""

    def __init__(self, factor: Array) -> None:
        self.factor = np.diag(factor) if factor.ndim == 1 else factor
        self._inverse = np.linalg.inv(self.factor)
        self._identity = np.eye(len(factor))

    def colour(self, z: Array) -> Array:
        """Return A z, for a vector or for each row."""
        return z @ self.factor.T

    def whiten(self, y: Array) -> Array:
        """Return A⁻¹ y, for a vector or for each row."""
        return y @ self._inverse.T

    def deviations(self) -> Array:
        """Return each coordinate's standard deviation."""
        deviations: Array = np.sqrt(np.einsum("ij,ij->i", self.factor, self.factor))
        return deviations

    def blend(self, keep: float, rows: Array, weights: Array) -> None:
        """Make C into keep·C + Σ wᵢ (A zᵢ)(A zᵢ)ᵀ, for the whitened `rows` zᵢ. O(n³)."""
        with contextlib.suppress(np.linalg.LinAlgError):
            root = np.linalg.cholesky(keep * self._identity + rows.T * weights @ rows)
            self._replace(self.factor @ root, np.linalg.solve(root, self._inverse))

    def stretch(self, keep: float, z: Array, weight: float) -> None:
        """Do as `blend` for one vector, in O(n²) (Igel, Suttorp and Hansen, 2006)."""
        squared = float(z @ z)
        if squared > 0 and (ratio := 1 + weight * squared / keep) > 0:
            root, gain = math.sqrt(keep), math.sqrt(ratio)
            along = z / squared
            self._replace(
                root * (self.factor + np.outer(self.factor @ z, (gain - 1) * along)),
                (self._inverse + np.outer((1 / gain - 1) * along, z @ self._inverse)) / root,
            )

    def _replace(self, factor: Array, inverse: Array) -> None:
        if np.abs(factor).max() < 1e100 and np.abs(inverse).max() < 1e100:
            self.factor, self._inverse = factor, inverse


class DiagonalShape:
    """A diagonal covariance (Ros and Hansen, 2008), with the methods of `FullShape`."""

    def __init__(self, factor: Array) -> None:
        self.factor = factor if factor.ndim == 1 else np.linalg.norm(factor, axis=1)

    def colour(self, z: Array) -> Array:
        return z * self.factor

    def whiten(self, y: Array) -> Array:
        return y / self.factor

    def deviations(self) -> Array:
        return self.factor

    def blend(self, keep: float, rows: Array, weights: Array) -> None:
        change = np.nan_to_num(keep + weights @ (rows * rows), nan=1.0)
        self.factor = np.clip(self.factor * np.sqrt(np.clip(change, 0.25, 4.0)), 1e-100, 1e100)

    def stretch(self, keep: float, z: Array, weight: float) -> None:
        self.blend(keep, z[None], np.array([weight]))


Shape = FullShape | DiagonalShape


def shape_from(factor: Array) -> Shape:
    """Return the shape with this factor, a matrix or a diagonal; a round one if it is singular."""
    kind = FullShape if len(factor) <= LARGEST_FULL else DiagonalShape
    with contextlib.suppress(np.linalg.LinAlgError):
        shape = kind(factor)
        if np.isfinite(shape.whiten(shape.deviations())).all():
            return shape
    return kind(np.ones(len(factor)))


def speed_up(shape: Shape) -> float:
    """Return how much faster than a full covariance this shape may learn."""
    return (len(shape.factor) + 2) / 3 if isinstance(shape, DiagonalShape) else 1.0


class Walls:
    """Flattens a shape against the constraints that reject its steps (Arnold and Hansen, 2012)."""

    def __init__(self, n: int) -> None:
        self._rate = 1 / (n + 2)
        self._normals: dict[int, Array] = {}

    def learn(self, shape: Shape, step: Array, violations: Array) -> None:
        """Learn from `step`, in the units of `shape`, which met these values of g."""
        violated = np.flatnonzero(violations > 0).tolist()
        for j in violated:
            normal = (1 - self._rate) * self._normals.get(j, 0.0) + self._rate * step
            self._normals[j] = normal
            z = shape.whiten(normal)
            kept = 1 - 0.1 * self._rate / len(violated)  # 1 - β
            if (squared := float(z @ z)) > 0:
                shape.stretch(1.0, z, (kept * kept - 1) / squared)
