"""`minimize`: ask, evaluate, tell."""

from collections.abc import Callable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .options import SearchOptions
from .result import Result
from .search import Search


def minimize(
    fun: Callable[..., Any], x0: ArrayLike | None = None, **options: Unpack[SearchOptions]
) -> Result:
    """Minimise `fun(x, *args)`, and return the best point that was evaluated.

    The options are those of `Search`. An exception from `fun`, or Ctrl-C, is raised again
    with the result so far as its `partial_result`.
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {fun!r}")
    search = Search(x0, **options)
    args = search._plan.args
    evaluate = (lambda x: fun(x, *args)) if args else fun
    try:
        while not search.done:
            for trial in search.ask():
                try:
                    value = evaluate(trial._x.copy())
                except Exception as error:
                    search.tell_error(trial, error)
                else:
                    search.tell(trial, value)
                if search.done:
                    break
    except BaseException as error:
        search.abort(error)
        raise
    return search.result
