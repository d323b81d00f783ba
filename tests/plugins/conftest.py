"""Objectives with their minimum of 0 at (1, ..., 1), and ways to watch a search on them."""

import tracemalloc

import numpy as np
import pytest

import stepforge as sf


@pytest.fixture(scope="session")
def bowl():
    return lambda x: float(np.sum((x - 1) ** 2))


@pytest.fixture(scope="session")
def rastrigin():
    return lambda x: float(np.sum((x - 1) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1)))))


@pytest.fixture(scope="session")
def valley():
    """Rosenbrock's function."""
    return lambda x: float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2))


@pytest.fixture(scope="session")
def ellipsoid():
    """`ellipsoid(n, condition)` is a quadratic with the attributes `hessian` and `jac`."""

    def make(n, condition=1e4, *, rotated=True):
        hessian = np.diag(2 * np.geomspace(1, condition, n))
        if rotated:
            turn = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
            hessian = turn @ hessian @ turn.T

        def fun(x):
            return float((x - 1) @ hessian @ (x - 1)) / 2

        fun.hessian, fun.jac = hessian, lambda x: hessian @ (x - 1)
        return fun

    return make


@pytest.fixture(scope="session")
def cost():
    """The median evaluations to reach the target over three seeds; inf if most runs miss it."""

    def median(strategy, fun, x0, **options):
        options = {"strategy": strategy, "target": 1e-8, "max_evals": 3000} | options
        results = [sf.minimize(fun, x0, seed=seed, **options) for seed in range(3)]
        return sorted(result.nfev if result.success else np.inf for result in results)[1]

    return median


class Record:
    """A whole search: the points of each `ask`, all of them together, and their values."""

    def __init__(self, strategy, fun, x0, **options):
        search = sf.Search(x0, **{"strategy": strategy, "seed": 1} | options)
        self.asked, values = [], []
        while trials := search.ask():
            self.asked.append(np.array([trial.x for trial in trials]))
            for trial in trials:
                values.append(fun(trial.x))
                search.tell(trial, values[-1])
        self.counts = [len(points) for points in self.asked]
        self.points, self.values = np.vstack(self.asked), np.array(values)
        self.result = search.result


@pytest.fixture(scope="session")
def record():
    """`record(strategy, fun, x0, **options)` runs a search, and keeps all that it asked for."""
    return Record


@sf.component
class Spy:
    """Changes nothing, and hands each outcome of its own loop to the list `seen`."""

    @sf.hookimpl
    def observe(self, state, outcome):
        self.seen.append((outcome, state.incumbent, state.size))


@pytest.fixture
def spy(monkeypatch):
    """A controller whose `seen` lists (outcome, incumbent, size) for each iteration."""
    monkeypatch.setattr(Spy, "seen", [], raising=False)
    return Spy()


@pytest.fixture(scope="session")
def peak_megabytes():
    """`peak_megabytes(strategy, n, max_evals)` is the most memory that a search holds at once."""

    def measure(strategy, n, max_evals):
        tracemalloc.start()
        try:
            options = {"strategy": strategy, "max_evals": max_evals, "seed": 1, "cache": False}
            result = sf.minimize(lambda x: float(x @ x), np.ones(n), **options)
            assert result.fun < n
            return tracemalloc.get_traced_memory()[1] / 1e6
        finally:
            tracemalloc.stop()

    return measure
