"""A search that follows from a study's trials, so that any process can rebuild it."""

import hashlib
import math
from collections.abc import Collection
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from .. import Array, Search, Strategy, Trial
from .optuna_space import Parameters

LABEL = "stepforge:1:point"  # The trial's system attribute, with the version of its form.

_ENDLESS = 10**15  # The study sets the budget, and until then `auto` is to go on restarting.


class StudySearch:
    """Tells a search the trials that it asked for, and injects every other.

    A trial that the search asked for carries a label: a hash of the search's settings and
    one of the point. Fed the same trials again, a new search goes the same way.

    Attributes:
        parameters: What is searched.
        best: The best complete trial so far.
    """

    def __init__(
        self,
        parameters: Parameters,
        start: Array,
        *,
        strategy: Strategy,
        seed: int | None,
        batch: int | None,
        sign: float,
    ) -> None:
        self.parameters = parameters
        self.best: FrozenTrial | None = None
        self._best_value = math.inf
        self._sign = sign
        # The start is random unless the user chose it, and a reloaded study has the same one.
        self._seed = int(_digest(start.tolist()), 16) if seed is None else seed
        self._name = _digest([parameters.distributions, str(strategy), self._seed, batch])
        self._options: dict[str, Any] = {
            "strategy": strategy,
            "batch": batch,
            "max_evals": _ENDLESS,
        }
        self._options |= parameters.options()
        self._search = Search(start, seed=self._seed, **self._options)
        self._start: Trial | None = self._search.ask()[0]
        self._absorbed: set[int] = set()

    def absorb(self, trial: FrozenTrial) -> None:
        """Take in a finished trial, once. The first must be the one at the start."""
        if trial.number in self._absorbed:
            return
        self._absorbed.add(trial.number)
        value, x = self._value(trial), self.parameters.to_point(trial.params)
        if asked := self._start or self._asked_for(trial):
            self._start = None
            self._search.tell(asked, value)
        elif x is not None and math.isfinite(value) and not self._search.done:
            self._search.inject(x, value)
        if x is not None and value < self._best_value:
            self.best, self._best_value = trial, value

    def next_point(self, taken: Collection[str]) -> tuple[Array, str] | None:
        """Return a point to try with its label, or None if all the open ones are `taken`."""
        labelled = ((trial.x, self._label(trial)) for trial in self._open())
        return next((pair for pair in labelled if pair[1] not in taken), None)

    def _open(self) -> list[Trial]:
        while not (trials := self._search.ask()):  # It has ended, but the study has not.
            self._seed += 1
            self._search = Search(seed=self._seed, **self._options)
        return trials

    def _asked_for(self, trial: FrozenTrial) -> Trial | None:
        """Return the open trial that `trial` evaluated, unless the user overrode a parameter."""
        label = trial.system_attrs.get(LABEL, "")
        for asked in self._open() if label.startswith(self._name) else ():
            if self._label(asked) == label:
                wanted = self.parameters.to_params(asked.x)
                same = all(trial.params.get(name, value) == value for name, value in wanted.items())
                return asked if same else None
        return None

    def _label(self, trial: Trial) -> str:
        return f"{self._name}:{_digest(trial.x.tolist())}"

    def _value(self, trial: FrozenTrial) -> float:
        """Return the value to minimise. A pruned trial's is of a part only, so does not compare."""
        violated = any(g > 0 for g in getattr(trial, "constraints", {}).values())
        if trial.state != TrialState.COMPLETE or trial.value is None or violated:
            return math.nan
        return self._sign * trial.value


def _digest(thing: Any) -> str:
    return hashlib.sha256(repr(thing).encode()).hexdigest()[:12]
