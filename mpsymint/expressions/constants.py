"""The value of a constant formula, such as pi/4, to any number of bits."""

import functools
from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Gmpy2Context, Number, rounded_to
from mpsymint.arithmetic.exact import Exact, binary_exponent
from mpsymint.arithmetic.functions import ELEMENTARY, NOT_NEGATIVE
from mpsymint.errors import InputError, listed, warn
from mpsymint.expressions.nodes import Expression, walk
from mpsymint.expressions.printing import text_of
from mpsymint.limits import MAX_DECIDING_BITS

_SPARE_BITS = 1000  # so that the ball's midpoint is rounded as the constant itself would be


@functools.lru_cache(maxsize=1024)
def constant_value(node: Expression, bits: int) -> Exact:
    """Return a rational as it is, and any other constant with a relative error below 2**−bits.

    A constant that cannot be told from zero, such as sqrt(2)^2 − 2, is taken as zero. `check_constants` says
    so.
    """
    if node.operation == "number":
        return node.value
    from mpsymint.arithmetic.balls import midpoint  # flint is slow to import
    from mpsymint.expressions.enclosures import enclosure

    found = enclosure(node, bits + _SPARE_BITS)
    return mpq(0) if found.is_zero else rounded_to(midpoint(found.ball), bits + 2)


def rounded_constant(ctx: Context, node: Expression) -> Number:
    """Return a constant formula's value in a context, however much cancels in it."""
    return ctx.round(constant_value(node, ctx.bits + 8))


class TrueConstants(Gmpy2Context):
    """A context in which an `Evaluator` has right constants."""

    constant = rounded_constant


def check_constants(roots: Sequence[Expression]) -> None:
    """Refuse any constant in these formulas that cannot be decided, and warn of what is assumed."""
    largest = [x for x in walk(roots, lambda x: () if x.is_constant else x.operands) if x.is_constant]
    if all(x.operation == "number" for x in largest):
        return
    from mpsymint.expressions.enclosures import enclosure

    found = (enclosure(x, 64).doubtful for x in largest)
    if not (doubtful := list(dict.fromkeys(filter(None, found)))):
        return
    with_edge = [name for name, g in ELEMENTARY.items() if g.domain and g.domain[1] == NOT_NEGATIVE]
    claims = listed(
        f"{text_of(x.operands[0])} as ±1" if x.operation in with_edge else f"{text_of(x)} as zero"
        for x in doubtful
    )
    # A variable may stand between the two factors of a product, so that no one ball shows its size.
    for x in largest:
        if (value := constant_value(x, 64)) and abs(binary_exponent(value)) > MAX_DECIDING_BITS // 4:
            raise InputError(f"it is not safe to take the constant {claims} beside {text_of(x)}: simplify it")
    warn(f"taking the constant {claims}, since thousands of digits show no difference")
