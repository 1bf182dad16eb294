"""A user's name must not control the terminal or the notebook that shows it."""

import pytest

import mpsymint as ms

NAME = "a\u202eb"


def pair():
    return ms.NBody([ms.Body(NAME, 1), ms.Body("b", 0, a=1, primary=NAME)], name=NAME)


def splitting():
    return ms.Splitting({"x": 1}, [lambda s, t, ctx: s, lambda s, t, ctx: s], name=NAME)


@pytest.mark.parametrize(
    "make",
    [
        pair,
        splitting,
        lambda: pair().bodies[1],
        lambda: ms.integrate(pair(), "SABA1", step="0.1", steps=1, bits=53).final,
        lambda: ms.integrate(pair(), "SABA1", step="0.1", steps=1, bits=53),
        lambda: ms.custom_scheme(["1/2", "1/2"], [1], name=NAME),
    ],
)
def test_a_right_to_left_override_is_escaped(make):
    thing = make()
    for text in [repr(thing), *([thing._repr_html_()] if hasattr(thing, "_repr_html_") else [])]:
        assert "\u202e" not in text
    assert r"a\u202eb" in text
