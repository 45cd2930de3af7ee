"""`make docs` builds a site that needs no network, and it fails on a broken link.

These tests build nearly empty pages with the real Makefile and settings. `.ci/run` builds the real
pages.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from matplotlib.image import imsave

from support import ROOT

pytest.importorskip("myst_nb", reason="the extra `docs` is not installed")
pytestmark = pytest.mark.slow


def make_docs(folder, page_text, notebook_text):
    """Builds a site in which docs/model.md and the tutorial have the given texts."""
    (folder / "docs").mkdir()
    (folder / "examples").mkdir()
    for name in ("Makefile", "docs/conf.py", "docs/site.css"):
        shutil.copy(ROOT / name, folder / name)
    imsave(folder / "docs/picture.png", [[0, 1]])
    for page in [ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md")]:
        (folder / page.relative_to(ROOT)).write_text("# Title\n")
    (folder / "README.md").write_text("# Home\n\n## Limits\n")
    (folder / "docs/model.md").write_text(f"# Model\n\n{page_text}\n")
    cells = [
        nbformat.v4.new_markdown_cell(f"# Tutorial\n\n{notebook_text}"),
        nbformat.v4.new_code_cell("raise RuntimeError('The build must not run this.')"),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, folder / "examples/tutorial.ipynb")

    this_environment = [f"BIN={Path(sys.executable).parent}", "VENV=.", "--assume-old=.has-docs"]
    command = ["make", "docs", *this_environment]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_a_sound_site_builds_and_loads_only_its_own_files(tmp_path):
    page_text = "$x^2$ [limits](../README.md#limits) ![A picture](picture.png)"
    build = make_docs(tmp_path, page_text, "[The model](../docs/model.md)")
    assert build.returncode == 0, build.stderr

    site = tmp_path / "build/html"
    assert 'href="docs/model.html"' in (site / "index.html").read_text("utf-8")
    page = (site / "docs/model.html").read_text("utf-8")
    assert 'href="../README.html#limits"' in page
    loaded = re.findall(r'<(?:script|link|img)\b[^>]* (?:src|href)="([^"?]+)', page)
    assert "../_static/tex-svg-full.js" in loaded
    assert [file for file in loaded if not (site / "docs" / file).is_file()] == []


def test_each_kind_of_broken_link_is_a_warning_that_fails_the_build(tmp_path):
    page_text = (
        "[a](no-page.md) [b](spec.md#no-anchor) [c](#no-section) ![d](no-picture.png)\n\n"
        '<img src="no-html-picture.png" alt="e">'
    )
    build = make_docs(tmp_path, page_text, "[f](../docs/no-guide.md) [g](../README.md#no-part)")
    assert build.returncode != 0
    warned_of = re.findall(r"WARNING: .*\b(no-[a-z-]+)", build.stderr)
    expected = ["anchor", "guide", "html-picture", "page", "part", "picture", "section"]
    assert sorted(warned_of) == [f"no-{name}" for name in expected]
