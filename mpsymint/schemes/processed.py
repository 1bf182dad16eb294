"""Output correctors (Wisdom, Holman and Touma 1996), and the kernels that go with them.

An output corrector is a change of variables P around the whole run. A run of n steps applies P, then n times
a step that is called the *kernel*, and then P⁻¹. It is not the corrector of §10, which acts in every step.
Most are built from the sequence Z(a, b) = A(a) B(−b) A(−2a) B(b) A(a).
"""

import functools
import math
from abc import abstractmethod
from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.core.stepping import merged
from mpsymint.errors import InputError
from mpsymint.lie.propositions import linear_coefficient
from mpsymint.lie.words import lowest_power
from mpsymint.limits import MAX_CORRECTOR_ORDER, whole_number
from mpsymint.schemes.conditions import solve
from mpsymint.schemes.scheme import GUARD_BITS, Parts, Scheme, Stage

# These are from Rein, Tamayo and Brown (2019). There are two lazy kicks, because that of REBOUND 4 shifts the
# first body too, and that of REBOUND 5 does not.
KERNELS = {
    "modified-kick": "A=1/2 B=1 C=-1/24 A=1/2",
    "lazy-kick": "A=1/2 B=1 W=-1/24 A=1/2",
    "lazy-kick-4": "A=1/2 B=1 L=-1/24 A=1/2",
    "composition-kernel": "A=5/8 B=-1/6 A=-1/4 B=1/6 A=1/8 B=1 A=-1/8 B=-1/6 A=1/4 B=1/6 A=3/8",
}
_SPARE_BITS = 1024  # many digits cancel in the weights of the correctors of highest order


class Kernel(Scheme):
    """One of WHFast's kernels. With an output corrector, its remainder has no term in τ²ε²."""

    order = 2  # without an output corrector

    def __init__(self, name: str) -> None:
        self.name = name

    @property
    def symmetric(self) -> bool:
        """Whether the step is its own mirror image. A kick and its corrector count as one stage."""
        return self.corrected

    def _compute(self, bits: int) -> list[Stage]:
        return [Stage(stage[0], mpq(stage[2:])) for stage in KERNELS[self.name].split()]


def inverse(stages: Sequence[Stage]) -> list[Stage]:
    """Return the stages that undo these."""
    return [Stage(flow, -weight) for flow, weight in reversed(stages)]


def _z(a: Number, b: Number) -> list[Stage]:
    """Return the stages of Z(a, b)."""
    return [Stage("A", a), Stage("B", -b), Stage("A", -2 * a), Stage("B", b), Stage("A", a)]


class Processed(Scheme):
    """A scheme with stages before its first step and after its last. Each step is that of its `kernel`."""

    def __init__(self, kernel: Scheme, suffix: str) -> None:
        self.kernel, self._suffix, self.name = kernel, suffix, f"{kernel.name}:{suffix}"

    @abstractmethod
    def around(self, kernel: Parts, ctx: Context) -> Parts:
        """Return this scheme's three parts, given those of its kernel.

        The arithmetic is that of `ctx`, so that a proof can compute the same weights with balls.
        """

    def parts(self, bits: int) -> Parts:
        """Return the stages that come before a run, those of each step, and those that come after it."""
        return _parts(self, bits)

    def _compute(self, bits: int) -> list[Stage]:
        return [stage for part in self.parts(bits - GUARD_BITS) for stage in part]

    @functools.cached_property
    def order(self) -> int:
        """The classical order, which is found from the remainder, and is at most the kernel's plus two."""
        most = self.kernel.order + 2
        return lowest_power(self.stages(256), context(320), self.negligible(192), most + 1) or most

    @property
    def symmetric(self) -> bool:
        """False, since such a scheme cannot be composed or corrected again."""
        return False

    @property
    def recipe(self) -> str:
        """The recipe of the kernel, followed by a suffix such as ":c11"."""
        return f"{self.kernel.recipe}:{self._suffix}"

    @property
    def rounding(self) -> Exact:
        """How far the weights of the kernel may miss their order conditions."""
        return self.kernel.rounding


@functools.lru_cache(maxsize=64)
def _parts(scheme: Processed, bits: int) -> Parts:
    """Compute and cache what `Processed.parts` returns."""
    ctx = context(bits + GUARD_BITS + _SPARE_BITS)
    with ctx.active():
        parts = scheme.around(scheme.kernel.parts(ctx.bits), ctx)
    before, each, after = ([Stage(flow, to_exact(weight)) for flow, weight in part] for part in parts)
    return _shortened(before), each, _shortened(after)


def _shortened(stages: Sequence[Stage]) -> list[Stage]:
    """Merge neighbours of the same flow, and drop the stages whose weight is zero."""
    return [Stage(flow, weight) for flow, weight in merged(stages) if weight]


def _inside(kernel: Parts, before: Sequence[Stage], after: Sequence[Stage]) -> Parts:
    """Return the kernel's parts with more stages just before its steps and just after them."""
    return [*kernel[0], *before], kernel[1], [*after, *kernel[2]]


class Corrected(Processed):
    """A kernel inside WHFast's output corrector of order 2n + 1 (Wisdom 2006).

    The corrector removes the terms from τ²ε to τ²ⁿε.
    """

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
        """Return the parts, with a corrector that is a product of the sequences Z(±a_k, ±b_k).

        Here a_k = kα with α² = 7/40. The b_k are such that 4 Σ b_k a_k^p/p! cancels the kernel's coefficient
        of τ^(p+1) ε for each odd p below 2n.
        """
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
    """A kernel inside the output corrector of MERCURY's MVS (Chambers 1999), which is made for SBAB1."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "mercury")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        """Return the parts, with a corrector of two sequences Z whose weights are fixed."""
        root = ctx.sqrt(ctx.round(mpq(10)))
        after = _z(3 * root / 10, -root / 72) + _z(root / 5, root / 24)
        return _inside(kernel, inverse(after), after)


class SecondCorrector(Processed):
    """A kernel inside WHFast's `corrector2`, which acts on the terms in ε².

    WHFast undoes it with the same stages and the opposite step. That is not its exact inverse, and neither is
    what is done here.
    """

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "cc")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        """Return the parts, with the second corrector inside any that the kernel has."""
        b = ctx.sqrt(ctx.round(mpq(7, 5760)))

        def u(a: Exact) -> list[Stage]:
            kicks = [(a, b), (-a, -b), (a, -b), (-a, b)]
            inner = (stage for x, y in kicks for stage in (Stage("A", x), Stage("B", y), Stage("A", -x)))
            return [Stage("A", a), *inner, Stage("A", -a)]

        before = u(mpq(1, 2)) + u(mpq(-1, 2))
        return _inside(kernel, before, [Stage(flow, -weight) for flow, weight in before])


class EachStep(Processed):
    """A scheme whose output correctors are applied around every step, as with WHFast's `safe_mode`.

    This changes the map only if the scheme has `corrector2`, since the others are undone exactly.
    """

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "safe")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        """Return the parts, with all the stages moved into the step."""
        return (), [stage for part in kernel for stage in part], ()


class Resumed(Processed):
    """A scheme that starts from one of its own outputs.

    It undoes the output's corrector exactly, and so goes on from the state that the run itself held.
    """

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "resumed")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        """Return the parts, which start with the inverse of the kernel's last part."""
        _, each, after = kernel
        return inverse(after), each, after
