"""Find problems by name, whichever package offers them."""

import stepforge as sf

from .problem import Problem

GROUP = "stepforge.problems"


def names() -> list[str]:
    """Return the name of every installed problem, the built-in ones first."""
    catalogue = sf.Catalogue(group=GROUP)
    return [catalogue.shortest_name(entry) for entry in catalogue]


def get(name: str, dim: int, seed: int = 0) -> Problem:
    """Return the problem `name`, or `package:name`, in `dim` variables.

    A package's entry is a `Problem` of fixed dimension, or is called as `entry(dim, seed)`.
    """
    if not isinstance(name, str):
        raise TypeError(f"a problem's name must be a str, not {name!r}")
    try:
        entry = sf.Catalogue(group=GROUP).find(name.strip())
    except sf.StrategyError as error:
        raise ValueError(str(error).replace("unknown name", "unknown problem", 1)) from None
    problem = entry.load()
    label = f"the problem {entry.name!r} from the package {entry.package}"
    if not isinstance(problem, Problem):
        try:
            problem = problem(dim, seed)
        except ValueError:  # It refuses this dimension.
            raise
        except Exception as error:
            raise sf.PluginError(f"{label} raised {type(error).__name__}: {error}") from error
    if not isinstance(problem, Problem):
        raise sf.PluginError(f"{label} gave {problem!r}, which is not a Problem")
    if problem.dim != dim:
        raise ValueError(f"{label} has {problem.dim} variables, not {dim}")
    return problem
