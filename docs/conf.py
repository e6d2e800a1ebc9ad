"""Sphinx's settings for the manual's site, which scripts/docs builds.

The pages are plain Markdown, so that they read as well in the repository. Sphinx needs a table of contents in its own
markup, so that is made here from the README's section "Manual". A page that the README does not list fails the build.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from luem_spark import __version__

project = "luem-spark"
release = __version__
extensions = ["myst_parser", "sphinx_copybutton"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*/*.md"]
myst_heading_anchors = 4
smartquotes = False  # They would turn the two hyphens of a flag into a dash.

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_use_index = False
html_show_search_summary = False  # Excerpts need a web server, and the site must work from the disk.


def add_table_of_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Append a hidden toctree to the README for each heading under "Manual", with the pages that it lists.

    Sphinx passes a page's text as the only item of `source`, so that it can be changed in place.
    """
    if page != root_doc:
        return
    manual = source[0][source[0].index("\n## Manual\n") :]
    for part in manual.split("\n### ")[1:]:
        caption = part.partition("\n")[0]
        pages = re.findall(r"^\| \[.+?\]\((.+?)\)", part, re.MULTILINE)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def add_front_page(app: Sphinx, failure: Exception | None) -> None:
    """A web server looks for index.html."""
    if failure is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_table_of_contents)
    app.connect("build-finished", add_front_page)
