"""A user's flow gives the same bits, or the same error, on every backend."""

import copy
import math
import pickle
import random
from fractions import Fraction

import gmpy2
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.context import context
from mpsymint.compiler import native, program
from mpsymint.compiler.backends import BackendRunner
from mpsymint.compiler.registers import Packed, unpacked
from mpsymint.errors import DomainError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import call, variable
from tests.support.helpers import needs_compiler
from tests.support.random_flows import disagreements, outcomes, particles, parts

BACKENDS = ["gmpy2", "mpmath", pytest.param("compiled", marks=needs_compiler)]
ZERO, MINUS_ZERO = (False, 0, 0), (True, 0, 0)
DIVISION = gmpy2.DivisionByZeroError, "division by zero"
INVALID = gmpy2.InvalidOperationError, "invalid operation"
OVERFLOW = gmpy2.OverflowResultError, "overflow"


def rounded(value, bits=113):
    return [parts(context(bits).round(mpq(value)))]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("x ** -2", 7, rounded("1/49")),
        ("x ** -3", -7, rounded("-1/343")),
        ("x ** 1.5", 49, rounded(343)),
        ("x ** 3", 2**38 - 1, rounded((2**38 - 1) ** 3)),  # a tie
        ("x ** 1.5", (2**38 - 3) ** 2, rounded((2**38 - 3) ** 3)),  # a tie that no logarithm hits
        ("ctx.exp(x)", mpq(1, 2**113), rounded(1 + mpq(1, 2**112))),  # a hair above a tie
        ("ctx.atan2(-x, -1) / ctx.pi", 0, rounded(-1)),
        ("ctx.atan2(abs(-x), -1) / ctx.pi", 0, rounded(1)),
        ("copy.deepcopy([x / 3])[0]", 1, rounded("1/3")),
        ("copy.copy(-x)", 0, [MINUS_ZERO]),
        ("ctx.exp(x)", -(10**12), [ZERO]),
        ("-x * x * x", 0, [MINUS_ZERO]),
        ("x ** (10**12 + 1)", mpq(-1, 3), [MINUS_ZERO]),
        ("ctx.tanh(x)", 10**12, rounded(1)),
        ("x ** 1.5", -1, INVALID),
        ("(-2) ** x", mpq(1, 2), INVALID),
        ("ctx.log(x)", -1, INVALID),
        ("ctx.sqrt(x)", -1, INVALID),
        ("x / x", 0, INVALID),
        ("ctx.log(x)", 0, DIVISION),
        ("x ** -1", 0, DIVISION),
        *((f"ctx.{name}(x)", 10**12, OVERFLOW) for name in ("exp", "sinh", "cosh")),
        ("ctx.exp(x) * ctx.exp(x)", 5 * 10**8, OVERFLOW),
    ],
)
def test_awkward_operations_have_their_known_results(backend, text, x, expected):
    # The second point meets a machine that has traced an ordinary one.
    assert outcomes(text, [(1, 1), (x, 1)], 113, backend)[1] == expected


@pytest.mark.parametrize("backend", BACKENDS[1:])
@pytest.mark.parametrize(
    "text",
    [
        *("(-x) ** 3", "(-x) ** 3.0", "(-x) ** 1", "x % y", "x // y", "3 % x", "divmod(x, y)[1]", "float(x)"),
        *("int(x)", "round(x)", "math.floor(x)", "math.ceil(x)", "math.trunc(x)", "x < math.inf"),
        *("x < math.nan", "x * math.nan", "x / -math.inf", "x / 3 < Fraction(1, 3)", "hash(x) % 1000"),
        "ctx.number(2) ** (-(2**30) + 1) * x / 8",  # on both sides of the least number
    ],
)
def test_rarer_operations_agree_with_gmpy2(backend, text):
    points = [(x, y) for x in (1, 0, mpq(-5, 2), mpq(7, 2), mpq(1, 10), 2, -3) for y in (1, mpq(-3, 7), 0)]
    assert outcomes(text, points, 113, backend) == outcomes(text, points, 113, "gmpy2")


