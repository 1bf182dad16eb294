"""Checks on the docstrings from which the manual's reference is built."""

import ast
import inspect
import pydoc
import re
from itertools import pairwise
from pathlib import Path

from tests.support.helpers import ROOT


def attribute_docstrings(owner):
    """Yield the docstring of each attribute and public property in the syntax tree of a class."""
    for node, following in pairwise([*owner.body, None]):
        match node, following:
            case ast.FunctionDef(name="__init__"), _:
                yield from attribute_docstrings(node)
            case ast.FunctionDef(decorator_list=[first, *_]), _ if "property" in ast.unparse(first):
                yield "" if node.name.startswith("_") else ast.get_docstring(node) or ""
            case ast.Assign() | ast.AnnAssign(), ast.Expr(value=ast.Constant(value=str(text))):
                yield text


def test_no_attribute_has_a_colon_in_the_first_line_of_its_docstring():
    """Sphinx's napoleon would show what comes before the colon as the attribute's type."""
    page = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    classes = set(map(pydoc.locate, re.findall(r"auto(?:class|exception):: ([\w.]+)", page)))
    first_lines = [
        text.strip().partition("\n")[0]
        for shown in classes
        for node in ast.parse(Path(inspect.getfile(shown)).read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and node.name == shown.__name__
        for text in attribute_docstrings(node)
    ]
    assert len(first_lines) > 40
    assert [line for line in first_lines if re.search(r":.", line)] == []
