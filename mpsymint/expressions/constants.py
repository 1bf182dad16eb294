"""The value of a constant formula, such as pi/4, to any number of bits."""

import functools

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import InputError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression, walk
from mpsymint.expressions.printing import text_of

_SPARE_BITS = 1000


@functools.lru_cache(maxsize=1024)
def constant_value(node: Expression, bits: int) -> Exact:
    """Return a rational as it is, and any other constant with a relative error below 2**−bits.

    The formula may cancel, so it is evaluated at two far higher precisions. A value that keeps shrinking as
    the precision rises, such as that of sqrt(2)^2 − 2, is taken to be zero.
    """
    if node.operation == "number":
        return node.value
    rationals = [part.value for part in walk([node]) if part.operation == "number"]
    longest = max((max(abs(x.numerator), x.denominator).bit_length() for x in rationals), default=0)
    values = []
    for spare in (_SPARE_BITS, 2 * _SPARE_BITS):
        ctx = context(bits + 2 * longest + spare)
        with ctx.active():
            values.append(to_exact(Evaluator([node], [], ctx)([])[0]))
    rough, fine = values
    if abs(rough - fine) * 2**bits <= abs(fine):
        return to_exact(context(bits + 2).round(fine))
    if not rough or abs(fine) * 2 ** (_SPARE_BITS // 4) < abs(rough):
        return mpq(0)
    raise InputError(f"the constant {text_of(node)} loses too many digits to cancellation: simplify it")
