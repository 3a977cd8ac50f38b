"""The manual as a site. Everything that it loads is copied into it, so it works offline."""

import re
from pathlib import Path

from sphinx.application import Sphinx

DOCS = Path(__file__).parent

project = html_title = "gridarena"
copyright = "The gridarena contributors"
extensions = ["myst_nb", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
exclude_patterns = ["generate", "**/.ipynb_checkpoints"]
html_theme = "furo"
html_static_path, html_css_files = ["site"], ["manual.css"]
html_show_sourcelink = False
# A page that is opened from disk may not fetch the others, as the summaries would need.
html_show_search_summary = False
myst_heading_anchors = 3
myst_fence_as_directive = ["math"]
# Leaves the two dashes of a flag alone.
smartquotes_action = "qe"
highlight_language = "text"
# The tests run the notebooks. The site shows the outputs that are saved in them.
nb_execution_mode = "off"


def as_myst(app: Sphinx, page: str, source: list[str]) -> None:
    """Pages are plain Markdown, as code hosts show it. This respells the little that the site needs otherwise."""
    text = re.sub(r"\$`([^`]+)`\$", r"{math}`\1`", source[0])
    if page == "index":
        for title, links in re.findall(
            r"^## (Tutorials|How-to guides|Reference|Explanation)\n(.*?)(?=^## |\Z)", text, re.M | re.S
        ):
            pages = "\n".join(re.findall(r"^- \[.*?\]\((\S+?)\.(?:md|ipynb)\)", links, re.M))
            text += f"\n```{{toctree}}\n:caption: {title}\n:hidden:\n\n{pages}\n```\n"
    source[0] = text


def setup(app: Sphinx) -> None:
    app.connect("source-read", as_myst)
