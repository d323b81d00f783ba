"""What a checkpoint costs: for each evaluation, and to resume.

Run: python tests/benchmarks/journal.py
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import stepforge as sf

EVALUATIONS = 20_000
ROUNDS = 5
COST_LIMIT = 2.0
LENGTHS = (5_000, 50_000)
GROWTH_LIMIT = 1.5  # On the cost per line, over a tenfold length. Quadratic time would give 10.


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def search(n, evaluations, checkpoint=None):
    options = {"strategy": "fixed_step", "step_size": 0.1, "seed": 1, "max_evals": evaluations}
    result = sf.minimize(lambda x: x @ x, np.ones(n), checkpoint=checkpoint, **options)
    assert result.nfev == evaluations


def write_plainly(entries, path):
    with path.open("w") as file:
        for entry in entries:
            file.write(json.dumps(entry) + "\n")
            file.flush()


def cost(n, folder):
    """Return the journal's added time over that of dumping and flushing the same lines."""
    path, rounds = folder / "cost.jsonl", []
    for _ in range(ROUNDS):  # Interleaved, so that a busy machine weighs on all alike.
        path.unlink(missing_ok=True)
        times = [seconds(search, n, EVALUATIONS), seconds(search, n, EVALUATIONS, path)]
        entries = [*map(json.loads, path.read_text().splitlines())]
        rounds.append([*times, seconds(write_plainly, entries, folder / "plain.jsonl")])
    without, journalled, plain = np.min(rounds, axis=0) / EVALUATIONS * 1e6
    ratio = (journalled - without) / plain
    print(f"n = {n}: adds {journalled - without:.1f} us, plain {plain:.1f} us, ratio {ratio:.2f}")
    return ratio


def resuming(length, folder):
    """Return the seconds for each line that is replayed."""
    path = folder / f"{length}.jsonl"
    search(10, length, path)
    each = min(seconds(search, 10, length, path) for _ in range(3)) / length
    print(f"resuming {length} evaluations at n = 10: {each * 1e6:.1f} us each")
    return each


def main():
    with tempfile.TemporaryDirectory() as name:
        worst = max(cost(n, Path(name)) for n in (2, 10, 100))
        short, long = (resuming(length, Path(name)) for length in LENGTHS)
    return int(worst > COST_LIMIT or long / short > GROWTH_LIMIT)


if __name__ == "__main__":
    sys.exit(main())
