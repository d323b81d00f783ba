"""`workers=`: local processes, which may raise, die or hang, and never outlive the run."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

import stepforge as sf

RUN = {"x0": [1.0, 2.0], "strategy": "ors", "seed": 1}


def test_workers_set_the_batch_and_change_nothing_else(tmp_path):
    def fun(x, centre):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(hash(x[0]) % 5 / 1000)
        return (x - centre) @ (x - centre)

    options = {"x0": [1, 2], "args": (0.5,), "seed": 1, "max_evals": 32}
    result = sf.minimize(fun, workers=3, **options)
    pids = [int(file.name) for file in tmp_path.iterdir()]
    assert not any(map(psutil.pid_exists, pids))
    assert result.to_dict() == sf.minimize(fun, batch=3, **options).to_dict()


def test_a_journal_keeps_its_batch_whatever_the_workers(tmp_path):
    options = RUN | {"checkpoint": tmp_path / "run.jsonl"}
    sf.minimize(sum, batch=3, max_evals=8, **options)
    resumed = sf.minimize(sum, workers=1, max_evals=20, **options)
    assert resumed.to_dict() == sf.minimize(sum, batch=3, max_evals=20, **RUN).to_dict()


def test_a_death_or_a_timeout_fails_its_own_trial_only(tmp_path):
    points = []
    options = RUN | {"batch": 4, "max_evals": 5, "on_error": "reject"}
    sf.minimize(lambda x: points.append(x[0]) or 1, **options)

    def fun(x):
        if x[0] == points[1]:
            os._exit(3)
        if x[0] == points[2]:
            time.sleep(600)
        return x @ x

    result = sf.minimize(fun, workers=2, timeout=1.5, checkpoint=tmp_path / "run", **options)
    assert (result.nfev, result.nerr) == (5, 2)
    assert sorted(sf.read_journal(tmp_path / "run").errors.values()) == [
        "TimeoutError: an evaluation passed the timeout of 1.5 s",
        "WorkerError: a worker exited with code 3 in an evaluation",
    ]


def test_an_error_comes_back_with_its_traceback_and_the_best_point():
    def explode(x):
        return 5.0 if x[0] == 1 else {}["gain"]

    with pytest.raises(KeyError, match="gain") as caught:
        sf.minimize(explode, timeout=600, **RUN)
    assert "in explode" in str(caught.value.__cause__)
    assert caught.value.partial_result.fun == 5


def test_an_error_that_cannot_be_unpickled_keeps_its_words():
    class FussyError(Exception):
        def __init__(self, code, stage):
            super().__init__(f"code {code} in {stage}")

    def fuss(x):
        raise FussyError(7, "meshing")

    with pytest.raises(RuntimeError, match="FussyError: code 7 in meshing"):
        sf.minimize(fuss, workers=1, **RUN)


def test_an_objective_that_cannot_reach_a_worker_is_no_failed_trial():
    class Homebound:
        def __call__(self, x):
            return 1

        def __reduce__(self):
            return __import__, ("no_such_module",)

    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent"):
        sf.minimize(lambda x: lock, workers=1, on_error="reject", **RUN)
    with pytest.raises(sf.WorkerError, match=r"could not load .*no_such_module"):
        sf.minimize(Homebound(), workers=1, on_error="reject", **RUN)


def alive(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


OBJECTIVES = {
    "function": "lambda x: 1 if x[0] == 1 else subprocess.call(['sh', '-c', HANG])",
    "program": "sf.Program(['sh', '-c', 'test {0} = 1.0 && echo 1 && exit; ' + HANG])",
}


@pytest.mark.skipif(os.name == "nt", reason="needs sh and POSIX signals")
@pytest.mark.parametrize(
    ("objective", "workers", "how"),
    [
        ("function", 1, "SIGINT"),
        ("function", 1, "SIGKILL"),
        ("program", None, "SIGINT"),
        ("program", None, "SIGKILL"),
        ("program", 1, "SIGINT"),
    ],
)
def test_no_process_outlives_the_run(tmp_path, objective, workers, how):
    script = f"""
import signal, subprocess, stepforge as sf
signal.signal(signal.SIGINT, signal.default_int_handler)
HANG = "sleep 600 & touch started; wait"
try:
    sf.minimize({OBJECTIVES[objective]}, [1], workers={workers})
except KeyboardInterrupt as error:
    print(error.partial_result.status, error.partial_result.fun)
"""
    deadline = time.monotonic() + 60
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as run:
        while not (tmp_path / "started").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        family = [child.pid for child in run.children(recursive=True)]
        run.send_signal(getattr(signal, how))
        printed = run.communicate(timeout=60)
    assert printed == ("interrupted 1.0\n" if how == "SIGINT" else "", "")
    while any(map(alive, family)) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert len(family) >= 3
    assert not any(map(alive, family))
