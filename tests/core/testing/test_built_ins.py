"""Every built-in passes the conformance kit."""

import pytest

import stepforge as sf
from stepforge import testing

NAMES = [entry.name for entry in sf.Catalogue() if entry.package == "stepforge"]


@pytest.mark.parametrize("name", NAMES)
def test_conforms(name):
    testing.assert_conforms(name)
