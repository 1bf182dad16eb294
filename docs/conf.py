"""Sphinx's settings for the manual. Build it with `sphinx-build -W docs build/manual`."""

import re
import sys
from pathlib import Path

import mpsymint

sys.path.insert(0, str(Path(__file__).parent))
from command_reference import reference

project = "mpsymint"
author = "The mpsymint developers"
copyright = "2026, the mpsymint developers"
release = mpsymint.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False  # They would turn the two hyphens of an option into a dash.

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings say in words what each argument takes.
napoleon_use_ivar = True
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mpsymint {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = html_copy_source = False
html_use_index = False


def caption_named_files(app, page, source):
    """Show the name of a block that opens with a language and a file's name, such as `toml orbit.toml`."""

    def captioned(match):
        language = "text" if match[1] == "csv" else match[1]
        return f"```{{code-block}} {language}\n:caption: {match[2]}\n"

    source[0] = re.sub(r"^```(\w+) (\S+)$", captioned, source[0], flags=re.M)


def add_command_reference(app, page, source):
    """Append the generated description of each command to the page of commands."""
    if page == "commands":
        source[0] += f"\n{reference()}"


def setup(app):
    """Connect the functions above to Sphinx."""
    app.connect("source-read", add_command_reference)
    app.connect("source-read", caption_named_files)
