"""Problems to try strategies on, each with its start, box, gradient and optimum.

problem = get("rosenbrock", dim=10)
stepforge.minimize(problem, problem.x0, bounds=problem.bounds)
"""

from .ackley import Ackley
from .ellipsoid import Ellipsoid
from .griewank import Griewank
from .lookup import get, names
from .problem import Problem
from .quartic import Quartic
from .rastrigin import Rastrigin
from .rosenbrock import Rosenbrock
from .rotated_ellipsoid import RotatedEllipsoid
from .sharp_ridge import SharpRidge
from .sphere import Sphere

__all__ = [
    "Ackley",
    "Ellipsoid",
    "Griewank",
    "Problem",
    "Quartic",
    "Rastrigin",
    "Rosenbrock",
    "RotatedEllipsoid",
    "SharpRidge",
    "Sphere",
    "get",
    "names",
]
