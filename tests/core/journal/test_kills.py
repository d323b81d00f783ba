"""`kill -9` at random moments loses nothing but the evaluation in flight."""

import os
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import stepforge as sf

KILLS = 20
OPTIONS = {"x0": [3.0, -2.0, 1.0], "strategy": "assrs + restarts", "seed": 5, "max_evals": 1500}

# Each line of input allows a run so many evaluations, after which it waits to be killed. So the
# run cannot finish early, however slow the killer is. Forking saves twenty imports of numpy.
RUNNER = f"""
import os, sys, time
import stepforge as sf

def fun(x):
    global allowed
    if (allowed := allowed - 1) < 0:
        time.sleep(600)
    os.write(calls, x.tobytes())
    return float(x @ x)

calls = os.open(sys.argv[2], os.O_WRONLY | os.O_APPEND)
sf.Search(**{OPTIONS})
for allowed in map(int, sys.stdin):
    if not (pid := os.fork()):
        sf.minimize(fun, checkpoint=sys.argv[1], **{OPTIONS})
        os._exit(0)
    print(pid, flush=True)
    print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
"""


@pytest.mark.skipif(os.name == "nt", reason="needs fork")
def test_twenty_kills_lose_nothing(path, tmp_path):
    (calls := tmp_path / "calls").touch()
    rng = random.Random(1)
    command = [sys.executable, "-c", RUNNER, path, calls]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as runner:

        def start(allowed):
            print(allowed, file=runner.stdin, flush=True)
            return int(runner.stdout.readline())

        for kill in range(KILLS):
            size, pid, deadline = calls.stat().st_size, start(70), time.monotonic() + 60
            # Most kills come among the evaluations, and every fourth in start-up or replay.
            while kill % 4 and calls.stat().st_size == size and time.monotonic() < deadline:
                time.sleep(0.0002)
            time.sleep(rng.uniform(0, 0.002 if kill % 4 else 0.02))
            os.kill(pid, signal.SIGKILL)
            assert int(runner.stdout.readline()) == -signal.SIGKILL
        start(10**6)
        assert int(runner.stdout.readline()) == 0

    seen = []
    whole = sf.minimize(lambda x: seen.append(x) or float(x @ x), **OPTIONS)
    history = sf.read_journal(path)
    assert history.result == whole.to_dict()
    assert np.array_equal(history.x, seen)
    called = np.fromfile(calls).reshape(-1, 3)
    assert len(called) <= whole.nfev + KILLS
    assert np.array_equal(called[np.append(True, np.diff(called, axis=0).any(axis=1))], seen)
