"""The site that `make docs` builds with Sphinx.

Its root is that of the repository, so that the same relative links work in both. README.md is its first page, and the
table under "Documentation" there is its navigation.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

ROOT = Path(__file__).parents[1]
# The converter does not know these commands, and copies text into the page as it is.
TEXT_SIGNS = {r"\textless{}": "&lt;", r"\textgreater{}": "&gt;", r"\textasciitilde{}": "~", r"\textbar{}": "|"}

project = html_title = "mhwn_dsl"
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "examples/*/*.md", "benchmarks/*.md"]
exclude_patterns = [".*", "build"]
extensions = ["myst_parser"]
myst_fence_as_directive = ["math"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # they would turn --option into a dash
highlight_language = "text"
html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_use_index = False


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)


def as_mathml(translator: HTML5Translator, formula: nodes.math | nodes.math_block) -> None:
    """Browsers set MathML themselves, so the site needs no script from elsewhere and works offline."""
    latex = formula.astext().replace(r"\_", "_")  # within \textrm, the converter would print the backslash
    inline = isinstance(formula, nodes.math)
    for command, sign in TEXT_SIGNS.items():
        latex = latex.replace(command, sign)
    mathml = convert(latex, display="inline" if inline else "block")
    if "\\" in mathml:  # the converter passes on a command that it does not know
        logging.getLogger(__name__).warning("this formula cannot be set: %s", latex, location=formula)
    translator.body.append(mathml if inline else f'<div class="formula">{mathml}</div>')
    raise nodes.SkipNode


def add_navigation(_: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += "".join(toctree(pages, part) for part, pages in parts(source[0]).items())
    elif page == "docs/models":
        maths = sorted(ROOT.glob("docs/formulations/*.md"), key=lambda path: path.stem)
        source[0] += toctree([f"formulations/{path.stem}" for path in maths])


def parts(readme: str) -> dict[str, list[str]]:
    """The pages under each part of the README's table. Those that it lacks come last."""
    found: dict[str, list[str]] = {}
    part = ""
    for named, cell in re.findall(r"^\|(.*?)\|(.*?)\|", readme.partition("## Documentation")[2], re.MULTILINE):
        part = named.strip() or part
        found.setdefault(part, []).extend(re.findall(r"\]\(([\w/-]+)\.md\)", cell))
    listed = {page for pages in found.values() for page in pages}
    return found | {"More": sorted({f"docs/{path.stem}" for path in ROOT.glob("docs/*.md")} - listed)}


def toctree(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""]) if pages else ""


def add_index(app: Sphinx, failure: Exception | None) -> None:
    if failure is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")
