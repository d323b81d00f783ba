"""Optuna's numerical parameters as the variables of a search."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from .. import Array

Numerical = FloatDistribution | IntDistribution


def searchable(space: Mapping[str, BaseDistribution]) -> dict[str, Numerical]:
    """Return the parameters that are numbers, and can take more than one value."""
    return {name: d for name, d in space.items() if isinstance(d, Numerical) and not d.single()}


class Parameters:
    """Maps parameters to a point and back. A stepped parameter is searched by its index."""

    def __init__(self, distributions: Mapping[str, Numerical]) -> None:
        self.distributions = dict(distributions)

    def options(self) -> dict[str, Any]:
        """Return the options that describe these variables to a `Search`."""
        each = self.distributions.values()
        return {
            "bounds": [(_encode(d, d.low), _encode(d, d.high)) for d in each],
            "integrality": [d.step is not None for d in each],
            "log_scale": [d.log for d in each],
        }

    def to_point(self, params: Mapping[str, Any]) -> Array | None:
        """Return the point, or None if a parameter is missing, out of range or between steps."""
        for name, d in self.distributions.items():
            if name not in params or not d._contains(d.to_internal_repr(params[name])):
                return None
        return np.array([_encode(d, params[name]) for name, d in self.distributions.items()])

    def to_params(self, x: Array) -> dict[str, Any]:
        """Return the parameters at `x`, as Python's own ints and floats."""
        pairs = zip(self.distributions.items(), x.tolist(), strict=True)
        return {name: _decode(d, value) for (name, d), value in pairs}


def _encode(d: Numerical, value: float) -> float:
    return float(value if d.step is None or d.log else round((value - d.low) / d.step))


def _decode(d: Numerical, value: float) -> float:
    if d.step is None:
        return value
    return min(max(int(value) if d.log else d.low + int(value) * d.step, d.low), d.high)
