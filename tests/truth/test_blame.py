"""A formula that cannot be used is blamed for the true reason."""

import pytest

import mpsymint as ms

CIRCLE = ms.ODE({"a": "1", "x": "-y", "y": "x"}, {"a": 0, "x": 1, "y": 0})


def stop(system, **options):
    with pytest.raises((ms.ComputationError, ms.InputError)) as caught:
        ms.true_flow(system, until=4, digits=5, workers=1, **options)
    return str(caught.value)


@pytest.mark.parametrize("when", ["tan(a) - 1", "atan2(y, x) - 1", "log(x) + 1"])
@pytest.mark.long
def test_a_singular_event_is_not_the_fault_of_the_solution(when):
    message = stop(CIRCLE, when=when)
    assert "the event's formula is not smooth" in message and "solution" not in message


def test_a_singular_solution_is_not_the_fault_of_the_event():
    assert "the solution has a singularity" in stop(ms.ODE({"x": "x^2"}, {"x": 1}), when="sqrt(x) - 2")


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("sqrt(x^2 + y^2)", "sqrt(x^2 + y^2) is 0, but has no derivative at"),
        ("x^(3/2)", "is 0, but has no derivative of order 2"),
        ("acos(1 - x)", "acos(1 - x) has no derivative"),
    ],
)
@pytest.mark.parametrize("when", [None, "x - 1"])
def test_a_value_without_a_derivative(rate, words, when):
    message = stop(ms.ODE({"x": "1", "y": rate}, {"x": 0, "y": 0}), when=when)
    assert words in message and "event" not in message


def test_an_equation_as_an_event():
    sympy = pytest.importorskip("sympy")
    for when in ("x = 1/2", sympy.Eq(2 * sympy.Symbol("x"), 1)):
        run = ms.true_flow(CIRCLE, until=2, digits=6, when=when, workers=1)
        assert [round(3 * float(state.t), 4) for state in run if state.is_event] == [3.1416]
    assert "one equation" in stop(CIRCLE, when="x = y = 1")
    assert "never closed" in stop(CIRCLE, when="(x = y)")


@pytest.mark.parametrize("name", ["coth", "sign", "sinc", "erfc", "cbrt", "csch", "arccot"])
def test_no_other_function_is_suggested_for_a_real_one(name):
    with pytest.raises(ms.InputError, match=f"unknown function '{name}': the functions are"):
        ms.ODE({"u": f"{name}(u)"}, {"u": 1})


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ({"u": "I*u"}, "imaginary part"),
        ({"u": "1j*u"}, "imaginary part"),
        ({"u": "u'' + u"}, "first order"),
        ({"u''": "-u"}, "first order"),
        ({"u": "Sin(u)"}, "did you mean 'sin'"),
        ({"u": "arctan(u)"}, "did you mean 'atan'"),
    ],
)
def test_other_notations(equations, words):
    with pytest.raises(ms.InputError, match=words):
        ms.ODE(equations, {"u": 1})
