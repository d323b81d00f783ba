"""`stepforge plugins`, `check` and `new-plugin`, and the option `--plugin`."""

import json
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import stepforge as sf
from stepforge.cli import main

STEP = '''
import stepforge as sf
from stepforge.plugins import Sphere

@sf.component
class MyStep:
    """Steps my way."""

    reach: float = sf.settings.number(default=1.5, above=0, doc="How far.")

    @sf.hookimpl
    def setup(self, rng):
        self.rng = rng

    @sf.hookimpl
    def draw_step(self, state, size):
        return self.reach * self.rng.normal(0, size, state.n)

MINE = sf.Preset("my_step + one_fifth", "My way.")
'''


@pytest.fixture
def stepforge(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "unused")  # So that sys.path is put back.
    Path("my_step.py").write_text(STEP)

    def run(*arguments, code=0):
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == code, result.output
        if code == 2:
            assert len(result.stderr.splitlines()) == 1
            return result.stderr
        return json.loads(result.stdout) if "--json" in arguments else result.stdout

    return run


def by_name(records):
    return {record["name"]: record for record in records if record["kind"] != "problem"}


def test_plugins_lists_everything(stepforge):
    records = stepforge("plugins", "--json")
    ours = [record for record in records if record["package"] == "stepforge"]
    entries = [*sf.Catalogue(), *sf.Catalogue(group="stepforge.problems")]
    assert len(records) == len(entries)
    assert all(record["description"] and not record["error"] for record in ours)
    shrink = by_name(records)["fail_shrink"]
    assert (shrink["kind"], shrink["version"]) == ("controller", sf.__version__)
    assert [(s["name"], s["default"]) for s in shrink["settings"]] == [
        ("patience", "20"),
        ("factor", "0.1"),
    ]
    table = stepforge("plugins")
    assert all(record["description"] in table for record in ours)
    assert "patience=20, factor=0.1" in table


def test_listed_defaults_can_be_typed_back(stepforge):
    for name, record in by_name(stepforge("plugins", "stepforge", "--json")).items():
        settings = ", ".join(f"{s['name']}={s['default']}" for s in record["settings"])
        assert sf.Strategy(f"{name}({settings})") == sf.Strategy(name)


def test_plugins_by_name_and_kind(stepforge):
    assert "D: the longest drift" in stepforge("plugins", "matyas")
    assert {r["kind"] for r in stepforge("plugins", "--kind", "stop", "--json")} == {"stop"}
    assert "Did you mean 'matyas'" in stepforge("plugins", "matias", code=2)


def test_plugins_shows_faults_and_conflicts(stepforge, pretend_package):
    pretend_package("bad-pack", "print('hello'); import nowhere", {"bad": "Bad"})
    pretend_package("odd-pack", STEP, {"odd": "sf", "mine": "MINE"})
    pretend_package("one-pack", STEP, {"hop": "MyStep"})
    pretend_package("two-pack", STEP, {"hop": "MyStep"})
    pretend_package("thief", STEP, {"cube": "MyStep"})
    records = by_name(stepforge("plugins", "--json"))
    assert "No module named 'nowhere'" in records["bad"]["error"]
    assert "neither a component" in records["odd"]["error"]
    assert "unknown name 'my_step'" in records["mine"]["error"]
    assert records["one-pack:hop"]["conflicts"] == ["two-pack:hop"]
    assert records["two-pack:hop"]["conflicts"] == ["one-pack:hop"]
    assert (records["cube"]["package"], records["thief:cube"]["package"]) == ("stepforge", "thief")
    table = stepforge("plugins")
    assert "No module named 'nowhere'" in table
    assert "also claimed by two-pack:hop. Write one-pack:hop." in table
    assert "No module named 'nowhere'" in stepforge("check", "bad", code=1)


def test_a_plugin_file_adds_its_components_and_presets(stepforge):
    records = by_name(stepforge("plugins", "local", "--plugin", "my_step.py", "--json"))
    assert {name: r["kind"] for name, r in records.items()} == {
        "my_step": "generator",
        "mine": "preset",
    }
    options = ["--dim", "2", "--seed", "1", "--target", "1e-9", "--json"]
    result = stepforge(
        "minimize", "sphere", "--strategy", "mine", "--plugin", "my_step.py", *options
    )
    assert (result["strategy"], result["status"]) == ("my_step + one_fifth", "target")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1", "defines no preset and no component"),
        (STEP.replace("@sf.component", ""), "put @stepforge.component above the class MyStep"),
        (STEP, "my_step.py and other.py each define my_step"),
        ("\n1 / 0", "other.py, line 2: ZeroDivisionError"),
    ],
)
def test_a_faulty_plugin_file_is_explained(stepforge, source, message):
    Path("other.py").write_text(source)
    assert message in stepforge("plugins", "--plugin", "my_step.py", "--plugin", "other.py", code=2)


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (["my_step.py"], ["my_step", "mine"]),
        (["my_step.py:MyStep"], ["my_step.py:MyStep"]),
        (["my_step(reach=2)", "--plugin", "my_step.py"], ["my_step(reach=2)"]),
    ],
)
def test_check_passes_a_sound_component(stepforge, arguments, names):
    reports = stepforge("check", *arguments, "--json")
    assert [(report["component"], report["passed"]) for report in reports] == [
        (n, True) for n in names
    ]


def test_check_fails_a_broken_component_and_says_what_to_change(stepforge):
    Path("bad_step.py").write_text(STEP.replace("size, state.n", "size"))
    words = " ".join(stepforge("check", "bad_step.py:MyStep", code=1).split())
    assert "FAILED steps" in words
    assert "To fix: Return arrays of shape (state.n,)" in words
    assert "Did you mean 'matyas'" in stepforge("check", "matias", code=2)


@pytest.mark.parametrize("existing", [Path.mkdir, Path.touch, lambda path: path.symlink_to("gone")])
def test_new_plugin_never_overwrites(stepforge, existing):
    existing(Path("mine"))
    assert "already exists" in stepforge("new-plugin", "mine", code=2)
    assert not list(Path().glob("mine/*"))


@pytest.mark.parametrize(
    "name",
    [
        "2fast",
        "my step",
        "a.b",
        "é",
        "x-",
        'a"b',
        "a" * 65,
        "sphere",
        "Fail-Shrink",
        "none",
        "numpy",
        "stepforge",
    ],
)
def test_new_plugin_refuses_a_name_that_would_not_work(stepforge, name):
    stepforge("new-plugin", name, code=2)
    assert not Path(name).exists()


@pytest.mark.parametrize(
    ("folder", "entry"),
    [
        ("My-Hop2", {"my_hop2": "my_hop2:MyHop2"}),
        ("new/place/hop/", {"hop": "hop:Hop"}),
        ("random", {"random": "random_plugin:Random"}),
        ("lambda", {"lambda": "lambda_plugin:Lambda"}),
    ],
)
def test_new_plugin_names(stepforge, folder, entry):
    stepforge("new-plugin", folder)
    project = tomllib.loads(Path(folder, "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["stepforge"] == entry
    assert Path(
        folder, "src", *[t.partition(":")[0] for t in entry.values()], "__init__.py"
    ).exists()
