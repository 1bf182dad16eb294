"""Operands that try rounding hardest, and each operation's result from the machine and from its two peers."""

import operator

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import to_exact
from mpsymint.compiler.functions import Compiler
from mpsymint.compiler.registers import unpacked

WIDTHS = [
    8,
    24,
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
    181,
    182,
    192,
    256,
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
    "float": lambda ctx, x, y: ctx.from_float(ctx.to_float(x)),
}
BATCH = 100


def _mantissa(rng, bits):
    length = rng.choice([bits, bits, bits, bits // 2, bits // 2 + 1, rng.randint(1, bits)])
    kind, top = rng.randrange(6), 1 << length - 1
    if kind == 0:
        return top | 1 << rng.randrange(length) | 1
    if kind == 1:
        return 2 * top - 1 - (1 << rng.randrange(length)) // 2
    return top | rng.getrandbits(length)


def pair(rng, bits, name):
    """Short mantissas make ties, and near neighbours cancel."""
    ctx = context(bits)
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
    """The cases that differ from gmpy2, the sign of zero included, or from mpmath, which has no such sign."""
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
