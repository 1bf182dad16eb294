"""The paper's schemes: SABAn and SBABn (§7), their correctors (§10), compositions (§11) and Forest–Ruth."""

from collections.abc import Sequence
from itertools import pairwise

import gmpy2

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import InputError
from mpsymint.lie.propositions import double_bracket_coefficient
from mpsymint.limits import MAX_INDEX, MAX_STAGES, whole_number
from mpsymint.schemes.quadrature import Rule, gauss, lobatto
from mpsymint.schemes.scheme import CORRECTORS, Scheme, Stage, alternate, with_corrector


class LaskarRobutel(Scheme):
    """The scheme with kicks at the Gauss nodes (SABAn) or at the Lobatto nodes (SBABn).

    All its weights are positive. Its remainder is O(τ^2n ε + τ²ε²), or O(τ^2n ε + τ⁴ε²) if it is `corrected`.
    A `lazy` corrector is a finite difference, as in REBOUND's SABACLn.
    """

    _flow = "C"  # for pickles from before there were lazy correctors

    def __init__(self, family: str, n: int, corrected: bool = False, lazy: bool = False) -> None:
        self.family, self.n, self._corrected = family, whole_number(n, "n", 1, MAX_INDEX), corrected
        self._flow = "L" if lazy else "C"
        self.name = f"{family}{'C' if corrected else ''}{'L' if lazy else ''}{n}"

    @property
    def order(self) -> int:
        """The classical order, which is 2, or 4 with a corrector if n is above 1."""
        return 4 if self._corrected and self.n > 1 else 2

    def _compute(self, bits: int) -> list[Stage]:
        return self.stages_at((gauss if self.family == "SABA" else lobatto)(self.n, bits))

    def stages_at(self, rule: Rule) -> list[Stage]:
        """Return the stages whose kicks have the nodes and the weights of this quadrature rule."""
        gamma, d = zip(*rule)
        if self.family == "SABA":
            stages = alternate("A", (b - a for a, b in pairwise((0, *gamma, 1))), d)
        else:
            stages = alternate("B", d, (b - a for a, b in pairwise(gamma)))
        if not self._corrected:
            return stages
        return with_corrector(stages, double_bracket_coefficient(stages), self._flow)


class Composition(Scheme):
    """A symmetric scheme S, composed with itself so that it gains two orders (§11).

    One step is S(τ′)^m S(cτ′) S(τ′)^m, with c = −(2m)^(1/(order + 1)). Here τ′ = τ/(2m + c), so that the
    whole advances by τ. The paper leaves this division out.
    """

    def __init__(self, base: Scheme, m: int) -> None:
        self.base, self.m = base, whole_number(m, "m", 1, MAX_STAGES)
        if (2 * m + 1) * len(base.stages(64)) > MAX_STAGES:
            raise InputError(f"this composition has over {MAX_STAGES:,} stages: lower m, or nest less deeply")
        if not base.symmetric:
            raise InputError(f"{base.name} is not symmetric, so composition gains nothing: use a palindrome")
        self.name = f"{base.name}:m{m}"

    @property
    def order(self) -> int:
        """The classical order, which is two more than that of the base."""
        return self.base.order + 2

    @property
    def recipe(self) -> str:
        """The recipe of the base, followed by a suffix such as ":m2"."""
        return f"{self.base.recipe}:m{self.m}"

    @property
    def rounding(self) -> Exact:
        """How far the weights of the base may miss their order conditions."""
        return self.base.rounding

    def _compute(self, bits: int) -> list[Stage]:
        ctx = context(bits)
        with ctx.active():
            c = -gmpy2.root(ctx.number(2 * self.m), self.base.order + 1)
            forward = to_exact(1 / (2 * self.m + c))
        return self.composed(self.base.stages(bits), forward)

    def composed(self, base: Sequence[Stage], forward: Exact) -> list[Stage]:
        """Return the stages, given those of the base and the length τ′/τ of a forward substep."""
        backward = 1 - 2 * self.m * forward
        # Neighbours stay apart: where B is itself split (§12.3), merging two kicks changes the map.
        return [
            Stage(flow, weight * (share**3 if flow in CORRECTORS else share))
            for share in [forward] * self.m + [backward] + [forward] * self.m
            for flow, weight in base
        ]


class ForestRuth(Scheme):
    """The fourth-order scheme of Forest and Ruth (§3), in which some stages go backward.

    `outer_flow` is the flow with which it starts and ends: "B" as in the paper, or "A".
    """

    order = 4

    def __init__(self, outer_flow: str) -> None:
        self.outer_flow = outer_flow
        self.name = "forest-ruth" if outer_flow == "B" else "forest-ruth-aba"

    def _compute(self, bits: int) -> list[Stage]:
        ctx = context(bits)
        with ctx.active():
            return self.stages_with(to_exact(1 / (2 - gmpy2.cbrt(ctx.number(2)))))

    def stages_with(self, c2: Exact) -> list[Stage]:
        """Return the stages, given their one irrational constant c₂ = 1/(2 − ∛2)."""
        d1, d2, c3 = c2 / 2, (1 - c2) / 2, 1 - 2 * c2
        return alternate(self.outer_flow, [d1, d2, d2, d1], [c2, c3, c2])
