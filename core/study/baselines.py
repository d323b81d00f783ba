"""Other libraries' optimisers, set up to spend a study's budget as well as they can.

Their own limits on iterations are lifted and their tolerances tightened to what doubles can
resolve, since the study decides when a run is over. Nothing else departs from their defaults.
"""

import contextlib
import functools
import itertools
import math
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any

import attrs
import numpy as np

from .. import Array, StrategyError
from ..errors import did_you_mean, import_extra
from .case import Case, Meter, is_finite

_STEP_FRACTION = 0.2  # Of each variable's range, as for a strategy.
_ENDLESS = 10**9

_SCIPY_OPTIONS: dict[str, dict[str, Any]] = {
    "Nelder-Mead": {"xatol": 1e-11, "fatol": 1e-11, "maxfev": _ENDLESS, "adaptive": True},
    "Powell": {"xtol": 1e-8, "ftol": 1e-15, "maxfev": _ENDLESS},
    "CG": {"gtol": 1e-11},
    "BFGS": {"gtol": 1e-11},
    "L-BFGS-B": {"ftol": 1e-15, "gtol": 1e-11, "maxfun": _ENDLESS},
    "TNC": {"ftol": 0, "xtol": 1e-12, "gtol": 1e-11, "maxfun": _ENDLESS},
    "COBYLA": {"tol": 1e-10},
    "COBYQA": {"final_tr_radius": 1e-10, "maxfev": _ENDLESS},
    "SLSQP": {"ftol": 1e-11},
    "trust-constr": {"gtol": 1e-11, "xtol": 1e-12},
}
_FIRST_STEP_OPTION = {"COBYLA": "rhobeg", "COBYQA": "initial_tr_radius"}
_USES_GRADIENT = ("CG", "BFGS", "L-BFGS-B", "TNC", "SLSQP", "trust-constr")
_IGNORES_BOUNDS = ("CG", "BFGS")
_NLOPT = ("BOBYQA", "COBYLA", "NELDERMEAD", "SBPLX")


class _Finished(Exception):  # noqa: N818 - it is no error
    """Raised through the library, when the target is reached or the budget is spent."""


@attrs.frozen(eq=False)
class _Descent:
    """One call of a library. `number` counts the restarts before it."""

    fun: Callable[[Array], float]
    x0: Array
    steps: Array
    case: Case
    rng: np.random.Generator
    number: int


@attrs.frozen
class Baseline:
    """An optimiser of another library, with the module and the extra that bring it."""

    name: str
    module: str
    extra: str
    descend: Callable[[ModuleType, _Descent], None]
    needs_box: bool = False

    def check(self, case: Case) -> None:
        """Refuse a problem that it cannot take."""
        if self.needs_box and not is_finite(case.bounds):
            raise StrategyError("it needs finite bounds, and bounded = true")

    def load(self) -> ModuleType:
        """Import the library."""
        with warnings.catch_warnings(action="ignore"):
            return import_extra(self.module, self.extra)

    def solve(self, case: Case, meter: Meter) -> str:
        """Run from x0, and then from new points if restarts are on. Return the status."""
        goal = -math.inf if case.goal is None else case.goal
        lower, upper = (-math.inf, math.inf) if case.bounds is None else case.bounds.T
        raised: list[Exception] = []

        def fun(x: Array) -> float:
            if raised or meter.count >= case.max_evals or meter.best <= goal:
                raise _Finished
            try:  # A method that knows no bounds is given the value at the nearest point within.
                value = meter(np.minimum(np.maximum(x, lower), upper))
            except Exception as error:  # A library may swallow it, or raise another in its place.
                raised.append(error)
                raise _Finished from error
            return value if math.isfinite(value) else math.inf

        library, rng, steps = self.load(), np.random.default_rng([case.seed, 1]), _steps(case)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            for number in itertools.count():
                before = meter.count
                x0 = np.clip(_new_start(case, steps, rng), lower, upper) if number else case.x0
                with contextlib.suppress(_Finished):
                    self.descend(library, _Descent(fun, x0.copy(), steps, case, rng, number))
                if raised:
                    raise raised[0]
                if meter.best <= goal or meter.count == before or not case.restart:
                    break
        if meter.best <= goal:
            return "target"
        return "max_evals" if meter.count >= case.max_evals else "converged"


def find_baseline(name: str) -> Baseline | None:
    """Return the baseline that `name` means, or None if it does not look like one."""
    name = name.strip()
    for known, baseline in BASELINES.items():
        if known.lower() == name.lower():
            return baseline
    if name.partition(":")[0].lower() in ("scipy", "pycma", "nlopt"):
        hint = did_you_mean(name, BASELINES) or f" There are {', '.join(BASELINES)}."
        raise StrategyError(f"unknown baseline {name[:100]!r}.{hint}")
    return None


def _steps(case: Case) -> Array:
    """Return the first step in each variable."""
    if case.step_size is not None:
        return np.full(case.x0.size, case.step_size)
    ranges = np.full(case.x0.size, np.inf) if case.bounds is None else np.ptp(case.bounds, axis=1)
    sizes = np.where(case.x0 == 0, 1.0, np.abs(case.x0))
    return _STEP_FRACTION * np.where((ranges > 0) & (ranges < np.inf), ranges, sizes)


