"""Five published constrained problems, beside scipy's COBYLA and pycma.

    python tests/benchmarks/constrained.py [--ours] [--seeds 15] [--problems g06,spring]

g04, g06, g07 and g09 are from the CEC 2006 set (Liang and others), and the tension spring is
Arora's. Each run starts at a uniform point of the bounds, which is seldom feasible, and has
2,000 n calls of the objective to come within a relative 1e-4 of the published optimum. The
peers may violate the constraints by 1e-6 there. Exits with 1 if Stepforge solves a problem in
fewer than 14 runs of 15, or ever calls the objective at an infeasible point.
"""

import argparse
import contextlib
import sys
import tempfile
import warnings

import numpy as np

import stepforge as sf

ACCURACY = 1e-4
CALLS_PER_VARIABLE = 2_000
PEERS_SLACK = 1e-6


def g04(x):
    return 5.3578547 * x[2] ** 2 + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40792.141


def g04_constraints(x):
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    return [u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def g06(x):
    return (x[0] - 10) ** 3 + (x[1] - 20) ** 3


def g06_constraints(x):
    a, b = x
    return [100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]


def g07(x):
    squares = np.dot([1, 4, 1, 2, 5, 7, 2, 1], (x[2:] - [10, 5, 3, 1, 0, 11, 10, 7]) ** 2)
    return x[0] ** 2 + x[1] ** 2 + x[0] * x[1] - 14 * x[0] - 16 * x[1] + squares + 45


def g07_constraints(x):
    a, b, c, d, e, f, g, h, i, j = x
    return [
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]


def g09(x):
    a, b, c, d, e, f, g = x
    head = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    return head + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g


def g09_constraints(x):
    a, b, c, d, e, f, g = x
    return [
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]


def spring(x):
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def spring_constraints(x):
    wire, coil, turns = x
    with np.errstate(all="ignore"):  # The stress has a pole where the two diameters are equal.
        stress = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return [
        1 - coil**3 * turns / (71785 * wire**4),
        stress + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


# The objective, its constraints g(x) <= 0, the bounds, and the published optimum.
PROBLEMS = {
    "g04": (g04, g04_constraints, [(78, 102), (33, 45), *3 * [(27, 45)]], -30665.53867178),
    "g06": (g06, g06_constraints, [(13, 100), (0, 100)], -6961.81387558),
    "g07": (g07, g07_constraints, 10 * [(-10, 10)], 24.30620907),
    "g09": (g09, g09_constraints, 7 * [(-10, 10)], 680.63005737),
    "spring": (spring, spring_constraints, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665233),
}


class OverError(Exception):
    """The run has reached the optimum, or spent its budget."""


class Referee:
    """The objective, counting its calls and how many of them were infeasible."""

    def __init__(self, name, slack):
        self.fun, self.constraints, bounds, self.optimum = PROBLEMS[name]
        self.bounds = np.array(bounds, dtype=float)
        self.budget = CALLS_PER_VARIABLE * len(bounds)
        self.slack = slack
        self.calls = self.infeasible = 0
        self.solved = False

    def __call__(self, x):
        x = np.asarray(x)
        lower, upper = self.bounds.T
        violation = np.max([*self.constraints(x), *(lower - x), *(x - upper)])
        value = self.fun(x)
        self.calls += 1
        self.infeasible += not violation <= 0
        close = abs(value - self.optimum) <= ACCURACY * abs(self.optimum)
        self.solved = bool(close and violation <= self.slack)
        if self.solved or self.calls >= self.budget:
            raise OverError
        return value


def stepforge(referee, x0, seed, strategy="auto"):
    options = {"bounds": referee.bounds, "max_evals": referee.budget, "seed": seed}
    sf.minimize(referee, x0, constraints=referee.constraints, strategy=strategy, **options)


def cobyla(referee, x0, seed):
    from scipy import optimize

    constraint = optimize.NonlinearConstraint(referee.constraints, -np.inf, 0)
    given = {"bounds": referee.bounds, "constraints": constraint, "tol": 1e-10}
    optimize.minimize(referee, x0, method="COBYLA", options={"maxiter": referee.budget}, **given)


def pycma(referee, x0, seed):
    import cma

    lower, upper = referee.bounds.T
    options = {"bounds": [lower, upper], "CMA_stds": upper - lower, "seed": seed + 1}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # It writes logs.
        cma.fmin_con2(referee, x0, 0.2, referee.constraints, options=options | {"verbose": -9})


def run(solver, name, seed, **settings):
    """Return the referee of one finished run."""
    referee = Referee(name, 0.0 if solver is stepforge else PEERS_SLACK)
    x0 = np.random.default_rng(seed).uniform(*referee.bounds.T)
    with contextlib.suppress(OverError), warnings.catch_warnings():
        if solver is not stepforge:
            warnings.simplefilter("ignore")
        solver(referee, x0, seed, **settings)
    return referee


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--ours", action="store_true", help="leave out the peers")
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--problems", default=",".join(PROBLEMS))
    parser.add_argument("--strategy", default="auto")
    given = parser.parse_args()
    missed = False
    print("problem  solver     solved  median calls  infeasible calls")
    for name in given.problems.split(","):
        for solver in [stepforge] if given.ours else [stepforge, cobyla, pycma]:
            settings = {"strategy": given.strategy} if solver is stepforge else {}
            runs = [run(solver, name, seed, **settings) for seed in range(given.seeds)]
            costs = [referee.calls for referee in runs if referee.solved]
            share = sum(r.infeasible for r in runs) / max(1, sum(r.calls for r in runs))
            median = f"{np.median(costs):.0f}" if costs else "-"
            row = f"{name:8} {solver.__name__:10} {len(costs):3}/{len(runs):<2} {median:>13}"
            print(f"{row} {share:17.0%}", flush=True)
            if solver is stepforge:
                missed |= 15 * len(costs) < 14 * len(runs) or share > 0
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
