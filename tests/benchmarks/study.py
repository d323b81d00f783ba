"""What a study costs beyond its runs, and how that scales with workers and with runs.

Run, on a quiet machine with two cores or more: python tests/benchmarks/study.py

Each figure is the wall time of a whole process, with its imports, tables and report.
"""

import os
import subprocess
import sys
import tempfile
import time

import stepforge as sf
from stepforge.study import Study, run_study
from stepforge.test_functions import get

STRATEGIES = ["adrs", "ors", "assrs"]
DIM = 10
RUNS = 1000  # Of each strategy; a run takes about 800 evaluations of the sphere.


def plain_loop(runs, _workers):
    study = Study(problems="sphere", dims=DIM, runs=runs, strategies=STRATEGIES)
    problem = get("sphere", DIM)
    options = {"bounds": problem.bounds, "max_evals": 1000 * DIM, "target": 1e-8}
    for method in study.methods:
        for run in range(1, runs + 1):
            seed = study.protocol.run_seed("sphere", DIM, run)
            sf.minimize(problem.fun, problem.x0, strategy=method.solver, seed=seed, **options)


def as_study(runs, workers):
    study = Study(problems="sphere", dims=DIM, runs=runs, strategies=STRATEGIES)
    with tempfile.TemporaryDirectory() as folder:
        run_study(study, folder, workers=workers)


def measure(function, runs, workers=1):
    """Return the seconds and the peak megabytes of a process that calls `function`."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, __file__, function.__name__, str(runs), str(workers)]
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{function.__name__} failed")
    seconds = time.perf_counter() - began
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{function.__name__}, {runs} runs, {workers} workers: {seconds:.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of processor time, {megabytes:.0f} MB"
    )
    return seconds, megabytes


def main():
    plain, _ = measure(plain_loop, RUNS)
    one, memory = measure(as_study, RUNS)
    two, _ = measure(as_study, RUNS, workers=2)
    tenth, less_memory = measure(as_study, RUNS // 10)
    added_runs = len(STRATEGIES) * (RUNS - RUNS // 10)
    figures = [
        ("study over plain loop", one / plain, 0, 1.3),
        ("speed-up of two workers", one / two, 1.6, 2.5),
        ("ten times the runs", one / tenth, 0, 11),
        # A run's trace would take about 15 kB as Python objects.
        ("kB of memory for each further run", 1000 * (memory - less_memory) / added_runs, -5, 5),
    ]
    for name, value, low, high in figures:
        print(f"{name}: {value:.2f}", "" if low <= value <= high else f"MISSES {low} to {high}")
    return any(not low <= value <= high for _, value, low, high in figures)


if __name__ == "__main__":
    if sys.argv[1:]:
        globals()[sys.argv[1]](*map(int, sys.argv[2:]))
    else:
        sys.exit(main())
