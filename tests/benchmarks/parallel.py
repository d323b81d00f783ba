"""How much sooner 8 started workers solve Rosenbrock than one, when a call sleeps for 50 ms.

Run: python tests/benchmarks/parallel.py [--rounds]

--rounds does not sleep: it counts the rounds of calls, which is the speed-up without overhead.
"""

import argparse
import math
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import stepforge as sf
from stepforge.test_functions import get

PROBLEM = get("rosenbrock", 10)
SLEEP = 0.05
WORKERS = 8
SEEDS = range(1, 6)
WANTED = 3.0


class Slow:
    """The objective. Its first call waits until every worker has loaded it, and notes the time."""

    def __init__(self, folder, workers):
        self.folder, self.workers, self.start = folder, workers, folder / "start"

    def __setstate__(self, state):
        vars(self).update(state)
        (self.folder / f"{os.getpid()}.loaded").touch()

    def __call__(self, x):
        if not self.start.exists():
            while len([*self.folder.glob("*.loaded")]) < self.workers:
                time.sleep(0.01)
            self.start.write_text(str(time.time()))
        time.sleep(SLEEP)
        return PROBLEM(x)


def seconds(workers, options):
    with tempfile.TemporaryDirectory() as folder:
        slow = Slow(Path(folder), workers)
        result = sf.minimize(slow, PROBLEM.x0, workers=workers, **options)
        return time.time() - float(slow.start.read_text()), result


def rounds(workers, options):
    search, count = sf.Search(PROBLEM.x0, batch=workers, **options), 0
    while trials := search.ask():
        count += math.ceil(len(trials) / workers)
        for trial in trials:
            search.tell(trial, PROBLEM(trial.x))
    return count * SLEEP, search.result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", action="store_true")
    parser.add_argument("--strategy", default="auto")
    arguments = parser.parse_args()
    measure, ratios = rounds if arguments.rounds else seconds, []
    for seed in SEEDS:
        options = {
            "strategy": arguments.strategy,
            "target": 1e-8,
            "max_evals": 20_000,
            "seed": seed,
        }
        (one, serial), (many, parallel) = measure(1, options), measure(WORKERS, options)
        ratios.append(one / many if serial.success and parallel.success else 0)
        print(
            f"seed {seed}: 1 worker {one:.1f} s ({serial.nfev} calls, {serial.status}), {WORKERS} "
            f"workers {many:.1f} s ({parallel.nfev} calls, {parallel.status}): {ratios[-1]:.2f}"
        )
    print(f"median speed-up {statistics.median(ratios):.2f}")
    return int(statistics.median(ratios) < WANTED)


if __name__ == "__main__":
    sys.exit(main())
