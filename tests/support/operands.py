"""Operands that are hard to round, and comparisons of the compiled operations with gmpy2 and mpmath."""

import ctypes
import operator

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import to_exact
from mpsymint.compiler.assembly import FunctionBody
from mpsymint.compiler.functions import Compiler
from mpsymint.compiler.kernels import kernels, shared_source
from mpsymint.compiler.native import Module
from mpsymint.compiler.registers import Format, unpacked

WIDTHS = [
    8,
    24,
    49,
    50,
    52,
    53,
    54,
    63,
    64,
    65,
    113,
    117,
    118,
    127,
    128,
    129,
    177,
    181,
    182,
    192,
    256,
    305,
    309,
    437,
    438,
    1024,
    1200,
]
OPERATIONS = {
    "add": lambda ctx, x, y: x + y,
    "sub": lambda ctx, x, y: x - y,
    "mul": lambda ctx, x, y: x * y,
    "div": lambda ctx, x, y: x / y,
    "sqrt": lambda ctx, x, y: ctx.sqrt(abs(x)),
    "sin": lambda ctx, x, y: ctx.sin(x),
    "cos": lambda ctx, x, y: ctx.cos(x),
    "float": lambda ctx, x, y: ctx.from_float(ctx.to_float(x)),
}
BATCH = 100


def _mantissa(rng, bits):
    """Return a random mantissa, which is often short, or nearly all zeros or all ones."""
    length = rng.choice([bits, bits, bits, bits // 2, bits // 2 + 1, rng.randint(1, bits)])
    kind, top = rng.randrange(6), 1 << length - 1
    if kind == 0:
        return top | 1 << rng.randrange(length) | 1
    if kind == 1:
        return 2 * top - 1 - (1 << rng.randrange(length)) // 2
    return top | rng.getrandbits(length)


def _angle(rng, bits, name):
    """Return an angle, often near a multiple of π/2 or of π/2048, or with a result near a power of two."""
    wide, kind = gmpy2.context(precision=bits + 100), rng.randrange(5)
    if kind < 2:
        turns = mpq(rng.getrandbits(rng.randint(1, 44)), [2, 2048][kind])
        return to_exact(wide.const_pi()) * turns + mpq(rng.randint(-9, 9), 2 ** rng.randrange(bits + 9))
    if kind == 2:
        result = (1 - mpq(rng.randrange(9), 2 ** rng.randint(4, bits))) / 2 ** rng.choice(
            [0, 1, 1, 5, 19, 20]
        )
        return to_exact((wide.asin if name == "sin" else wide.acos)(context(bits + 100).round(result)))
    mantissa = _mantissa(rng, bits)
    return mantissa * mpq(2) ** (rng.randint(-12, 35) - mantissa.bit_length())


def pair(rng, bits, name):
    """Return two operands for the named operation, which often give a tie or cancel each other."""
    ctx = context(bits)
    if name in ("sin", "cos"):
        return ctx.round(_angle(rng, bits, name) * rng.choice([1, -1])), ctx.one
    x, y = (mpq(m, 1 << m.bit_length()) for m in (_mantissa(rng, bits), _mantissa(rng, bits)))
    kind = rng.randrange(8)
    if kind == 0:
        y = x + y * rng.choice([0, 1, -1]) / 2 ** rng.randint(1, bits)
    elif kind == 1:
        x = x * x if name == "sqrt" else x * y
    elif kind == 2:
        y /= 2 ** max(0, bits + rng.randint(-3, 2))
    elif kind < 6:
        y /= 2 ** rng.randrange(rng.choice([3, 70, bits + 70]))
    scale = mpq(2) ** rng.randint(-40, 40)
    x, y = (ctx.round(number * scale * (rng.random() > 0.02)) for number in rng.sample([x, y], 2))
    with ctx.active():
        return tuple(
            rng.choice([operator.pos, operator.neg])(n) for n in (x, y if y or name != "div" else ctx.one)
        )


def mismatches(rng, bits, name, batches):
    """Return the operands for which the machine's result differs from gmpy2's or from mpmath's.

    The sign of a zero is compared with gmpy2's too.
    """
    operation, compiler, fast, slow = OPERATIONS[name], Compiler(bits), context(bits), context(bits, "mpmath")
    compiled = compiler.function(lambda pairs: [operation(compiler.ctx, x, y) for x, y in pairs])
    found = []
    for _ in range(batches):
        pairs = [pair(rng, bits, name) for _ in range(BATCH)]
        for (x, y), ours in zip(pairs, unpacked(compiled(pairs)), strict=True):
            with fast.active():
                theirs = operation(fast, x, y)
            defined = operation(slow, slow.round(to_exact(x)), slow.round(to_exact(y)))
            same_sign = gmpy2.is_signed(ours) == gmpy2.is_signed(theirs)
            if not (same_sign and to_exact(ours) == to_exact(theirs) == to_exact(defined)):
                found.append((x, y))
    return found


def sine_survey(bits, count):
    """Return how many sines our kernel leaves to MPFR, and how many of the others differ from MPFR's.

    It all runs in machine code, since a bound that is a little too small shows only once in 100,000 cases.
    The angles are at random, from 1/256 to 2**23.
    """
    number, body = Format(bits), FunctionBody("i64 @survey(ptr %x, ptr %ours, ptr %theirs, i64 %count)")
    x, ours, theirs = body.named("ptr", "%x", "%ours", "%theirs")
    seed, tally = body.variable(body.integer(bits)), body.variable(body.integer(0))

    def random_word():
        seed.store(state := seed.load() * 6364136223846793005 + 1442695040888963407)
        return state ^ state >> 32

    with body.loop(body.named("i64", "%count")[0]):
        x.store((random_word() & 31) - 8)
        x.at(1).store(random_word().op("ashr", 63))
        for k in range(number.limbs):
            mask = (2**number.width - 2 ** (number.width - bits) >> 64 * k) % 2**64
            x.at(2 + k).store(random_word() & mask | (k == number.limbs - 1) << 63)
        is_given = body.call("i1", "sin", ours, x, x)
        body.call("i1", "sin_by_mpfr", theirs, x, x)
        whole = f"i{8 * number.size}"
        is_wrong = is_given & ours.load(whole).test("ne", theirs.load(whole))
        tally.store(tally.load() + is_wrong.to(64) + ((is_given ^ 1).to(64) << 32))
    body.ret(tally.load())
    own = kernels(number)
    module = Module("\n".join([*shared_source(number), own["sin"], own["sin_by_mpfr"], str(body)]))
    rooms = [ctypes.create_string_buffer(number.size) for _ in range(3)]
    return divmod(module.function("survey", 4)(*map(ctypes.addressof, rooms), count), 2**32)
