"""Fixtures that watch a search from outside, and cross a test with the whole catalogue."""

import runpy
import types

import numpy as np
import pytest

import stepforge as sf

BUILT_IN = {entry.name: entry.load() for entry in sf.Catalogue() if entry.package == "stepforge"}
PRESETS = [name for name, thing in BUILT_IN.items() if isinstance(thing, sf.Preset)]
KINDS = {name: sf.describe(thing).kind for name, thing in BUILT_IN.items() if name not in PRESETS}
GENERATORS = [name for name, kind in KINDS.items() if kind == "generator"]
CONTROLLERS = [name for name, kind in KINDS.items() if kind == "controller"]


class Watched:
    """An objective that keeps every point that it is called at, and what it returned."""

    def __init__(self, fun=None):
        self.fun = fun or (lambda x: float(np.sum((x - 1) ** 2)))
        self._points, self.values = [], []

    def __call__(self, x, *args):
        self._points.append(x.copy())
        self.values.append(self.fun(x, *args))
        return self.values[-1]

    @property
    def points(self):
        return np.array(self._points)

    def minimize(self, x0=(3, -2), **options):
        """Run a search, and check the guarantees that hold for every one."""
        options = {"max_evals": 5000, "seed": 1} | options
        result = sf.minimize(self, x0, **options)
        assert len(self.values) == result.nfev <= (options["max_evals"] or np.inf)
        assert np.isfinite(self.points).all()
        values = np.array([np.ravel(value)[0] for value in self.values], dtype=float)
        if np.isfinite(values).any():
            assert result.fun == values[np.isfinite(values)].min()
            assert (self.points[values == result.fun] == result.x).all(axis=1).any()
        return result


@pytest.fixture(scope="session")
def watch():
    """`watch(fun)` records the calls of `fun`, by default the sum of (x - 1)²."""
    return Watched


@pytest.fixture(params=PRESETS)
def preset(request):
    """Each built-in preset's name."""
    return request.param


@pytest.fixture(params=GENERATORS)
def generator(request):
    """Each built-in generator's name."""
    return request.param


@pytest.fixture(scope="session")
def controllers():
    """Every built-in controller's name."""
    return CONTROLLERS


@pytest.fixture(scope="session")
def generators():
    """Every built-in generator's name."""
    return GENERATORS


@pytest.fixture(params=PRESETS + [f"{name} + one_fifth" for name in GENERATORS])
def strategy(request):
    """Each preset, and each generator under a controller."""
    return request.param


@pytest.fixture(scope="session")
def benchmark_script(pytestconfig):
    """`benchmark_script(name)` gives the functions of tests/benchmarks/NAME.py."""
    folder = pytestconfig.rootpath / "tests" / "benchmarks"
    return lambda name: types.SimpleNamespace(**runpy.run_path(folder / f"{name}.py"))
