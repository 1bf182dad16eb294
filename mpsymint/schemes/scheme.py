"""What a scheme is: a product of flows, whose weights can be had to any precision."""

import functools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from gmpy2 import mpq

from mpsymint.arithmetic.context import DEFAULT_DIGITS, choose_bits, round_trip_digits
from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.real import Real, real, real_to_digits
from mpsymint.errors import InputError
from mpsymint.lie.propositions import double_bracket_coefficient
from mpsymint.schemes.rounding import correctly_rounded

GUARD_BITS = 64
CORRECTORS = ("C", "L", "W")
Flow = TypeVar("Flow")


class Stage(NamedTuple):
    """exp(weight τ L_A), exp(weight τ L_εB), or exp(weight τ³ε² L_C) with C = {{A,B},B}.

    The flows L and W stand for C by a finite difference: REBOUND's lazy corrector, and WHFast's lazy kernel.
    """

    flow: str
    weight: Exact


Parts = tuple[Sequence[Stage], Sequence[Stage], Sequence[Stage]]


class Coefficients(NamedTuple):
    c: tuple[Real, ...]
    """All the drifts, in order."""
    d: tuple[Real, ...]
    """All the kicks, in order."""
    corrector: Real
    """The c of §10: the coefficient of τ²ε² {{A,B},B} that a corrector removes, or would remove."""
    stages: tuple[tuple[str, Real], ...]
    """The whole step as (flow, weight), correctors included: "A", "B", "C", or the lazy "L" or "W"."""


class Scheme(ABC):
    """A splitting scheme for H = A + εB. Get one from `scheme`, `compose` or `custom_scheme`."""

    name: str

    @property
    @abstractmethod
    def order(self) -> int:
        """The classical order: K = H + O(τ^order)."""

    @abstractmethod
    def _compute(self, bits: int) -> Iterable[Stage]:
        """The stages, good to nearly `bits` bits."""

    def stages(self, bits: int) -> tuple[Stage, ...]:
        """The stages, good to well beyond `bits`, so that rounding them is the only error."""
        return _cached_stages(self, bits + GUARD_BITS)

    def parts(self, bits: int) -> Parts:
        """The stages before a run, in each of its steps, and after it."""
        return (), self.stages(bits), ()

    def negligible(self, bits: int) -> Exact:
        """The size below which a sum made from `stages(bits)` counts as zero."""
        return max(mpq(2) ** -bits, self.rounding)

    @property
    def rounding(self) -> Exact:
        """How far the weights may miss their order conditions, if they were given rounded."""
        return mpq(0)

    @property
    def recipe(self) -> str:
        """Text from which `scheme` makes this scheme again."""
        return self.name

    @property
    def corrected(self) -> bool:
        return any(stage.flow in CORRECTORS for stage in self.stages(64))

    @property
    def lazy(self) -> bool:
        return any(stage.flow in ("L", "W") for stage in self.stages(64))

    @property
    def symmetric(self) -> bool:
        stages, negligible = self.stages(64), self.negligible(64)
        mirrored = zip(stages, reversed(stages))
        return all(a.flow == b.flow and abs(a.weight - b.weight) <= negligible for a, b in mirrored)

    @property
    def cost(self) -> int:
        """Evaluations of A and of B per step, once neighbours merge: the n of τ′ = τ/n (§8)."""
        return len(_without_correctors(self.parts(64)[1])) // 2

    def coefficients(
        self, *, digits: int | None = None, bits: int | None = None, low: bool = False
    ) -> Coefficients:
        """Return the drifts, the kicks and the corrector constant, as in the paper's Tables I and II.

        The lists cover the whole step, where the tables stop at its middle. For a scheme with an output
        corrector they describe a single step with that corrector around it.

        Args:
            digits: The decimal digits to give. The default is 50.
            bits: Round each number once, to the nearest binary number of this many bits, in place of
                `digits`. With 53, `float` of it is the nearest double. It prints with enough digits to read
                back as the same number.
            low: With `bits`, return the low parts instead: what that rounding leaves out, itself rounded to
                `bits`. A number and its low part together hold twice the bits.

        Returns:
            The lists `c` and `d`, the constant `corrector` and the whole step as `stages`, in mpmath numbers.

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
        return f"<Scheme {self.name}>"


@functools.lru_cache(maxsize=256)
def _cached_stages(scheme: Scheme, bits: int) -> tuple[Stage, ...]:
    return tuple(scheme._compute(bits))  # noqa: SLF001 (this is `Scheme.stages`, cached across equal schemes)


def merged(stages: Iterable[tuple[Flow, Exact]]) -> list[tuple[Flow, Exact]]:
    """Neighbours of the same flow as one stage."""
    result: list[tuple[Flow, Exact]] = []
    for flow, weight in stages:
        if result and result[-1][0] == flow:
            weight = weight + result.pop()[1]
        result.append((flow, weight))
    return result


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
    return merged(stage for stage in stages if stage[0] not in CORRECTORS)


def corrector_constant(stages: list[tuple[str, Exact]]) -> Exact:
    """The c of §10 that merged stages apply at their two ends, or else the one that they would need."""
    plain = _without_correctors(stages)
    if stages[0][0] in CORRECTORS and len(stages) == len(plain) + 2:
        return -2 * stages[0][1]
    return double_bracket_coefficient(plain)


def alternate(outer_flow: str, outer: Iterable[Exact], inner: Iterable[Exact]) -> list[Stage]:
    """A B A … or B A B …, starting with `outer_flow`."""
    inner_flow = "B" if outer_flow == "A" else "A"
    between = iter(inner)
    stages = []
    for weight in outer:
        stages.append(Stage(outer_flow, weight))
        if (following := next(between, None)) is not None:
            stages.append(Stage(inner_flow, following))
    return stages


def with_corrector(stages: list[Stage], c: Exact, flow: str = "C") -> list[Stage]:
    """§10: exp(−τ³ε² c/2 L_C) before and after the step. The paper misprints τ³ε² as τ."""
    half = Stage(flow, -c / 2)
    return [half, *stages, half]
