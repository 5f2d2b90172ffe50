"""How Sphinx builds the site: ``sphinx-build -W docs site``."""

import sys
from pathlib import Path

import xcadence

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = html_title = "xcadence"
release = xcadence.__version__
copyright = "the xcadence developers"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "site_pages",
]
default_role = "literal"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_rtype = False
# It would turn the two hyphens of an option into a dash.
smartquotes = False
myst_heading_anchors = 4
# The tests run the notebooks. The site shows the outputs that are saved in them.
nb_execution_mode = "off"

html_theme = "furo"
html_static_path = ["_site/site.css"]
html_css_files = ["site.css"]
html_copy_source = False
