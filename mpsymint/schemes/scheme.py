"""The base class of all schemes. A scheme is a sequence of flows, whose weights it gives to any precision."""

import functools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import DEFAULT_DIGITS, choose_bits, round_trip_digits
from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.real import Real, real, real_to_digits
from mpsymint.core.stepping import merged
from mpsymint.errors import InputError, printable
from mpsymint.lie.propositions import double_bracket_coefficient
from mpsymint.schemes.rounding import correctly_rounded

GUARD_BITS = 64
"""The extra bits to which weights are computed before they are rounded for a run."""
CORRECTORS = ("C", "L", "W")
"""The flows that are neither drifts nor kicks. `Stage` describes them."""


class Stage(NamedTuple):
    """One flow of a step, with its weight.

    The flow "A" is the drift exp(weight τ L_A), and "B" is the kick exp(weight τ L_εB). The flow "C" is the
    corrector exp(weight τ³ε² L_C), with C = {{A,B},B}. The flows "L" and "W" replace that corrector by a
    finite difference, as REBOUND's lazy corrector and WHFast's lazy kernel do.
    """

    flow: str
    weight: Exact


Parts = tuple[Sequence[Stage], Sequence[Stage], Sequence[Stage]]
"""The stages that come before a run, those of each step, and those that come after it."""


class Coefficients(NamedTuple):
    """The constants of a scheme, as `Scheme.coefficients` returns them."""

    c: tuple[Real, ...]
    """All the drifts, in order. If the scheme starts with a kick, the first of them is the paper's c₂."""
    d: tuple[Real, ...]
    """All the kicks, in order."""
    corrector: Real
    """The c of §10, which is the coefficient of τ²ε² {{A,B},B} that a corrector removes or would remove."""
    stages: tuple[tuple[str, Real], ...]
    """The whole step as pairs of a flow and its weight, in order, with the correctors included.

    The flow "A" is a drift and "B" is a kick, each for the weight times the step τ. "C" is the corrector,
    which is the flow of ε²{{A,B},B} for the weight times τ³. "L" and "W" replace that corrector by a finite
    difference of kicks, as REBOUND's lazy corrector and WHFast's lazy kernel do.
    """


class Scheme(ABC):
    """A splitting scheme for H = A + εB, whose step is a sequence of drifts under A and kicks under εB.

    Get one from `scheme`, `compose` or `custom_scheme`. Two schemes are equal if they have the same `recipe`.

    Example:
        >>> import mpsymint as ms
        >>> sabac4 = ms.scheme("SABAC4")
        >>> sabac4.name, sabac4.order, sabac4.cost, sabac4.corrected, sabac4.symmetric
        ('SABAC4', 4, 4, True, True)
    """

    name: str
    """What reports call the scheme, such as "SABA4"."""

    @property
    @abstractmethod
    def order(self) -> int:
        """The classical order. Over a fixed span, the error falls as this power of a short step."""

    @abstractmethod
    def _compute(self, bits: int) -> Iterable[Stage]:
        """Return the stages of one step, with weights that are right to nearly `bits` bits."""

    def stages(self, bits: int) -> tuple[Stage, ...]:
        """Return the flow and the rational weight of each stage of one step, for use at `bits` bits.

        The weights are right to many more bits than that, so that rounding them is the only error.
        """
        return _cached_stages(self, bits + GUARD_BITS)

    def parts(self, bits: int) -> Parts:
        """Return the stages that come before a run, those of each step, and those that come after it."""
        return (), self.stages(bits), ()

    def negligible(self, bits: int) -> Exact:
        """Return the size below which a sum that is made from `stages(bits)` counts as zero."""
        return max(mpq(2) ** -bits, self.rounding)

    @property
    def rounding(self) -> Exact:
        """How far the weights may miss their order conditions, if they were given as rounded decimals."""
        return mpq(0)

    @property
    def recipe(self) -> str:
        """The text from which `scheme` makes this scheme again. For a built-in scheme it is the name."""
        return self.name

    @property
    def corrected(self) -> bool:
        """Whether each step applies the corrector of the paper's §10, or a lazy form of it."""
        return any(stage.flow in CORRECTORS for stage in self.stages(64))

    @property
    def lazy(self) -> bool:
        """Whether the corrector is replaced by a finite difference of kicks, as REBOUND's lazy ones are."""
        return any(stage.flow in ("L", "W") for stage in self.stages(64))

    @property
    def symmetric(self) -> bool:
        """Whether the step is its own mirror image, as `compose` requires."""
        stages, negligible = self.stages(64), self.negligible(64)
        mirrored = zip(stages, reversed(stages))
        return all(a.flow == b.flow and abs(a.weight - b.weight) <= negligible for a, b in mirrored)

    @property
    def cost(self) -> int:
        """The number of kicks in a step, without correctors, which is the n of the paper's τ′ = τ/n (§8).

        A kick that ends one step and the kick that starts the next count as one.
        """
        return len(_without_correctors(self.parts(64)[1])) // 2

    def coefficients(
        self, *, digits: int | None = None, bits: int | None = None, low: bool = False
    ) -> Coefficients:
        """Return the drifts, kicks and corrector as `Coefficients`, as in the paper's Tables I and II.

        The lists cover the whole step, where the tables stop at its middle. For a scheme with an output
        corrector they describe a single step with that corrector around it.

        Args:
            digits: The decimal digits to give. The default is 50.
            bits: Round each number once, to the nearest binary number of this many bits, in place of
                `digits`. With 53, `float` of it is the nearest double. It prints with enough digits to read
                back as the same number.
            low: With `bits`, return the low parts instead: what that rounding leaves out, itself rounded to
                `bits`. A number and its low part together hold twice the bits.

        Example:
            >>> import mpsymint as ms
            >>> saba2 = ms.scheme("SABA2")
            >>> saba2.coefficients(digits=30).c[0]
            mpf('0.211324865405187117745425609749')
            >>> high, low = saba2.coefficients(bits=53), saba2.coefficients(bits=53, low=True)
            >>> float(high.c[0]).hex(), float(low.c[0]).hex()
            ('0x1.b0cb174df99c7p-3', '0x1.96f383f0da827p-57')
        """
        precision = choose_bits(digits, bits)
        if bits is not None:
            rounded = correctly_rounded(self._constants, precision, low)
            numbers = [real(value, precision, round_trip_digits(precision)) for value in rounded]
        elif low:
            raise InputError("a low part is what rounding to some bits leaves out: give bits, such as 53")
        else:
            shown = DEFAULT_DIGITS if digits is None else int(digits)
            numbers = [real_to_digits(value, shown) for value in self._constants(precision + 32)]
        flows = [flow for flow, _ in merged(self.stages(64))]
        plain = list(zip((flow for flow, _ in _without_correctors(self.stages(64))), numbers[len(flows) :]))
        return Coefficients(
            c=tuple(weight for flow, weight in plain if flow == "A"),
            d=tuple(weight for flow, weight in plain if flow == "B"),
            corrector=numbers[-1],
            stages=tuple(zip(flows, numbers)),
        )

    def _constants(self, bits: int) -> list[Exact]:
        """Return the weights of all stages, then those without correctors, then the corrector constant."""
        stages = merged(self.stages(bits))
        constant = corrector_constant(stages)
        weights = [weight for _, weight in stages + _without_correctors(stages)]
        return [*weights, constant if abs(constant) > self.negligible(bits) else mpq(0)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheme) and self.recipe == other.recipe

    def __hash__(self) -> int:
        return hash(self.recipe)

    def __repr__(self) -> str:
        return printable(f"<Scheme {self.name}>")


