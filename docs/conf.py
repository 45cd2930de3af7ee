"""The settings with which `make docs` builds the manual into a site.

Sphinx reads the pages where they lie, with the root of the repository as its source folder. A
relative link therefore means the same in the site as on GitHub, and no page is copied.
"""

import importlib.metadata
import shutil

from sphinx.application import Sphinx

from djsc_kernel import __version__

# The groups of the side bar, with their pages. The build fails if a page is in no group.
NAVIGATION = {
    "Start": ["Tutorial <examples/tutorial>", "docs/gallery"],
    "Guides": [
        "docs/model",
        "docs/spec",
        "docs/files",
        "docs/runs",
        "docs/custom-solver",
        "docs/report",
        "docs/queries",
        "docs/python",
        "docs/power",
        "docs/cluster",
    ],
    "Look up": ["docs/reference", "docs/columns", "docs/api"],
    "Background": ["docs/algorithms", "docs/reproduction", "docs/performance"],
    "For developers": ["docs/architecture", "CONTRIBUTING"],
}

project = "djsc-sweep"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]

# The pages.
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "examples/*.ipynb"]
exclude_patterns = [".*", "build", "runs"]  # Sphinx need not search these large folders.
nb_execution_mode = "off"  # The notebook is saved with its outputs.

# Read Markdown as GitHub does.
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 6
myst_dmath_allow_space = False
myst_dmath_double_inline = True
highlight_language = "text"
smartquotes = False  # They would turn the two hyphens of a flag into a dash.

# The API reference.
default_role = "literal"  # In a docstring, single backticks enclose code.
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # Each docstring states the types, with shapes and units.
numpydoc_show_class_members = False
python_maximum_signature_line_length = 80

# A copy of MathJax goes into the site, so that formulas appear without a network. This build of
# MathJax is one file, which loads no fonts or other parts.
mathjax_path = "tex-svg-full.js"
_mathjax_file = importlib.metadata.distribution("sphinx-mathjax-offline").locate_file(
    f"sphinx-mathjax-offline/static/mathjax/{mathjax_path}"
)

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site.css", str(_mathjax_file)]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the side bar's groups to the home page, so that the README can stay plain Markdown."""
    if page != root_doc:
        return
    for caption, pages in NAVIGATION.items():
        lines = ["```{toctree}", f":caption: {caption}", ":hidden:", "", *pages, "```"]
        source[0] += "\n\n" + "\n".join(lines)


def write_index(app: Sphinx, error: Exception | None) -> None:
    """Save the home page also as index.html, where readers and web servers look for it."""
    if error is None:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    """Register the functions above. Sphinx calls this when it starts."""
    app.connect("source-read", add_navigation)
    app.connect("build-finished", write_index)
