"""Optuna samplers on the 24 BBOB functions, at n = 5 with 200 trials.

    python tests/benchmarks/optuna_bbob.py [--samplers stepforge,tpe,cmaes] [--seeds 15]

The seeds take turns over instances 6 to 10, and each sampler has its default settings. The
score is the share of 51 targets, from 1e2 down to 1e-8 above the optimum, that a study
reaches. Exits with 1 unless Stepforge's is the highest.
"""

import argparse
import sys
import time

import ioh
import numpy as np
import optuna

from stepforge.bridges.optuna import StepforgeSampler

DIMENSION = 5
TRIALS = 200
TARGETS = np.logspace(2, -8, 51)
SAMPLERS = {
    "stepforge": StepforgeSampler,
    "tpe": optuna.samplers.TPESampler,
    "cmaes": optuna.samplers.CmaEsSampler,
}


def score(sampler, function, seed):
    problem = ioh.get_problem(function, instance=6 + seed % 5, dimension=DIMENSION)
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=seed))
    study.optimize(
        lambda trial: problem([trial.suggest_float(f"x{i}", -5, 5) for i in range(DIMENSION)]),
        n_trials=TRIALS,
    )
    return np.mean(study.best_value - problem.optimum.y <= TARGETS)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--samplers", default=",".join(SAMPLERS))
    parser.add_argument("--seeds", type=int, default=15)
    given = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    means = {}
    print("sampler    score  standard error  CPU ms a trial")
    for sampler in given.samplers.split(","):
        began = time.process_time()
        scores = [[score(sampler, f, seed) for f in range(1, 25)] for seed in range(given.seeds)]
        cost = 1000 * (time.process_time() - began) / (np.size(scores) * TRIALS)
        means[sampler] = np.mean(scores)
        error = np.std(np.mean(scores, axis=1)) / np.sqrt(max(1, given.seeds - 1))
        print(f"{sampler:10} {means[sampler]:.3f} {error:15.3f} {cost:15.1f}", flush=True)
    return int("stepforge" in means and max(means, key=means.get) != "stepforge")


if __name__ == "__main__":
    sys.exit(main())
