"""Small random flows, and the bits or errors that each backend gives for them."""

import copy
import math
from fractions import Fraction

import gmpy2
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.context import FUNCTIONS
from mpsymint.arithmetic.duals import DualContext
from mpsymint.compiler.backends import BackendRunner
from mpsymint.compiler.registers import leaves, unpacked

NAMES = {"copy": copy, "math": math, "Fraction": Fraction, "mpq": mpq}
CONSTANTS = (
    *("0", "1", "-1", "2", "3", "-2", "-3", "17", "2**70 + 1", "10**12", "-10**12", "2**29", "True"),
    *("0.0", "-0.0", "0.5", "-0.5", "1.5", "-1.5", "2.0", "3.0", "0.25", "0.1", "1e-300"),
    *("Fraction(0)", "Fraction(1, 3)", "Fraction(-3, 2)", "mpq(2, 7)", "mpq(3)"),
)
LEAVES = ("x", "y", "x", "y", "-x", "-y", "ctx.pi", "ctx.number(2)", "ctx.number(-3)", "ctx.number('0.1')")
FORMS = (
    *(f"{{a}} {sign} {{b}}" for sign in ("+", "-", "*", "/", "**", "**")),
    *(f"{{b}} {sign} {{a}}" for sign in ("+", "-", "*", "/", "**")),
    *(f"{{a}} if {{c}} {sign} {{b}} else {{d}}" for sign in ("<", "<=", "==", "!=", ">", ">=")),
    # The sine of a vast angle takes minutes.
    *(f"ctx.{name}(min(max({{a}}, ctx.number(-10**30)), ctx.number(10**30)))" for name in ("sin", "cos")),
    *(f"ctx.{name}({{{each}}})" for name in FUNCTIONS if name not in ("sin", "cos") for each in "ab"),
    *("ctx.atan2({a}, {b})", "ctx.atan2({b}, {a})", "ctx.atan2({a}, -1)", "-{a}", "+{a}", "abs({a})"),
    *("{a} if {c} else {d}", "copy.copy({a})", "copy.deepcopy([{a}])[0]", "ctx.number({a})"),
)


def formula(rng, depth):
    """Return the text of a formula in x and y."""
    if not depth:
        return rng.choice(LEAVES)
    a, b, c, d = (f"({formula(rng, rng.randrange(depth))})" for _ in range(4))
    return rng.choice(FORMS).format(
        a=a, b=f"({rng.choice(CONSTANTS)})" if rng.random() < 0.6 else b, c=c, d=d
    )


def operand(rng, bits):
    """Return a rational, often one at which functions are exact, undefined or close to a tie."""
    unit = mpq(1, 2**bits)
    special = [0, 0, 1, 2, 3, 4, 9, mpq(1, 2), unit, 2 * unit, 1 + 2 * unit, 1 - unit, 10**12, 744261117]
    plain = mpq(rng.getrandbits(bits), 2 ** (bits - rng.randrange(-4, 5)))
    return rng.choice([1, -1]) * (mpq(rng.choice(special)) if rng.random() < 0.5 else plain)


def parts(number):
    """Return a number's sign bit, odd mantissa and exponent. As a rational, a vast one would fill memory."""
    if not number:
        return math.copysign(1, float(number)) < 0, 0, 0
    if not isinstance(number, gmpy2.mpfr):
        return number._mpf_[:3]
    mantissa, exponent = number.as_mantissa_exp()
    odd, twos = gmpy2.remove(abs(mantissa), 2)
    return mantissa < 0, odd, exponent + twos


def outcomes(text, points, bits, backend, on_duals=False):
    """Return the formula's bits, or its error, at each point."""
    flow = eval(f"lambda x, y, ctx: ({text}) * ctx.one", dict(NAMES))

    def build(builder):
        ctx = builder.ctx
        if not on_duals:
            return builder.function(lambda pair: [flow(*pair, ctx)])
        duals = DualContext(ctx)
        return builder.function(lambda pair: duals.unpaired(flow(*duals.paired(pair, pair[::-1]), duals)))

    runner, found = BackendRunner(build, bits, backend), []
    for point in points:
        pair = [runner.ctx.round(mpq(value)) for value in point]
        try:
            found.append(list(map(parts, leaves(unpacked(runner.run(lambda built, pair=pair: built(pair)))))))
        except (ArithmeticError, ValueError) as error:
            found.append((type(error), str(error)))
    return found


def disagreements(rng, bits, flows, backends):
    """Yield each formula and point at which a backend differs from gmpy2."""
    for _ in range(flows):
        text, on_duals = formula(rng, rng.randint(1, 3)), rng.random() < 0.3
        points = [(operand(rng, bits), operand(rng, bits)) for _ in range(8)]
        expected = outcomes(text, points, bits, "gmpy2", on_duals)
        for backend in backends:
            for point, wanted, found in zip(
                points, expected, outcomes(text, points, bits, backend, on_duals)
            ):
                if wanted != found:
                    yield backend, on_duals, text, point, wanted, found


def particles(count):
    """Return oscillators with unlike periods and a stiffer spring on one side: a kick with many paths."""

    def drift(state, t, ctx):
        return *(q + t * p for q, p in zip(state[:count], state[count:])), *state[count:]

    def kick(state, t, ctx):
        pairs = enumerate(zip(state[:count], state[count:]))
        return *state[:count], *(p - t * q * (k + 2) if q > 0 else p - t * q for k, (q, p) in pairs)

    state = {f"q{k}": Fraction(k + 1, 7) for k in range(count)} | {f"p{k}": k % 5 - 2 for k in range(count)}
    return ms.Splitting(state, [drift, kick])
