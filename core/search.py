"""`Search`: the loop behind ask and tell, with its budget and its best point."""

from __future__ import annotations

import contextvars
import math
from typing import Any, NoReturn, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import endings
from .cache import Cache
from .callbacks import adapt_callback
from .checks import check_value, check_vector, show_point
from .errors import PluginError, StrategyError
from .feasibility import find_feasible
from .hooks import Hooks, blame
from .loop import Loop
from .options import SearchOptions, read_options
from .result import Result
from .run import read_gradient
from .strategy import DEFAULT_STRATEGY, as_strategy
from .trial import Stop, Trial

_IDLE_TRIALS = 20_000  # A run of so many trials, none of them evaluated, ends the search.
_BOTTOMLESS = -1e300
_EQUALITY_SLACK = 1e-9


class Search:
    """A search whose evaluations the caller makes.

        search = Search(x0, strategy="adrs", seed=1, max_evals=500)
        while not search.done:
            for trial in search.ask():
                search.tell(trial, measure(trial.x))
        search.result

    Args:
        x0: The start. With finite bounds it may be left out, and is then drawn from the seed.
        strategy: A `Strategy`, its text, or a preset's name. "auto" by default.
        bounds: A (lower, upper) pair for each variable or one for all, or scipy's `Bounds`.
            None or inf leaves a side open, and equal sides fix the variable.
        max_evals: The most calls of the objective, x0's included. 10,000 n by default.
        target: Stop at a value at or below this.
        seed: An integer or a numpy generator. Without one, the result reports the one drawn.
        step_size: The first step size, in the units of x, or of x / `scale`.
        scale: Each variable's typical size. If this and `step_size` are both left out, they
            follow from the bounds or from x0.
        accept_ties: Let an equal value replace the incumbent, to drift across plateaus.
        batch: The trials to draw in each iteration. By default, one for each probe.
        cache: Whether to skip a point that was just evaluated. Turn it off under noise.
        constraints: Functions g(x) <= 0, or scipy's dicts and constraint objects.
        integrality: Which variables are whole numbers.
        log_scale: Which variables are searched by their logarithm.
        args: Further arguments for the objective and for `jac`.
        jac: The gradient as a function, or True if each value is a pair (value, gradient).
        x_opt: The optimum, for the theoretical methods that need it.
        callback: Called after each iteration, as by scipy: with the best x, or with the
            result so far if its parameter is named `intermediate_result`.
        on_error: "raise" ends the run at the objective's first exception. "reject" counts
            it as a failed trial.

    Attributes:
        done: Whether the search has ended.
    """

    def __init__(self, x0: ArrayLike | None = None, **options: Unpack[SearchOptions]) -> None:
        strategy = options.get("strategy")
        self._strategy = as_strategy(DEFAULT_STRATEGY if strategy is None else strategy)
        callback = options.get("callback")
        self._callback = None if callback is None else adapt_callback(callback)
        self._nfev = self._nerr = 0
        self._fun = math.nan
        self._varied = False
        self._stop = endings.RUNNING
        self.done = False
        self._open: dict[Trial, None] = {}  # An ordered set.
        self._repeats: list[tuple[Trial, Trial]] = []
        self._cut = False
        # numpy keeps its error settings in the context. Components run in this quiet copy, at a
        # tenth of the cost of `np.errstate`, and the user's functions in the user's own.
        self._quiet = contextvars.copy_context()
        self._quiet.run(np.seterr, all="ignore")
        self._quiet.run(self._build, x0, options, contextvars.copy_context())

    def ask(self) -> list[Trial]:
        """Return the open iteration's trials that still lack a value; none once it is done."""
        if not (self._open or self.done):
            try:
                self._quiet.run(self._open_iteration)
            except BaseException as error:
                self._break(error)
        return [] if self.done else [*self._open]

    def tell(self, trial: Trial, value: Any) -> None:
        """Give a trial its value: NaN if it was lost, or (value, gradient) with `jac=True`."""
        if type(trial) is not Trial or trial not in self._open:
            self._refuse(trial)
        value = float(value) if isinstance(value, float) else self._read(trial, value)
        del self._open[trial]
        self._nfev += 1
        trial.evaluated = True
        if self._best.value < value < math.inf:
            trial.value, self._varied = value, True
        else:
            self._record(trial, value)
        if not self.done and (not self._open or (self._cut_short and not self._run.batch)):
            try:
                self._quiet.run(self._close_iteration)
                if self._callback is not None:
                    self._call_back()
            except BaseException as error:
                self._break(error)

    def tell_error(self, trial: Trial, error: Exception) -> None:
        """Report that evaluating a trial raised `error`, to be handled as `on_error` says."""
        if type(trial) is not Trial or trial not in self._open:
            self._refuse(trial)
        if not self._plan.reject_errors:
            self.abort(error)
            raise error
        self._nerr += 1
        self.tell(trial, math.nan)

    def inject(self, x: ArrayLike, value: Any) -> None:
        """Offer an evaluation that was made elsewhere. It costs none of the budget."""
        self._quiet.run(self._inject, check_vector("x", x, self._best._x.size), value)

    def abort(self, error: BaseException) -> None:
        """End the search because of `error`, which gets the result as `partial_result`."""
        self._end(endings.broken_by(error))
        # Not setattr, which an exception that is a frozen dataclass refuses.
        vars(error)["partial_result"] = self.result

    @property
    def result(self) -> Result:
        """The best point so far, and why the search ended if it has."""
        run, best = self._run, self._best
        flat = self._nfev > 1 and not self._varied
        with np.errstate(all="ignore"):
            stop = endings.verdict(self._stop, run, best, self._plan.target, flat=flat)
            step_size = self._loop.latest_size()
        errors = f" {self._nerr} of the evaluations raised an error." if self._nerr else ""
        return Result(
            x=best.x,
            fun=self._fun,
            nfev=self._nfev,
            nit=self._loop.state.iterations,
            success=stop.success,
            status=stop.status,
            message=stop.message + errors,
            njev=run.njev,
            nerr=self._nerr,
            maxcv=self._violation,
            step_size=step_size,
            seed=run.seed,
            strategy=str(self._strategy),
        )

    def _build(
        self, x0: ArrayLike | None, options: SearchOptions, user_context: contextvars.Context
    ) -> None:
        hooks = Hooks(self._strategy)
        self._plan = plan = read_options(x0, options, hooks.defaults(), user_context)
        self._run = run = plan.run
        self._paired = run.jac is True
        self._cut_short: Stop | None = None
        space = run.space
        start = Trial(space.x0, space.start, space.start, run.size)
        self._violation = space.misses(plan.equalities, space.x0, _EQUALITY_SLACK)
        if run.constraints and not self._violation:
            start, self._violation = find_feasible(run, start)
        self._best = start
        self._cache = (
            Cache(space.x0.size, space.count_points(), integers=space.integers.size > 0)
            if plan.cache
            else None
        )
        self._finite_space = space.count_points() < math.inf
        try:
            self._loop = Loop(hooks if space.n else hooks.emptied(), run, "", start, run.size)
        except StrategyError:
            raise
        except Exception as error:
            if named := blame(error):
                raise named from error
            raise
        if self._violation:
            self._end(endings.infeasible(self._violation))

    def _open_iteration(self) -> None:
        """Plan iterations until one has a trial that needs evaluating."""
        loop, cache, pending = self._loop, self._cache, self._open
        idle = 0
        while True:
            trials = loop.plan()
            if not trials:
                return self._end(loop.stop or endings.RUNNING)
            for trial in trials:
                if cache is not None and (first := cache.first_at(trial)) is not trial:
                    self._repeats.append((trial, first))
                elif self._run.constraints is None or self._admits(trial):
                    if self._nfev + len(pending) < self._plan.max_evals:
                        pending[trial] = None
                    else:
                        self._cut = True
            if pending:
                return None
            self._close_iteration()
            idle += len(trials)
            if idle >= _IDLE_TRIALS:
                self._end(endings.NO_NEW_POINTS if trials[-1].feasible else endings.REJECTED)
            if self.done:
                return None

    def _admits(self, trial: Trial) -> bool:
        violations = self._run.violations(trial._x)
        if (violations > 0).any():
            trial.violations = violations
        return trial.violations is None

    def _close_iteration(self) -> None:
        if self._repeats:
            for trial, first in self._repeats:
                trial.value, trial.violations = first.value, first.violations
                trial._gradient = first._gradient
            self._repeats.clear()
        loop = self._loop
        loop.conclude()
        if self._cut_short:
            self._end(self._cut_short)
        elif self._finite_space and (
            not self._run.space.n or (self._cache and self._cache.exhausted)
        ):
            self._end(endings.EXHAUSTED)
        elif loop.stop and not self._cut:
            self._end(loop.stop)
        elif self._nfev >= self._plan.max_evals:
            self._end(endings.budget_spent(self._plan.max_evals))

    def _read(self, trial: Trial, told: Any) -> float:
        """Split (value, gradient). A lone number is a value whose gradient is not known."""
        if self._paired and isinstance(told, tuple | list) and len(told) == 2:
            value = check_value(told[0], trial._x)
            trial._gradient = read_gradient(told[1], trial._x)
            self._run.njev += 1
            return value
        return check_value(told, trial._x)

    def _record(self, trial: Trial, value: float) -> None:
        """Note a value that may be the best so far, or is not finite."""
        best, target = self._best, self._plan.target
        if not math.isfinite(value):
            self._varied |= best.value < math.inf
            if trial is best:
                self._fun = value
            return
        if value < best.value:
            self._varied |= best.value < math.inf or self._nfev > 1
            self._best, self._fun = trial, value
            if target is not None and value <= target:
                self._cut_short = endings.target_reached(target)
                if self.done:
                    self._end(self._cut_short)
            elif value < _BOTTOMLESS or (
                self._run.far and self._run.space.is_remote(trial._x, trial.point)
            ):
                self._cut_short = endings.DIVERGED
        trial.value = value

    def _inject(self, x: Any, told: Any) -> None:
        run, space = self._run, self._run.space
        for i in np.flatnonzero(space.variables.snap(x) != x):
            raise ValueError(
                f"cannot inject x[{i}] = {x[i]}: it is outside the bounds, or not a whole number"
            )
        if space.misses(self._plan.equalities, x, _EQUALITY_SLACK) or (run.violations(x) > 0).any():
            raise ValueError(f"cannot inject x = {show_point(x)}: it violates the constraints")
        trial = Trial(x, space.to_search(x), self._loop.state.x, self._loop.state.size)
        self._record(trial, self._read(trial, told))
        self._violation = 0.0 if trial is self._best else self._violation
        if self._cache is not None:
            self._cache.first_at(trial)
        self._loop.inject(trial)
        if self._cut_short:
            self._end(self._cut_short)

    def _call_back(self) -> None:
        started = self._loop.state.iterations > 0
        if started and self._callback and self._callback(self.result) and not self.done:
            self._end(endings.CALLBACK)

    def _end(self, stop: Stop) -> None:
        self._stop, self.done = stop, True

    def _break(self, error: BaseException) -> NoReturn:
        """End on an error from inside the loop, naming the plugin if it is one's fault."""
        explained = isinstance(error, PluginError) or error is self._run.user_error
        if isinstance(error, Exception) and not explained and (named := blame(error)):
            self.abort(named)
            raise named from error
        self.abort(error)
        raise error

    def _refuse(self, trial: object) -> NoReturn:
        if not isinstance(trial, Trial):
            raise TypeError(
                f"tell takes a trial that ask returned, not {trial!r}; inject takes any point"
            )
        if trial.evaluated:
            raise ValueError(f"the trial at x = {show_point(trial._x)} was already told its value")
        raise ValueError(f"the trial at x = {show_point(trial._x)} belongs to another search")
