import ast
import re

import mpsymint
from mpsymint import _api
from tests.support.helpers import ROOT

# These import only when they are called, so no cycle arises.
EXCEPTIONS = ("trajectory.py", "mpsymint.reports.run_plot"), ("protocol.py", "mpsymint.readers.system_file")
EXCEPTIONS += (("enclosed_start.py", "mpsymint.proof"),)


def test_imports_point_up_the_documented_layers():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page, re.M)
    layer = {name: k for k, row in enumerate(rows) for name in re.findall(r"`(\w+)/?`", row)}
    for path in (ROOT / "mpsymint").rglob("*.py"):
        own = path.relative_to(ROOT / "mpsymint").parts[0].removesuffix(".py")
        for node in [] if own.startswith("_") else ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mpsymint."):
                assert (
                    layer[node.module.split(".")[1]] <= layer[own] or (path.name, node.module) in EXCEPTIONS
                ), path


def test_type_checkers_see_the_same_public_names():
    assert {name: getattr(mpsymint, name) for name in mpsymint.__all__} == {
        name: getattr(_api, name) for name in _api.__all__
    }