@functools.lru_cache(maxsize=256)
def _cached_stages(scheme: Scheme, bits: int) -> tuple[Stage, ...]:
    """Compute and cache what `Scheme.stages` returns."""
    return tuple(scheme._compute(bits))  # noqa: SLF001 (this is `Scheme.stages`, cached across equal schemes)


def stage_symbols(flows: Sequence[str]) -> list[str]:
    """Return the paper's symbol for each stage of a step, and the flow's own letter for a corrector.

    The paper writes every step as c1, d1, c2, d2, and so on. One that starts with a kick has no c1.

    >>> stage_symbols("ABA"), stage_symbols("CBABC")
    (['c1', 'd1', 'c2'], ['C', 'd1', 'c2', 'd2', 'C'])
    """
    counts = Counter(A=int(next(flow for flow in flows if flow not in CORRECTORS) == "B"))
    symbols = []
    for flow in flows:
        counts[flow] += 1
        symbols.append(flow if flow in CORRECTORS else f"{'c' if flow == 'A' else 'd'}{counts[flow]}")
    return symbols


def _without_correctors(stages: Iterable[tuple[str, Exact]]) -> list[tuple[str, Exact]]:
    """Return the drifts and the kicks alone, with neighbours merged."""
    return merged(stage for stage in stages if stage[0] not in CORRECTORS)


def corrector_constant(stages: list[tuple[str, Exact]]) -> Exact:
    """Return the constant c of §10 that merged stages apply at their ends, or else the one they need."""
    plain = _without_correctors(stages)
    if stages[0][0] in CORRECTORS and len(stages) == len(plain) + 2:
        return -2 * stages[0][1]
    return double_bracket_coefficient(plain)


def alternate(outer_flow: str, outer: Iterable[Exact], inner: Iterable[Exact]) -> list[Stage]:
    """Return stages that take the weights `outer` and `inner` in turn, starting with `outer_flow`."""
    inner_flow = "B" if outer_flow == "A" else "A"
    between = iter(inner)
    stages = []
    for weight in outer:
        stages.append(Stage(outer_flow, weight))
        if (following := next(between, None)) is not None:
            stages.append(Stage(inner_flow, following))
    return stages


def with_corrector(stages: list[Stage], c: Exact, flow: str = "C") -> list[Stage]:
    """Return the stages with the corrector exp(−τ³ε² c/2 L_C) before and after them (§10).

    The paper misprints τ³ε² as τ.
    """
    half = Stage(flow, -c / 2)
    return [half, *stages, half]
