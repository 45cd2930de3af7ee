"""The links and pictures of the plain files lead somewhere, by GitHub's rules.

The build of the site checks them too, but it accepts some anchors that GitHub does not have.
"""

import json
import re
from collections import Counter
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from support import ROOT

PATTERNS = ["*.md", "docs/*.md", "examples/*.ipynb"]
PAGES = sorted(page for pattern in PATTERNS for page in ROOT.glob(pattern))
PARSER = MarkdownIt().enable("table").use(dollarmath_plugin, allow_space=False, double_inline=True)


def tokens(page):
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells)
    return PARSER.parse(text)


def links(page):
    for block in tokens(page):
        for token in [block, *(block.children or [])]:
            if token.type == "link_open":
                yield token.attrs["href"]
            elif token.type == "image":
                yield token.attrs["src"]
            elif token.type in ("html_block", "html_inline"):
                yield from re.findall(r'\b(?:src|href)="([^"]*)"', token.content)


def anchors(page):
    """GitHub drops the punctuation of a heading, and numbers the headings that repeat."""
    seen = Counter()
    for opening, heading in pairwise(tokens(page)):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children)
            anchor = re.sub(r"[^\w -]", "", text).lower().replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def leads_somewhere(page, link):
    parts = urlsplit(link)
    if parts.scheme:  # Tests have no network, so only the form of an external link is checked.
        return parts.scheme in ("http", "https") and bool(parts.netloc)
    target = page.parent / (unquote(parts.path) or page.name)
    if not target.exists():
        return False
    return not parts.fragment or unquote(parts.fragment) in anchors(target)


def broken_links(page):
    return [link for link in links(page) if not leads_somewhere(page, link)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert broken_links(page) == []


EXAMPLE = """\
# The `p`-norm, and α

## Twice

## Twice

[Good](#the-p-norm-and-α), [good](page.md#twice-1) and [external](https://example.org/a.md#b).
Neither `f[i](x)` nor $g[i](y)$ is a link.

```python
# A comment
h[i](z)
```

$$
k[i](w)
$$

| [Bad](absent.md) | [Bad](#a-comment) |
|---|---|
| ![Bad](absent.png) | [Bad](htps://example.org) |

<img src="lost.png" alt="Bad">
"""


def test_only_the_broken_links_of_an_example_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(EXAMPLE, "utf-8")
    expected = ["absent.md", "#a-comment", "absent.png", "htps://example.org", "lost.png"]
    assert broken_links(page) == expected
