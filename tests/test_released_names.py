"""Every name, method, command and flag of a release must go on existing."""

import functools

import pytest

import mpsymint as ms
import mpsymint.testing
from mpsymint.cli.parser import build_parser
from tests.support.helpers import DATA

NAMES = (DATA / "released_names.txt").read_text(encoding="utf-8").splitlines()


def actions(parser):
    return parser._actions  # noqa: SLF001 (argparse lists them nowhere else)


def test_every_released_name_and_method_exists():
    missing = []
    for name in (name for name in NAMES if " " not in name):
        try:
            functools.reduce(getattr, name.split("."), ms)
        except AttributeError:
            missing.append(name)
    assert not missing


def test_every_released_command_has_its_flags():
    (commands,) = (action.choices for action in actions(build_parser()) if isinstance(action.choices, dict))
    flags = {
        f"{name} {flag}"
        for name, command in commands.items()
        for action in actions(command)
        for flag in action.option_strings
    }
    assert not {name for name in NAMES if " " in name} - flags


@pytest.mark.parametrize(
    ("planet", "recoils"), [("1/8", [0.125, 1]), (1, [1, 1]), (4, [1, 0.25]), (0, [1, 1])]
)
def test_only_a_dominant_body_has_a_small_recoil(planet, recoils):
    assert ms.NBody([ms.Body("star", 1), ms.Body("b", planet, a=1)]).recoils() == recoils
