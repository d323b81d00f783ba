import runpy


def test_the_reference_is_current(pytestconfig):
    script = runpy.run_path(pytestconfig.rootpath / "docs" / "make_cli.py")
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["page"](), "run python docs/make_cli.py"
