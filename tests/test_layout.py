"""The imports keep to the layers that docs/architecture.md lists."""

import ast
import re
import subprocess
import sys

import pytest

import mpsymint
from mpsymint import _api
from tests.support.helpers import ROOT

PACKAGE = ROOT / "mpsymint"
# These import only when they are called, so no cycle arises.
EXCEPTIONS = {("results.trajectory", "reports.run_plot"), ("systems.protocol", "readers.system_file")}


def imported(source, package):
    """Yield each name below mpsymint that the source of a module in `package` imports, in any way."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package.rsplit(".", node.level - 1)[0] if node.level else None
            names = [".".join(filter(None, (start, node.module, alias.name))) for alias in node.names]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            names = [re.sub(r"^f?'|'$", "", ast.unparse(node.args[0]))]
        yield from (name.partition(".")[2] for name in names if name.split(".")[0] == "mpsymint")


def imports_of_the_package():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        if not parts[0].startswith("_"):
            for name in imported(path.read_text(encoding="utf-8"), ".".join(("mpsymint", *parts[:-1]))):
                yield ".".join(parts), name


@pytest.mark.parametrize(
    "line",
    [
        "import mpsymint.cli",
        "import os, mpsymint.cli.truth as t",
        "from mpsymint import cli",
        "from mpsymint.cli.truth import x",
        "from .. import cli",
        "from ..cli import truth",
        "def f():\n    import mpsymint.cli",
        "importlib.import_module('mpsymint.cli')",
    ],
)
def test_every_form_of_import_is_seen(line):
    assert [name.split(".")[0] for name in imported(line, "mpsymint.core")] == ["cli"]


def test_imports_point_up_the_documented_layers():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page, re.M)
    layer = {name: k for k, row in enumerate(rows) for name in re.findall(r"`(\w+)/?`", row)}
    layer["__version__"] = 0
    # The package itself and its public names lead to every layer, so only the last may import them.
    downward = {
        (module, name.rpartition(".")[0] or name)
        for module, name in imports_of_the_package()
        if layer.get(name.split(".")[0], len(rows) - 1) > layer[module.split(".")[0]]
    }
    assert downward == EXCEPTIONS


def test_the_core_loads_nothing_of_the_compiler_the_units_the_systems_or_the_files():
    modules = ", ".join(f"mpsymint.core.{path.stem}" for path in (PACKAGE / "core").glob("[a-z]*.py"))
    code = f"import sys, mpsymint; had = set(sys.modules); import {modules}; print(*set(sys.modules) - had)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True
    )
    names = set(re.findall(r"\bmpsymint\.([a-z]\w*)", loaded.stdout))
    for path in (PACKAGE / "core").glob("*.py"):  # an import inside a function has not run
        names |= {name.split(".")[0] for name in imported(path.read_text(encoding="utf-8"), "mpsymint.core")}
    assert names == {"core", "arithmetic", "errors", "limits", "type_names"}


def test_the_route_through_a_step_stays_short():
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    route = re.findall(
        r"^\| \d+ \| `(\S+\.py)` \|", page.split("## Follow one step")[1].split("\n## ")[0], re.M
    )
    assert "core/stepping.py" in route
    assert sum((PACKAGE / name).read_text(encoding="utf-8").count("\n") for name in route) < 1650


def test_type_checkers_see_the_same_public_names():
    assert {name: getattr(mpsymint, name) for name in mpsymint.__all__} == {
        name: getattr(_api, name) for name in vars(_api) if name[0] != "_"
    }
