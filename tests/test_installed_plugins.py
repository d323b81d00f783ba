"""Third-party packages, installed beside the built wheel in a clean environment."""

import ast
import csv
import json
import shutil
from pathlib import Path

import pytest

import stepforge as sf

EXAMPLES = sorted((Path(__file__).parents[1] / "docs" / "examples").glob("stepforge-*"))
KINDS = ("generator", "controller", "stop")
SCAFFOLDS = "new_generator + new_controller + new_stop"
NOTEBOOK = """
import stepforge as sf
from stepforge.study import Study, run_study

@sf.component
class Scribble:
    reach: float = sf.settings.number(default=1.0, above=0, doc="How far.")

    @sf.hookimpl
    def setup(self, rng):
        self.rng = rng

    @sf.hookimpl
    def draw_step(self, state, size):
        return self.reach * self.rng.normal(0, size, state.n)
"""


@pytest.fixture(scope="module")
def user(clean_environment):
    """An environment with both example packages, and a new plugin of each kind."""
    environment = clean_environment("study", also=["pytest"])
    for kind in KINDS:
        environment.run("stepforge", "new-plugin", f"new-{kind}", "--kind", kind)
    for example in EXAMPLES:  # pip builds inside the folder that it is given.
        shutil.copytree(example, environment.folder / example.name)
    environment.install(*(f"./{folder.name}" for folder in environment.folder.iterdir()))
    return environment


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def ablate(user, strategy, problem, out, *options):
    settings = [
        "--problems",
        problem,
        "--dims",
        "3",
        "--runs",
        "3",
        "--workers",
        "2",
        "--no-report",
    ]
    user.run("stepforge", "ablate", strategy, *settings, "--out", out, *options)
    runs = rows(user.folder / out / "runs.csv")
    assert not any(run["error"] for run in runs)
    assert [run["status"] for run in runs if run["strategy"] == strategy] == ["target"] * 3
    return {
        row["component"]: float(row["ratio"]) for row in rows(user.folder / out / "effects.csv")
    }


def test_they_are_listed(user):
    records = json.loads(user.run("stepforge", "plugins", "--json"))
    assert {
        r["name"]: (r["kind"], r["package"]) for r in records if r["package"] != "stepforge"
    } == {
        **{f"new_{kind}": (kind, f"new-{kind}") for kind in KINDS},
        "levy": ("generator", "stepforge-levy"),
        "follow_winner": ("controller", "stepforge-stride"),
        "slow_progress": ("stop", "stepforge-stride"),
        "stride": ("preset", "stepforge-stride"),
        "zakharov": ("problem", "stepforge-stride"),
    }


def test_their_own_tests_pass(user):
    packages = [*(f"new-{kind}" for kind in KINDS), *(example.name for example in EXAMPLES)]
    output = user.run(
        "python", "-m", "pytest", "-q", "-o", "pythonpath=", *(f"{name}/tests" for name in packages)
    )
    assert " passed" in output


@pytest.mark.parametrize(
    ("strategy", "status"), [("stride", "slow_progress"), (SCAFFOLDS, "new_stop")]
)
def test_they_work_by_name(user, strategy, status):
    options = ["--dim", "3", "--seed", "1", "--json"]
    result = json.loads(
        user.run("stepforge", "minimize", "zakharov", "--strategy", strategy, *options)
    )
    assert (result["status"], result["success"]) == (status, True)
    assert result["fun"] < 1e-8


def test_a_hybrid_of_the_two_examples_is_ablated_in_workers(user):
    effects = ablate(user, "levy + follow_winner + slow_progress", "zakharov", "hybrid")
    assert effects.keys() == {"levy", "follow_winner", "slow_progress"}
    assert effects["follow_winner"] > 2


def test_a_plugin_file_joins_new_plugins_in_an_ablation_in_workers(user):
    (user.folder / "idea.py").write_text(NOTEBOOK)
    strategy = "scribble(reach=0.5) + new_controller + new_stop"
    effects = ablate(user, strategy, "sphere", "idea", "--plugin", "idea.py")
    assert effects.keys() == {"scribble", "new_controller", "new_stop"}


def test_a_notebook_class_gives_the_same_study_in_workers_as_without(user):
    cell = f"""
strategies = [sf.Strategy(Scribble(0.5), "one_fifth"), "{SCAFFOLDS}"]
study = Study(problems="sphere", dims=3, runs=2, strategies=strategies)
for workers in (1, 2):
    run_study(study, f"notebook-{{workers}}", workers=workers, report=False)
"""
    user.run("python", "-c", NOTEBOOK + cell)
    serial, parallel = (rows(user.folder / f"notebook-{n}" / "runs.csv") for n in (1, 2))
    assert serial == parallel
    assert [run["status"] for run in parallel] == ["target"] * 4


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_use_public_names_only(example):
    nodes = [
        n for file in example.glob("src/*/*.py") for n in ast.walk(ast.parse(file.read_bytes()))
    ]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {
        alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
    }
    assert {name for name in modules if "stepforge" in name} <= {
        "stepforge",
        "stepforge.test_functions",
    }
    used = [
        (ast.unparse(node.value), node.attr) for node in nodes if isinstance(node, ast.Attribute)
    ]
    assert {"hookimpl"} < {name for owner, name in used if owner == "sf"} <= set(sf.__all__)
    assert all(owner == "self" for owner, name in used if name.startswith("_"))