@pytest.mark.parametrize("backend", BACKENDS[1:])
@pytest.mark.parametrize("bits", [8, 53, 113])
def test_random_flows_agree_with_gmpy2(backend, bits):
    assert not list(disagreements(random.Random(bits), bits, 150, [backend]))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("text", "x", "value", "slope"),
    [
        ("x ** ctx.number(3)", -2, -8, 12),
        ("x ** 1.5", 0, 0, 0),
        ("0 ** x", 2, 0, 0),
        ("copy.deepcopy(x) ** -2", 2, "1/4", "-1/4"),
        ("ctx.atan2(abs(-x), -1) - ctx.pi", 0, 0, 1),
    ],
)
def test_dual_numbers_have_the_powers_that_plain_ones_have(backend, text, x, value, slope):
    assert outcomes(text, [(x, 1)], 113, backend, on_duals=True) == [rounded(value) + rounded(slope)]


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_a_whole_run_with_powers_and_copies_has_the_same_bits(backend):
    def kick(state, t, ctx):
        q, p = copy.deepcopy(state)
        return q, p + t * (q**-3 - q**-2 - q**1.5 + Fraction(1, 4) * 2**-q)

    system = ms.Splitting({"q": 1, "p": "0.3"}, [lambda s, t, ctx: (s[0] + t * s[1], s[1]), kick])
    found, expected = (
        ms.integrate(system, "SABA2", step="0.1", steps=50, bits=113, backend=name).final
        for name in (backend, "gmpy2")
    )
    assert found == expected and bool(found.packed) == (backend == "compiled")


def test_mpmaths_numbers_pickle_whole():
    ctx = context(200, "mpmath")
    third, zero = pickle.loads(pickle.dumps([ctx.one / 3, -ctx.zero]))
    assert third / 7 == ctx.one / 3 / 7 and math.copysign(1, float(zero)) == -1
    assert f"{third:.3f}" == "0.333"


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_evaluator_compiles_and_its_domain_error_comes_through(backend):
    x = variable("x")
    roots = [call("log", x) + call("tanh", x - 1) + call("acos", 1 / x) + x ** mpq(-3, 2)]
    runner = BackendRunner(
        lambda builder: builder.function(Evaluator(roots, ["x"], builder.ctx)), 113, backend
    )

    def at(value):
        return runner.run(lambda built: built([runner.ctx.number(value)]))

    assert isinstance(at(2), Packed) == (backend == "compiled")
    with pytest.raises(DomainError, match="acos"):
        at("1/2")
    assert isinstance(at(1), Packed) == (backend == "compiled") and unpacked(at(1))[0] == 1


@pytest.fixture
def traced_calls(monkeypatch):
    calls, trace_path = [], program.Routine.trace_path
    monkeypatch.setattr(
        program.Routine, "trace_path", lambda self, values: calls.append(1) or trace_path(self, values)
    )
    monkeypatch.setattr("mpsymint.compiler.backends._is_due", lambda *_: True)
    return calls


def final_states(system, steps):
    options = {"step": "0.1", "steps": steps, "every": None, "bits": 113}
    return (ms.integrate(system, "SABA2", backend=name, **options).final for name in ("auto", "gmpy2"))


def test_flows_whose_paths_multiply_do_not_load_llvm(traced_calls, monkeypatch):
    monkeypatch.setattr(program, "obstacle", lambda: pytest.fail("LLVM was loaded"))
    monkeypatch.setattr(native, "obstacle", program.obstacle)
    monkeypatch.setattr(program, "_MIN_CREDIT", 3000)  # that of a run of 6000 steps
    found, expected = final_states(particles(32), 300)
    assert found == expected and 0 < len(traced_calls) < 200


@needs_compiler
def test_paths_that_begin_to_multiply_later_end_the_tracing(traced_calls, monkeypatch):
    monkeypatch.setattr(program, "_FEW_GUARDS", 1000)  # so that the machine starts at once
    found, expected = final_states(particles(32), 600)
    assert found == expected and not found.packed and 0 < len(traced_calls) < 100


@needs_compiler
def test_a_few_branches_stay_compiled(traced_calls):
    found, expected = final_states(particles(4), 600)
    assert found == expected and found.packed
