"""The conformance kit: does a component keep the rules that let it join any strategy?

@pytest.mark.parametrize("check", stepforge.testing.CHECKS)
def test_conforms(check):
    stepforge.testing.assert_conforms(MyStep(), check)
"""

from .kit import CHECKS, Finding, assert_conforms, check

__all__ = ["CHECKS", "Finding", "assert_conforms", "check"]
