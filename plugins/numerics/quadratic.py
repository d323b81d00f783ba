"""A quadratic model of recent evaluations, by weighted least squares (Hansen, 2019)."""

import math
from collections import deque

import attrs
import numpy as np

import stepforge as sf
from stepforge import Array

_SPARE = 1.1  # Points per coefficient before a richer model is used.
_KEPT = 2.0
_LARGEST_FULL = 30
_LARGEST = 200


@attrs.frozen(eq=False)
class Quadratic:
    """level + slope·z + z·bend·z, where z = (x - centre) @ whitening."""

    centre: Array
    whitening: Array
    level: float
    slope: Array
    bend: Array

    def __call__(self, points: Array) -> Array:
        z = (points - self.centre) @ self.whitening
        values: Array = self.level + np.einsum("ij,ij->i", z @ self.bend + self.slope, z)
        return values

    def minimiser(self, near: Array, radius: float) -> Array | None:
        """Return the lowest point within `radius` of `near`, in deviations of the fitted points."""
        z = (near - self.centre) @ self.whitening
        curvatures, axes = np.linalg.eigh(2 * self.bend)
        slope = (self.slope + 2 * self.bend @ z) @ axes
        # Levenberg's shift, the least on a ladder that keeps the step within the radius.
        shifts = np.linalg.norm(slope) / radius * np.append(0.0, 0.6 ** np.arange(40, -1, -1))
        steps = -slope / (curvatures - min(curvatures[0], 0.0) + shifts[:, None])
        inside = np.flatnonzero(np.linalg.norm(steps, axis=1) <= radius * 1.001)
        if not inside.size:
            return None
        point = near + np.linalg.solve(self.whitening.T, axes @ steps[inside[0]])
        return point if np.isfinite(point).all() else None


class Archive:
    """The latest evaluations, and the richest model that they support.

    The model is linear, then diagonal, then full. Past 30 coordinates it stays diagonal, and
    past 200 there is none, since a fit would cost more than most objectives.
    """

    def __init__(self, n: int) -> None:
        self._n = n
        self._sizes = [n + 1, 2 * n + 1, (n + 1) * (n + 2) // 2]
        self._sizes = self._sizes[: 0 if n > _LARGEST else 2 if n > _LARGEST_FULL else 3]
        self._capacity = max(math.ceil(_KEPT * max(self._sizes, default=0)), 2)
        self._points: deque[Array] = deque()
        self._values: deque[float] = deque()
        self._pairs = np.triu_indices(n) if len(self._sizes) == 3 else None
        self._model: Quadratic | None = None
        self._unfitted = 0

    def add(self, trials: list[sf.Trial], keep: int = 0) -> None:
        """Remember the trials that have finite values, and at least the last `keep` of all."""
        for trial in sorted(trials, key=lambda trial: -trial.value):
            if trial.evaluated and trial.value < math.inf:
                self._points.append(trial.point)
                self._values.append(trial.value)
                self._unfitted += 1
        while len(self._values) > max(self._capacity, keep):
            self._points.popleft()
            self._values.popleft()

    def model(self) -> Quadratic | None:
        """Return the model, or None if there is none. A large one is refitted only now and then."""
        if self._unfitted > len(self._values) // 100:
            self._unfitted = 0
            try:
                self._model = self._fit()
            except np.linalg.LinAlgError:
                self._model = None
        return self._model

    def agreement(self, model: Quadratic, count: int) -> float:
        """Return Kendall's τ between the model and the last `count` values."""
        latest = range(-min(count, len(self._values)), 0)
        values = np.array([self._values[i] for i in latest])
        predicted = model(np.array([self._points[i] for i in latest]))
        concord = np.sign(values - values[:, None]) * np.sign(predicted - predicted[:, None])
        return float(concord.sum() / max(len(values) * (len(values) - 1), 1))

    def _fit(self) -> Quadratic | None:
        n, values = self._n, np.array(self._values)
        richness = sum(len(values) >= _SPARE * size + 1 for size in self._sizes)
        if not richness:
            return None
        # The worst quarter is left out, where enough remain: it lies far from any minimum.
        count = max(
            math.ceil(0.75 * len(values)), math.ceil(_SPARE * self._sizes[richness - 1] + 1)
        )
        order = np.argsort(values)[:count]
        points, lowest = np.array(self._points)[order], values[order[0]]
        centre = points.mean(axis=0)
        offsets = points - centre
        deviations = np.sqrt((offsets * offsets).mean(axis=0))
        whitening = np.diag(1 / np.where(deviations > 0, deviations, 1.0))
        z = offsets @ whitening
        columns = [np.ones((1, len(z))), z.T]
        if richness == 2:
            columns.append((z * z).T)
        elif richness == 3 and self._pairs:
            root = np.linalg.cholesky(z.T @ z / len(z) + 1e-14 * np.eye(n))
            whitening = whitening @ np.linalg.inv(root).T
            zt = whitening.T @ offsets.T
            columns[1:] = zt, zt[self._pairs[0]] * zt[self._pairs[1]]
        weights = np.linspace(20, 1, len(z))
        design = np.concatenate(columns) * weights
        normal = design @ design.T
        normal.flat[:: len(normal) + 1] += 1e-11 * normal[0, 0]
        found = np.linalg.solve(normal, design @ (weights * (values[order] - lowest)))
        bend = np.zeros((n, n))
        if richness > 1:
            bend[self._pairs if richness == 3 else np.diag_indices(n)] = found[n + 1 :]
        if not np.isfinite(found).all():
            return None
        return Quadratic(
            centre, whitening, lowest + found[0], found[1 : n + 1], (bend + bend.T) / 2
        )