def _new_start(case: Case, steps: Array, rng: np.random.Generator) -> Array:
    box = case.bounds if case.region is None else case.region
    if box is not None and is_finite(box):
        return rng.uniform(box[:, 0], box[:, 1])
    return case.x0 + steps / _STEP_FRACTION * rng.standard_normal(steps.size)


def _scipy_local(method: str, optimize: ModuleType, descent: _Descent) -> None:
    x0, steps, case = descent.x0, descent.steps, descent.case
    # Not endless, since an iteration that repeats a point is served from scipy's cache.
    options = {"maxiter": case.max_evals + 1000, **_SCIPY_OPTIONS[method]}
    if method in _FIRST_STEP_OPTION:
        options[_FIRST_STEP_OPTION[method]] = steps.min()
    if method == "Nelder-Mead":
        room = np.inf if case.bounds is None else case.bounds[:, 1] - x0
        edges = np.diag(np.where(steps < room, steps, -steps))
        options["initial_simplex"] = np.vstack([x0, x0 + edges])
    optimize.minimize(
        descent.fun,
        x0,
        method=method,
        jac=case.jac if method in _USES_GRADIENT else None,
        bounds=None if method in _IGNORES_BOUNDS else case.bounds,
        options=options,
    )


def _dual_annealing(optimize: ModuleType, d: _Descent) -> None:
    optimize.dual_annealing(d.fun, d.case.bounds, x0=d.x0, maxfun=_ENDLESS, rng=d.rng)


def _differential_evolution(optimize: ModuleType, d: _Descent) -> None:
    # Its default tolerance is relative to the mean value, so it would depend on an offset.
    optimize.differential_evolution(
        d.fun, d.case.bounds, x0=d.x0, maxiter=_ENDLESS, tol=0, atol=1e-11, rng=d.rng
    )


def _basinhopping(optimize: ModuleType, d: _Descent) -> None:
    local = {"method": "L-BFGS-B", "bounds": d.case.bounds, "options": _SCIPY_OPTIONS["L-BFGS-B"]}
    optimize.basinhopping(d.fun, d.x0, stepsize=d.steps.min(), minimizer_kwargs=local, rng=d.rng)


def _pycma(cma: ModuleType, descent: _Descent, *, surrogate: bool) -> None:
    """CMA-ES with a population that doubles at each restart (IPOP), as `cma.fmin2` runs it."""
    steps, bounds = descent.steps, descent.case.bounds
    options = {
        "popsize": int(4 + 3 * math.log(steps.size)) * 2**descent.number,
        "CMA_stds": None if np.ptp(steps) == 0 else steps / steps.max(),
        "bounds": [None, None] if bounds is None else bounds.T.tolist(),
        "randn": lambda *shape: descent.rng.standard_normal(shape),
        "seed": math.nan,  # Leave numpy's global generator alone.
        "verbose": -9,
        "signals_filename": "",
    }
    es = cma.CMAEvolutionStrategy(descent.x0, steps.max(), options)
    model = cma.fitness_models.SurrogatePopulation(descent.fun) if surrogate else None
    while not es.stop():
        points = es.ask()
        es.tell(points, model(points) if model else [*map(descent.fun, points)])
        if model:
            es.inject([model.model.xopt])  # As `cma.fmin_lq_surr2` does.


def _nlopt(method: str, nlopt: ModuleType, descent: _Descent) -> None:
    optimiser = nlopt.opt(getattr(nlopt, f"LN_{method}"), descent.x0.size)
    optimiser.set_min_objective(lambda x, _gradient: descent.fun(x))
    if (bounds := descent.case.bounds) is not None:
        optimiser.set_lower_bounds(bounds[:, 0].copy())
        optimiser.set_upper_bounds(bounds[:, 1].copy())
    optimiser.set_initial_step(descent.steps)
    optimiser.set_xtol_abs(1e-11 * descent.steps)
    nlopt.srand(int(descent.rng.integers(2**31)))
    with contextlib.suppress(nlopt.RoundoffLimited):
        optimiser.optimize(descent.x0)


_scipy = functools.partial(Baseline, module="scipy.optimize", extra="study")

BASELINES = {
    baseline.name: baseline
    for baseline in (
        *(_scipy(f"scipy:{m}", descend=functools.partial(_scipy_local, m)) for m in _SCIPY_OPTIONS),
        _scipy("scipy:basinhopping", descend=_basinhopping),
        _scipy("scipy:dual_annealing", descend=_dual_annealing, needs_box=True),
        _scipy("scipy:differential_evolution", descend=_differential_evolution, needs_box=True),
        Baseline("pycma", "cma", "peers", functools.partial(_pycma, surrogate=False)),
        Baseline("pycma:lq", "cma", "peers", functools.partial(_pycma, surrogate=True)),
        *(Baseline(f"nlopt:{m}", "nlopt", "peers", functools.partial(_nlopt, m)) for m in _NLOPT),
    )
}
