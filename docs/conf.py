"""Sphinx's settings for the manual. Build it with `sphinx-build -W docs build/manual`."""

import re
import sys
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref

import mpsymint
from mpsymint import testing

sys.path.insert(0, str(Path(__file__).parent))
from command_reference import commands, reference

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


def show_linked_files(app, page, source):
    """Show a whole script or page in place of a paragraph that is only a link to it."""

    def shown(match):
        if match[2] == "py":
            return f"```{{literalinclude}} {match[1]}\n```"
        return f"```{{include}} {match[1]}\n:relative-docs: ../docs/\n```"

    source[0] = re.sub(
        r"(?<![^\n])(?<![^\n]\n)\[[^]\n]+\]\(([\w./-]+\.(py|md))\)(?=\n\n|\n?\Z)", shown, source[0]
    )


def link_public_names(app, doctree):
    """Link each public name that is set as code to its entry in the library's reference."""
    entries = {name: f"{module.__name__}.{name}" for module in (mpsymint, testing) for name in module.__all__}
    # Without `ms.` before them, these words mostly mean a command or an argument.
    ambiguous = {"scheme", *commands()}
    for code in list(doctree.findall(nodes.literal)):
        name = code.astext().removeprefix("ms.")
        linkable = isinstance(code.parent, nodes.paragraph) and code.astext() not in ambiguous
        if linkable and name in entries:
            link = pending_xref("", code.deepcopy(), refdomain="py", reftype="obj", reftarget=entries[name])
            code.replace_self(link)


def setup(app):
    """Connect the functions above to Sphinx."""
    app.connect("source-read", add_command_reference)
    app.connect("source-read", caption_named_files)
    app.connect("source-read", show_linked_files)
    app.connect("doctree-read", link_public_names)
