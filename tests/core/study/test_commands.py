import sys

import pytest

PLUGIN = """
import stepforge as sf

@sf.component
class Nudge:
    grow: float = sf.settings.number(default=1.5, doc="The factor after a success.")

    @sf.hookimpl
    def adjust_size(self, outcome):
        return self.grow if outcome.winner else 0.9
"""


@pytest.fixture
def study_file(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('problems = "sphere"\ndims = 2\nruns = 2\nstrategies = ["adrs", "ossrs"]')
    return path


def test_study_shows_progress_and_prints_its_conclusion(cli, study_file, tmp_path):
    options = ["--out", tmp_path / "out", "--workers", 1, "--no-report", "--oracles", "jac,x_opt"]
    first = cli("study", study_file, *options)
    assert "4/4 runs" in first.stderr
    assert "remaining" in first.stderr
    assert "ranks first" in first.stdout
    again = cli("study", study_file, *options, "--quiet")
    assert (again.stderr, "New runs: 0" in again.stdout) == ("", True)


def test_a_mistake_is_one_line_and_makes_no_folder(cli, study_file, tmp_path):
    (line,) = cli("study", study_file, "--out", tmp_path / "out", code=2).stderr.splitlines()
    assert "ossrs cannot run on sphere" in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("module", "extra"), [("jinja2", "study"), ("ioh", "bbob"), ("nlopt", "peers")]
)
def test_a_missing_extra_is_named(cli, study_file, tmp_path, monkeypatch, module, extra):
    study_file.write_text('problems = "bbob:1"\nstrategies = "nlopt:BOBYQA"')
    monkeypatch.setitem(sys.modules, module, None)
    assert f'".[{extra}]"' in cli("study", study_file, "--out", tmp_path / "out", code=2).stderr


def test_ablate_a_plugin_file_on_workers(cli, read_csv, tmp_path):
    (tmp_path / "nudge.py").write_text(PLUGIN)
    out = tmp_path / "out"
    cli(
        *("ablate", "cube + nudge", "--plugin", tmp_path / "nudge.py", "--out", out),
        *("--problems", "sphere,quartic", "--dims", "2", "--runs", "3", "--workers", "2"),
        *("--max-evals-per-dim", "1e2", "--start=-4:4", "--factorial", "--vary", "nudge.grow=1,2"),
    )
    changes = [row["component"] for row in read_csv(out / "effects.csv")]
    assert changes == ["cube", "nudge", "nudge.grow=1", "nudge.grow=2"]
    assert not any(row["error"] for row in read_csv(out / "runs.csv"))
    assert {"effects.svg", "shapley.svg"} <= {path.name for path in (out / "figures").iterdir()}
