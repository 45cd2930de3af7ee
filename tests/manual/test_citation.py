"""CITATION.cff names this release."""

import yaml

from djsc_kernel import __version__
from support import ROOT


def test_the_cited_version_is_that_of_the_package():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == __version__
