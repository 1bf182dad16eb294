"""Runs the examples of each page in order, in one folder and one namespace.

A block marked `python` is executed and `pycon` is a doctest. In `console` each command runs, and must print
what follows it. A block such as `csv NAME` is saved under that name. The commands in `sh` take long, so they
are only parsed.
"""

import doctest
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
def test_examples_and_links(page, cli):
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
    for target in re.findall(r"\]\((?!http)([^)#]+)", text_of(page)):
        assert (page.parent / target).exists(), target


def test_the_first_command_of_the_readme_writes_nothing_to_standard_error():
    arguments = re.search(r"bin/mpsymint (.*)", text_of("README.md"))[1].split()
    result = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "") and "Saturn" in result.stdout


@pytest.mark.long
@pytest.mark.parametrize(
    "script", sorted((ROOT / "docs" / "gallery").glob("*.py")), ids=lambda path: path.stem
)
def test_a_gallery_script_prints_what_the_gallery_shows(script):
    shown = re.search(rf"gallery/{script.name}\n```\n\n```text\n(.*?)```", text_of("docs/gallery.md"), re.S)[
        1
    ]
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
