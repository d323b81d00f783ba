"""docs/components.md says what the catalogue holds."""

import runpy
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def test_the_page_is_current():
    expected = runpy.run_path(str(DOCS / "make_components.py"))["page"]()
    written = (DOCS / "components.md").read_text(encoding="utf-8")
    assert written == expected, "run `python docs/make_components.py`"
