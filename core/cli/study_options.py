"""What `study`, `ablate` and `reproduce` share: where they run, and what they print."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from .numbers import COUNT, WORDS

Command = TypeVar("Command", bound=Callable[..., Any])

oracles_option = click.option(
    "--oracles", type=WORDS, help="What strategies may know of a problem: jac, x_opt, or both."
)
report_option = click.option(
    "--report/--no-report", default=True, help="Write report.html, or only the CSV files."
)


def running_options(command: Command) -> Command:
    """Add `--out`, `--workers`, `--scheduler` and `--quiet`, named as in `run_study`."""
    options = [
        click.option(
            "--out",
            required=True,
            metavar="DIR",
            type=click.Path(file_okay=False, path_type=Path),
            help="The folder for the results. Runs that it already holds are not made again.",
        ),
        click.option(
            "--workers", type=COUNT, help="Local processes.  [default: one for each core]"
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead."),
        click.option(
            "--quiet", "progress", flag_value=False, default=True, help="Show no progress."
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def show(conclusion: str, folder: Path, new_runs: int, *, report: bool = True) -> None:
    """Print the findings, and where the rest is."""
    click.echo(conclusion)
    click.echo(
        f"New runs: {new_runs:,}. See {folder / ('report.html' if report else 'summary.csv')}"
    )
