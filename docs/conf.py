"""Sphinx's settings. `./run docs` builds the manual as HTML in build/docs."""

import sys
from pathlib import Path

from gnuradio import zakotfs

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tools"))

project = "gr-zakotfs"
release = zakotfs.__version__
extensions = ["myst_parser", "sphinx.ext.mathjax", "sphinx_manual"]

# The pages use only what GitHub also renders: tables, equations and links to headings.
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = False
myst_update_mathjax = False  # whose settings suit only MathJax 3, and Debian has 2
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # which would turn the two hyphens of a flag into a dash
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
