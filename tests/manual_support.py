"""Finds the examples in the pages of the manual."""

import re

from support import ROOT


def code_examples(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
    assert found
    return found
