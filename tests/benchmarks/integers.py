"""The 10-dimensional sphere and ellipsoid with five integer variables, beside `cmaes.CMAwM`.

    python tests/benchmarks/integers.py [--ours] [--seeds 15]

The last five variables are integers in [-10, 10], and the others are free. The ellipsoid's
axes span a factor of 1,000. A run starts in [1, 3]^10, and is solved at a value below 1e-10,
where every integer is exactly right. The cost is all runs' evaluations over the runs solved.
Exits with 1 if Stepforge leaves a run unsolved, or costs as much as its peer.
"""

import argparse
import math
import sys

import numpy as np

import stepforge as sf

INTEGER = np.arange(10) >= 5
BOUNDS = np.where(INTEGER[:, None], [-10.0, 10.0], [-np.inf, np.inf])
AXES = {"sphere": np.ones(10), "ellipsoid": np.logspace(0, 3, 10)}
TARGET = 1e-10
BUDGET = 50_000


def stepforge(fun, x0, seed, strategy="auto"):
    options = {"target": TARGET, "max_evals": BUDGET, "seed": seed, "strategy": strategy}
    result = sf.minimize(fun, x0, bounds=BOUNDS, integrality=INTEGER, **options)
    return result.nfev, result.fun <= TARGET


def cmawm(fun, x0, seed):
    from cmaes import CMAwM

    optimizer = CMAwM(mean=x0, sigma=1.0, bounds=BOUNDS, steps=1.0 * INTEGER, seed=seed)
    calls = 0
    while calls < BUDGET and not optimizer.should_stop():
        told = []
        for _ in range(optimizer.population_size):
            x, unrounded = optimizer.ask()
            calls += 1
            if (value := fun(x)) <= TARGET:
                return calls, True
            told.append((unrounded, value))
        optimizer.tell(told)
    return calls, False


def run(solver, name, seed, **settings):
    """Return the evaluations of one run, and whether it was solved."""

    def fun(x):
        assert (x == np.rint(x))[INTEGER].all()
        return float(np.sum((AXES[name] * x) ** 2))

    x0 = np.random.default_rng(seed).uniform(1, 3, 10)
    return solver(fun, np.where(INTEGER, np.rint(x0), x0), seed, **settings)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--ours", action="store_true", help="leave out the peer")
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--strategy", default="auto")
    given = parser.parse_args()
    missed = False
    print("problem    solver     solved  median    cost")
    for name in AXES:
        costs = {cmawm: math.inf}
        for solver in [stepforge] if given.ours else [stepforge, cmawm]:
            settings = {"strategy": given.strategy} if solver is stepforge else {}
            runs = [run(solver, name, seed, **settings) for seed in range(given.seeds)]
            calls, solved = np.transpose(runs)
            costs[solver] = calls.sum() / solved.sum() if solved.any() else math.inf
            row = f"{name:10} {solver.__name__:10} {solved.sum():3}/{len(runs):<2}"
            print(f"{row} {np.median(calls):7.0f} {costs[solver]:7.0f}", flush=True)
            missed |= solver is stepforge and not solved.all()
        missed |= costs[stepforge] >= costs[cmawm]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
