"""The `surrogate` generator."""

import math
from collections.abc import Generator

import numpy as np

import stepforge as sf
from stepforge import settings

from ..numerics.quadratic import Archive, Quadratic

Screening = Generator[sf.Points, sf.Outcome, None]


@sf.component
class Surrogate:
    """Wraps a population, and lets a quadratic model rank the trials that it can.

    Of each generation it evaluates the model's minimum, then the most promising trials, more
    and more of them until the model agrees with the latest values: lq-CMA (Hansen, 2019). The
    others are ranked by their estimates, and never become the incumbent. Only a generator that
    sets `ranks_by_scores = True` is screened: any other needs the value of every point.
    """

    inner: sf.StrategyLike = settings.strategy(default="population", doc="The strategy to wrap.")
    agreement: float = settings.number(
        default=0.85, above=0, at_most=1, doc="Kendall's τ at which the model is trusted."
    )

    @sf.hookimpl
    def setup(self, nest: sf.Nest) -> None:
        self._nest = nest
        nest.check(self.inner)
        parts = sf.Strategy(self.inner).components
        self._ranks = any(getattr(part, "ranks_by_scores", False) for part in parts)

    @sf.hookimpl
    def propose(self, state: sf.State) -> sf.Proposals:
        branch = self._nest.branch(self.inner)
        archive, restarts = Archive(state.n), 0
        while trials := branch.plan():
            if branch.state.restarts != restarts:
                archive, restarts = Archive(state.n), branch.state.restarts
            # Controllers judge drawn steps by their true values, so those are never estimated.
            screened = self._ranks and len(trials) > state.batch and trials[0].probe is None
            if screened and (model := archive.model()):
                yield from self._screen(branch, trials, archive, model)
            else:
                yield trials
                archive.add(trials, len(trials))
                branch.conclude()
        return branch.stop

    def _screen(
        self, branch: sf.Loop, trials: list[sf.Trial], archive: Archive, model: Quadratic
    ) -> Screening:
        state, points = branch.state, np.array([trial.point for trial in trials])
        waiting, count, extra = np.arange(len(trials)), 1 + len(trials) // 50, []
        best = model.minimiser(points.mean(axis=0), math.sqrt(state.n))
        if best is not None and state.batch == 1:
            tried = (yield best).trials
            archive.add(tried, len(trials))
            # A model's failed leap would drag the population off, so only a success is shown.
            extra = [trial for trial in tried if trial.value < state.value]
            count -= len(extra)
        while True:
            if count:
                waiting = waiting[np.argsort(model(points[waiting]))]
                count = math.ceil(count / state.batch) * state.batch
                chosen, waiting = [trials[i] for i in waiting[:count]], waiting[count:]
                yield chosen
                archive.add(chosen, len(trials))
            if not waiting.size:
                branch.conclude(trials + extra)
                return
            model = archive.model() or model
            done = len(trials) - waiting.size + len(extra)
            latest = max(15, min(int(1.2 * done), int(0.75 * len(trials))))
            if archive.agreement(model, latest) >= self.agreement and (
                estimates := _estimates(model, trials + extra)
            ):
                branch.conclude(trials + extra, estimates)
                return
            count = math.ceil(done / 2)


def _estimates(model: Quadratic, trials: list[sf.Trial]) -> list[float] | None:
    """Return the model's values, shifted so that its best among the evaluated is the true one."""
    values = np.array([trial.value for trial in trials])
    known = values < math.inf
    estimates = model(np.array([trial.point for trial in trials]))
    if not (known.any() and np.isfinite(estimates).all()):
        return None
    estimates += values[known].min() - estimates[known].min()
    estimates[[not trial.feasible or trial.evaluated for trial in trials] & ~known] = math.inf
    return [float(estimate) for estimate in estimates]
