"""Sphinx's settings for `make book`. The source is the checkout itself, so its pages need nothing of Sphinx."""

import shutil
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

project = html_title = "DVOP"
extensions = ["myst_nb", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "notebooks/*.ipynb", "tables/*.md", "experiments/published/README.md"]

nb_execution_mode = "off"  # the stored outputs are shown
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
suppress_warnings = ["misc.highlighting_failure"]  # such a block, as of CSV, is shown plain

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # a browser would not fetch the excerpts from files on disk

CONTENTS = {
    "Results": ["RESULTS", "tables/claims"],
    "Notebooks": ["notebooks/*"],
    "Documentation": ["docs/*"],
    "Tables": ["tables/*", "experiments/published/README"],
}


def complete(app, page, source):
    """Give the first page the contents, and each table a title."""
    if page == root_doc:
        for caption, pages in CONTENTS.items():
            source[0] += "\n".join(["", "```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"])
    elif page.startswith("tables/") and not source[0].startswith("#"):
        source[0] = f"# `{Path(page).name}`\n\n{source[0]}"


def unlink_folders(app, tree):
    """The site has no page for a folder of the checkout. A link to one that does not exist is still an error."""
    here = Path(app.env.doc2path(app.env.docname)).parent
    for link in list(tree.findall(addnodes.pending_xref)):
        if link["reftarget"] and (here / link["reftarget"]).is_dir():
            link.replace_self(nodes.inline("", "", *link.children))


def keep_equations(app, tree):
    """Sphinx would wrap an equation of several lines in `split`, which allows no `\\tag` for the paper's number."""
    for equation in tree.findall(nodes.math_block):
        equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]
        equation["no-wrap"] = True


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", complete)
    app.connect("doctree-read", unlink_folders)
    app.connect("doctree-read", keep_equations)
    app.connect("build-finished", add_index)
