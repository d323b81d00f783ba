import csv

import pytest
from click.testing import CliRunner

from stepforge.cli import main
from stepforge.study import Study, run_study

SMALL = {
    "problems": "sphere",
    "dims": 2,
    "runs": 3,
    "strategies": "adrs",
    "max_evals_per_dim": 50,
    "target": 1e-3,
}


@pytest.fixture
def small():
    """Make a small study, with any changes."""
    return lambda **changes: Study(**SMALL | changes)


@pytest.fixture
def run(small, tmp_path):
    """Run a small study in this process, with no report."""

    def run(out="out", *, workers=1, scheduler=None, report=False, **changes):
        workers = None if scheduler else workers
        study = small(**changes)
        return run_study(study, tmp_path / out, workers=workers, scheduler=scheduler, report=report)

    return run


@pytest.fixture
def read_csv():
    def read(path):
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def cli():
    """Run the command in this process, and check its exit code."""

    def cli(*arguments, code=0):
        result = CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return cli
