"""Altair is imported without jsonschema's slow grammars, and jsonschema is none the worse."""

import subprocess
import sys
from importlib.util import find_spec

import pytest

PROGRAM = """
import sys
import stochsens as ss

ss.datasets.hammond().plot().to_dict()
assert "altair" in sys.modules and "rfc3987_syntax" not in sys.modules

from jsonschema import Draft7Validator

conforms = Draft7Validator.FORMAT_CHECKER.conforms
assert conforms("http://example.org/é", "iri") and not conforms("no address", "iri")
"""


@pytest.mark.skipif(not find_spec("rfc3987_syntax"), reason="the grammars come with Jupyter")
def test_the_grammars_are_built_only_when_an_address_is_checked():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
