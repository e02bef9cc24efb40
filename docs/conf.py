"""Sphinx settings. The source folder is the repository's root, so that it reaches the course."""

import os

import lbsurv

# A backend set for the shell would keep the plots out of the lessons.
os.environ.pop("MPLBACKEND", None)

project = "lbsurv"
release = lbsurv.__version__
copyright = "The lbsurv developers"
root_doc = "docs/index"
include_patterns = [
    "docs/*.md",
    "docs/*.rst",
    "vignettes/*.ipynb",
    "vignettes/*.md",
    "CHANGELOG.md",
]
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]

html_theme = "furo"
html_title = "lbsurv"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
myst_heading_anchors = 3
myst_enable_extensions = ["deflist"]
default_role = "py:obj"

autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
# A cell that is meant to warn says so in its metadata, so any other warning fails the build.
nb_output_stderr = "warn"
