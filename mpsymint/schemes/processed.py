"""Output correctors (Wisdom, Holman and Touma 1996), and the kernels that go with them.

Such a corrector is a change of variables P around the whole run: n steps are P, the kernel n times, and
P⁻¹. It is not the corrector of §10. All are built from Z(a, b) = A(a) B(−b) A(−2a) B(b) A(a).
"""

import functools
import math
from abc import abstractmethod
from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import InputError
from mpsymint.lie.propositions import linear_coefficient
from mpsymint.lie.words import lowest_power
from mpsymint.limits import MAX_CORRECTOR_ORDER, whole_number
from mpsymint.schemes.conditions import solve
from mpsymint.schemes.scheme import GUARD_BITS, Parts, Scheme, Stage, merged

# Rein, Tamayo and Brown (2019). REBOUND 4 shifts body 0 in its lazy kick, and REBOUND 5 does not.
KERNELS = {
    "modified-kick": "A=1/2 B=1 C=-1/24 A=1/2",
    "lazy-kick": "A=1/2 B=1 W=-1/24 A=1/2",
    "lazy-kick-4": "A=1/2 B=1 L=-1/24 A=1/2",
    "composition-kernel": "A=5/8 B=-1/6 A=-1/4 B=1/6 A=1/8 B=1 A=-1/8 B=-1/6 A=1/4 B=1/6 A=3/8",
}
_SPARE_BITS = 1024  # for what cancels in the weights of the highest orders


class Kernel(Scheme):
    """With an output corrector, its remainder has no term in τ²ε²."""

    def __init__(self, name: str) -> None:
        self.name = name

    @property
    def order(self) -> int:
        return 2

    @property
    def symmetric(self) -> bool:
        """A kick commutes with its correction."""
        return self.corrected

    def _compute(self, bits: int) -> list[Stage]:
        return [Stage(stage[0], mpq(stage[2:])) for stage in KERNELS[self.name].split()]


def inverse(stages: Sequence[Stage]) -> list[Stage]:
    return [Stage(flow, -weight) for flow, weight in reversed(stages)]


def _z(a: Number, b: Number) -> list[Stage]:
    return [Stage("A", a), Stage("B", -b), Stage("A", -2 * a), Stage("B", b), Stage("A", a)]


class Processed(Scheme):
    def __init__(self, kernel: Scheme, suffix: str) -> None:
        self.kernel, self._suffix, self.name = kernel, suffix, f"{kernel.name}:{suffix}"

    @abstractmethod
    def around(self, kernel: Parts, ctx: Context) -> Parts:
        """Its parts, from those of its kernel, in any arithmetic."""

    def parts(self, bits: int) -> Parts:
        return _parts(self, bits)

    def _compute(self, bits: int) -> list[Stage]:
        return [stage for part in self.parts(bits - GUARD_BITS) for stage in part]

    @functools.cached_property
    def order(self) -> int:
        most = self.kernel.order + 2
        return lowest_power(self.stages(256), context(320), self.negligible(192), most + 1) or most

    @property
    def symmetric(self) -> bool:
        return False

    @property
    def recipe(self) -> str:
        return f"{self.kernel.recipe}:{self._suffix}"

    @property
    def rounding(self) -> Exact:
        return self.kernel.rounding


@functools.lru_cache(maxsize=64)
def _parts(scheme: Processed, bits: int) -> Parts:
    ctx = context(bits + GUARD_BITS + _SPARE_BITS)
    with ctx.active():
        parts = scheme.around(scheme.kernel.parts(ctx.bits), ctx)
    before, each, after = ([Stage(flow, to_exact(weight)) for flow, weight in part] for part in parts)
    return _shortened(before), each, _shortened(after)


def _shortened(stages: Sequence[Stage]) -> list[Stage]:
    return [Stage(flow, weight) for flow, weight in merged(stages) if weight]


def _inside(kernel: Parts, before: Sequence[Stage], after: Sequence[Stage]) -> Parts:
    return [*kernel[0], *before], kernel[1], [*after, *kernel[2]]


class Corrected(Processed):
    """WHFast's corrector of order 2n + 1 (Wisdom 2006), for any kernel. It removes the terms τ²ε to τ²ⁿε."""

    def __init__(self, kernel: Scheme, order: int) -> None:
        if whole_number(order, "the order of an output corrector", 3, MAX_CORRECTOR_ORDER) % 2 == 0:
            raise InputError(f"the order of an output corrector is odd: use {order - 1} or {order + 1}")
        if not (kernel.symmetric or isinstance(kernel, Kernel)):
            raise InputError(
                f"{kernel.name} is not symmetric, so an output corrector does not fit: leave it out"
            )
        super().__init__(kernel, f"c{order}")
        self._count = order // 2

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        """a_k = kα with α² = 7/40, and 4 Σ b_k a_k^p/p! cancels the coefficient of τ^(p+1) ε, for odd p."""
        square, counts = mpq(7, 40), range(1, self._count + 1)
        rows = [
            [4 * k**p * square ** (p // 2) / math.factorial(p) for k in counts]
            + [-linear_coefficient(kernel[1], p + 1, ctx)]
            for p in range(1, 2 * self._count, 2)
        ]
        alpha = ctx.sqrt(ctx.round(square))
        pairs = [(k * alpha, b_alpha / alpha) for k, b_alpha in zip(counts, solve(rows))]
        factors = [_z(-a, -b) for a, b in reversed(pairs)] + [_z(a, b) for a, b in pairs]
        before = [stage for factor in (factors[::-1] if self._count == 1 else factors) for stage in factor]
        return _inside(kernel, before, inverse(before))


class Mercury(Processed):
    """The corrector of MERCURY's MVS (Chambers 1999), which is made for SBAB1."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "mercury")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        root = ctx.sqrt(ctx.round(mpq(10)))
        after = _z(3 * root / 10, -root / 72) + _z(root / 5, root / 24)
        return _inside(kernel, inverse(after), after)


class SecondCorrector(Processed):
    """WHFast's `corrector2`, for the terms in ε². The opposite step undoes it, but is no inverse."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "cc")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        b = ctx.sqrt(ctx.round(mpq(7, 5760)))

        def u(a: Exact) -> list[Stage]:
            kicks = [(a, b), (-a, -b), (a, -b), (-a, b)]
            inner = (stage for x, y in kicks for stage in (Stage("A", x), Stage("B", y), Stage("A", -x)))
            return [Stage("A", a), *inner, Stage("A", -a)]

        before = u(mpq(1, 2)) + u(mpq(-1, 2))
        return _inside(kernel, before, [Stage(flow, -weight) for flow, weight in before])


class EachStep(Processed):
    """The correctors around every step, as with WHFast's safe_mode. Only after `corrector2` does it show."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "safe")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        return (), [stage for part in kernel for stage in part], ()


class Resumed(Processed):
    """The run goes on from where it was before its output was made."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "resumed")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        _, each, after = kernel
        return inverse(after), each, after
