"""Output correctors (Wisdom, Holman and Touma 1996), and the kernels that go with them.

Such a corrector is a change of variables P around the whole run: n steps are P, the kernel n times, and
P⁻¹. It is not the corrector of §10. All are built from Z(a, b) = A(a) B(−b) A(−2a) B(b) A(a).
"""

import functools
import math
from collections.abc import Iterable, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import InputError
from mpsymint.lie.propositions import linear_coefficient
from mpsymint.lie.words import lowest_power
from mpsymint.limits import MAX_CORRECTOR_ORDER, whole_number
from mpsymint.schemes.conditions import solve
from mpsymint.schemes.scheme import GUARD_BITS, Scheme, Stage, merged

# Rein, Tamayo and Brown (2019). REBOUND 4 shifts body 0 in its lazy kick, and REBOUND 5 does not.
KERNELS = {
    "modified-kick": "A=1/2 B=1 C=-1/24 A=1/2",
    "lazy-kick": "A=1/2 B=1 W=-1/24 A=1/2",
    "lazy-kick-4": "A=1/2 B=1 L=-1/24 A=1/2",
    "composition-kernel": "A=5/8 B=-1/6 A=-1/4 B=1/6 A=1/8 B=1 A=-1/8 B=-1/6 A=1/4 B=1/6 A=3/8",
}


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


def _product(factors: Iterable[Sequence[tuple[str, Exact]]]) -> list[Stage]:
    return [Stage(*stage) for stage in merged(stage for factor in factors for stage in factor) if stage[1]]


def _z(a: Exact, b: Exact) -> list[tuple[str, Exact]]:
    return [("A", a), ("B", -b), ("A", -2 * a), ("B", b), ("A", a)]


def _root(square: Exact, bits: int) -> Exact:
    ctx = context(bits)
    with ctx.active():
        return to_exact(ctx.sqrt(ctx.round(square)))


class Processed(Scheme):
    def __init__(self, kernel: Scheme, suffix: str) -> None:
        self.kernel, self._suffix, self.name = kernel, suffix, f"{kernel.name}:{suffix}"

    def _before(self, bits: int) -> list[Stage]:
        return []

    def _after(self, before: list[Stage]) -> list[Stage]:
        return inverse(before)

    def parts(self, bits: int) -> tuple[Sequence[Stage], Sequence[Stage], Sequence[Stage]]:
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
def _parts(scheme: Processed, bits: int) -> tuple[Sequence[Stage], Sequence[Stage], Sequence[Stage]]:
    first, each, last = scheme.kernel.parts(bits)
    before = scheme._before(bits + GUARD_BITS)  # noqa: SLF001 (this is `Processed.parts`, cached across equal schemes)
    return _product([first, before]), each, _product([scheme._after(before), last])  # noqa: SLF001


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

    def _before(self, bits: int) -> list[Stage]:
        """a_k = k√(7/40), and 4 Σ b_k a_k^p/p! cancels the coefficient of τ^(p+1) ε, for odd p."""
        count, wide = self._count, bits + 16 * self._count
        a = [k * _root(mpq(7, 40), wide) for k in range(1, count + 1)]
        ctx, stages = context(wide), self.kernel.stages(wide)
        with ctx.active():
            rows = [
                [ctx.round(4 * a_k**p / math.factorial(p)) for a_k in a]
                + [-linear_coefficient(stages, p + 1, ctx)]
                for p in range(1, 2 * count, 2)
            ]
            pairs = list(zip(a, map(to_exact, solve(rows))))
        factors = [_z(-a_k, -b_k) for a_k, b_k in reversed(pairs)] + [_z(*pair) for pair in pairs]
        return _product(factors[::-1] if count == 1 else factors)


class Mercury(Processed):
    """The corrector of MERCURY's MVS (Chambers 1999), which is made for SBAB1."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "mercury")

    def _before(self, bits: int) -> list[Stage]:
        root = _root(mpq(10), bits)
        return inverse(_product([_z(3 * root / 10, -root / 72), _z(root / 5, root / 24)]))


class SecondCorrector(Processed):
    """WHFast's `corrector2`, for the terms in ε². It is undone with the opposite step, which is no inverse."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "cc")

    def _before(self, bits: int) -> list[Stage]:
        def u(a: Exact, b: Exact) -> list[tuple[str, Exact]]:
            kicks = [(a, b), (-a, -b), (a, -b), (-a, b)]
            return [("A", a), *(s for x, y in kicks for s in (("A", x), ("B", y), ("A", -x))), ("A", -a)]

        b = _root(mpq(7, 5760), bits)
        return _product([u(mpq(1, 2), b), u(mpq(-1, 2), b)])

    def _after(self, before: list[Stage]) -> list[Stage]:
        return [Stage(flow, -weight) for flow, weight in before]


class EachStep(Processed):
    """The correctors around every step, as with WHFast's safe_mode. Only after `corrector2` does it show."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "safe")

    def parts(self, bits: int) -> tuple[Sequence[Stage], Sequence[Stage], Sequence[Stage]]:
        return (), self.kernel.stages(bits), ()


class Resumed(Processed):
    """The run goes on from where it was before its output was made."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "resumed")

    def parts(self, bits: int) -> tuple[Sequence[Stage], Sequence[Stage], Sequence[Stage]]:
        _, each, after = self.kernel.parts(bits)
        return inverse(after), each, after
