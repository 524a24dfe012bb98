"""Builds the manual as a site: sphinx-build -W docs site"""

import importlib.metadata
import re

from pygments.lexers.special import TextLexer

project = "metacomp"
release = importlib.metadata.version("metacomp")
extensions = ["myst_parser"]
myst_heading_anchors = 3
highlight_language = "none"
html_theme = "furo"
html_title = "metacomp"
html_show_copyright = False
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["manual.css"]
smartquotes = False  # They would turn --dim into a dash, and the quotes of "sphere" into curly ones.


def name_the_files(app, page, source):
    """A block with `title="NAME"` is a file to save. The site shows that name above it."""
    source[0] = re.sub(
        r'^```(\w*) title="(.+?)"$', r"```{code-block} \1\n:caption: `\2`\n", source[0], flags=re.M
    )


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", name_the_files)
