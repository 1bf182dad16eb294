"""Runs the examples of each page in order, in one folder and one namespace.

A block marked `python` is executed and `pycon` is a doctest. In `console` each command runs, and must print
what follows it. A block such as `csv NAME` is saved under that name. The commands in `sh` take long, so they
are only parsed.
"""

import doctest
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import mpmath
import pytest

import mpsymint
from mpsymint import limits, testing
from mpsymint.cli.parser import build_parser, parse
from tests.support.helpers import COMMAND, ROOT

PAGES = [ROOT / "README.md", ROOT / "reference_data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LENIENT = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples(page, cli):
    mpmath.mp.dps, namespace = 15, {}
    shutil.copytree(ROOT / "examples", "examples")
    for language, name, code in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```$", text_of(page), re.M | re.S):
        if language == "python":
            exec(code, namespace)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, namespace, page.name, str(page), 0)
            report = []
            failed = doctest.DocTestRunner(optionflags=LENIENT).run(
                example, out=report.append, clear_globs=False
            )[0]
            assert not failed, "".join(report)
            namespace = example.globs
        elif name:
            Path(name).write_text(code, encoding="utf-8")
        elif language == "console":
            for line, expected in re.findall(r"^\$ mpsymint (.*)\n((?:(?!\$ ).*\n)*)", code, re.M):
                result = cli("", *shlex.split(line))
                printed = result.out + result.err
                assert (
                    doctest.OutputChecker().check_output(expected, printed, LENIENT)
                    if expected
                    else not result.status
                ), printed
                assert page != PAGES[0] or not result.err
        elif language == "sh":
            for line in re.findall(r"\bmpsymint (\w.*)", code):
                parse(shlex.split(line, comments=True))


def prose_of(page):
    return re.sub(r"^```.*?^```$", "", text_of(page), flags=re.M | re.S)


def anchors_of(page):
    """The anchors that a code host gives to the headings of a page."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    """The links of a page that lead nowhere unless Sphinx builds it, or even then."""
    broken = re.findall(r"^```(\{(?:literal)?include\}.*)", text_of(page), re.M)
    broken += re.findall(r"(?<!\S)\{[\w:]+\}`[^`]+`|<(?:project|path|inv):[^>]*>", prose_of(page))
    for target in re.findall(r"\]\((?!https?:)([^)]*)\)", prose_of(page)):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        if not file.exists() or (anchor and anchor not in anchors_of(file)):
            broken.append(target)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_work_without_building_the_manual(page):
    assert broken_links(page) == []


@pytest.mark.parametrize(
    "link",
    [
        "[a](missing.md)",
        "[a](page)",
        "[a](page.md#missing)",
        "[a](#a-comment)",
        "[a](#mpsymint.integrate)",
        "{doc}`page`",
        "{py:func}`mpsymint.integrate`",
        "<project:page.md>",
        "```{include} page.md\n```",
        "```{literalinclude} page.md\n```",
    ],
)
def test_a_broken_link_is_found(link, tmp_path):
    page = tmp_path / "page.md"
    sound = "# Kepler's `drift`\n\n```sh\n# A comment\n```\n\n[a](page.md#keplers-drift)\n\n"
    page.write_text(f"{sound}{link}\n", encoding="utf-8")
    assert len(broken_links(page)) == 1


def test_the_notebook_runs_and_stores_no_output():
    cells = json.loads(text_of("examples/tour.ipynb"))["cells"]
    mpmath.mp.dps, namespace = 15, {}
    for cell in cells:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == []
            exec("".join(cell["source"]), namespace)
    assert namespace["simulation"].t == namespace["longer"].final.t == 2 * namespace["run"].final.t
    assert 0 < namespace["error"] < 1e-7


def test_the_first_command_of_the_readme_writes_nothing_to_standard_error():
    arguments = re.search(r"bin/mpsymint (.*)", text_of("README.md"))[1].split()
    result = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "") and "Saturn" in result.stdout


@pytest.mark.long
@pytest.mark.parametrize(
    "script", sorted((ROOT / "docs" / "gallery").glob("*.py")), ids=lambda path: path.stem
)
def test_a_gallery_script_prints_what_the_gallery_shows(script):
    shown = re.search(rf"/{script.name}\)\n\n```text\n(.*?)```", text_of("docs/gallery.md"), re.S)[1]
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONPATH": str(ROOT)}
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)
    assert not result.returncode and not result.stderr
    assert doctest.OutputChecker().check_output(shown, result.stdout, LENIENT), result.stdout
    assert Path(f"{script.stem}.png").stat().st_size > 10_000


@pytest.mark.parametrize("page", ["docs/architecture.md", "docs/paper.md", "docs/proof.md"])
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"`([\w/]+\.py)`", text_of(page))
    folders = ROOT, ROOT / "mpsymint", ROOT / "mpsymint" / "proof"
    assert [name for name in named if not any((folder / name).exists() for folder in folders)] == []


def actions_of(parser):
    return parser._actions  # noqa: SLF001 (argparse has no public list)


def test_every_option_has_help_for_the_generated_reference():
    commands = next(action for action in actions_of(build_parser()) if action.choices).choices
    actions = [(name, action) for name, command in commands.items() for action in actions_of(command)]
    assert [(name, action.dest) for name, action in actions if len((action.help or "").split()) < 3] == []


def test_every_public_name_is_in_the_generated_reference():
    listed = re.findall(r"\.\. auto\w+:: ([\w.]+)", text_of("docs/library.md"))
    public = [f"{module.__name__}.{name}" for module in (mpsymint, testing) for name in module.__all__]
    assert sorted(set(public) - set(listed)) == []


def test_every_public_name_is_in_the_summary_of_the_library():
    summary = text_of("docs/library.md").partition("\n## ")[0]
    assert set(re.findall(r"`(?:ms\.)?(\w+)`[, ]", summary)) >= {*mpsymint.__all__, *testing.__all__}


def test_the_stated_limits_are_the_real_ones():
    stated = {
        name: value for value, name in re.findall(r"\| ([\d,]+) \| `(\w+)` \|", text_of("docs/limits.md"))
    }
    assert stated == {name: f"{value:,}" for name, value in vars(limits).items() if name.isupper()}


def test_every_public_call_has_an_example():
    public = [getattr(module, name) for module in (mpsymint, testing) for name in module.__all__]
    results = mpsymint.Scheme, mpsymint.State, mpsymint.Trajectory
    calls = [x for x in public if x not in results and not (isinstance(x, type) and issubclass(x, Exception))]
    assert [call.__name__ for call in calls if ">>>" not in call.__doc__] == []
