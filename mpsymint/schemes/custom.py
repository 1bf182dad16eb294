"""Schemes that are made from a user's own weights."""

import functools
from collections.abc import Callable, Iterable, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.errors import InputError, shown, warn
from mpsymint.expressions.nodes import Expression, walk
from mpsymint.expressions.sources import Formula
from mpsymint.lie.propositions import double_bracket_coefficient
from mpsymint.lie.words import lowest_power
from mpsymint.limits import MAX_STAGES
from mpsymint.schemes.scheme import CORRECTORS, Scheme, Stage, alternate
from mpsymint.schemes.weights import AnyWeight, Weight, operand_of, read_weight, value_of

_CONSISTENT = mpq(1, 10**12)
_HIGHEST_ORDER = 12
_COMPUTED = "auto"  # in a recipe, the weight −c/2 of a corrector whose c follows from the drifts and kicks


class Custom(Scheme):
    """A scheme with exactly the given weights. Users' weights come through `consistent_scheme`."""

    file: str | None = None
    """The file that the weights were read from, if there is one."""

    def __init__(self, stages: Iterable[tuple[str, AnyWeight]], name: str = "custom") -> None:
        self._given = tuple(Stage(*stage) for stage in stages)
        self.name = name

    @functools.cached_property
    def order(self) -> int:
        """The classical order, which is found by expanding the scheme's remainder."""
        order = lowest_power(self._compute(512), context(512), self.negligible(448), _HIGHEST_ORDER + 1)
        if order is None:
            raise InputError(f"the order of {self.name} is above {_HIGHEST_ORDER}: build it with compose")
        return order

    @property
    def recipe(self) -> str:
        """The stages written out, such as "A=0.5 B=1 A=0.5", which `scheme` reads back."""
        return " ".join(
            f"{flow}={weight.text if isinstance(weight, Weight) else exact_text(weight)}"
            for flow, weight in self._given
        )

    @property
    def rounding(self) -> Exact:
        """How far the weights may miss their order conditions. Long decimals are taken as rounded."""
        numbers = [weight for _, weight in self._given if not isinstance(weight, Weight)]
        typed = [x.formula for _, x in self._given if isinstance(x, Weight) and x.text != _COMPUTED]
        numbers += [node.value for node in walk(typed) if node.operation in ("number", "power")]
        rounded = [number.denominator for number in numbers if number.denominator > 10**9]
        return mpq(100, min(rounded)) if rounded else mpq(0)

    def _compute(self, bits: int) -> list[Stage]:
        return self.stages_with(lambda formula: value_of(formula, bits))

    def stages_with(self, evaluate: Callable[[Expression], Number]) -> list[Stage]:
        """Return the stages, given the function that evaluates a weight that is a formula."""
        return [Stage(flow, evaluate(x.formula) if isinstance(x, Weight) else x) for flow, x in self._given]


def consistent_scheme(stages: Sequence[tuple[str, Formula]], name: str = "custom") -> Custom:
    """Return the scheme with these flows and weights, if its drifts and its kicks each sum to 1 (§2)."""
    if len(stages) > MAX_STAGES:
        raise InputError(f"a scheme may have at most {MAX_STAGES:,} stages")
    for flow, _ in stages:
        if flow not in ("A", "B", *CORRECTORS):
            raise InputError(f"a stage is A (drift), B (kick) or C (corrector), not {shown(flow)}")
    weights = _weights_of(stages)
    for flow, what in (("A", "drifts c"), ("B", "kicks d")):
        excess = value_of(sum((operand_of(weight) for kind, weight in weights if kind == flow), mpq(-1)), 64)
        if abs(excess) > _CONSISTENT:
            raise InputError(
                f"the {what} must sum to 1, but are off by {scientific(excess, 3)}: "
                "list the whole step, not half of it, with at least 13 digits or as fractions"
            )
        if excess:
            warn(f"the {what} sum to 1 only within {scientific(abs(excess), 2)}; they are used as given")
    return Custom([stage for stage in weights if value_of(stage[1], 64)], name)


def _weights_of(stages: Sequence[tuple[str, Formula]]) -> list[tuple[str, AnyWeight]]:
    """Read the weights of these stages, and compute those of the correctors that ask for it."""
    weights = [
        (flow, None if flow in CORRECTORS and isinstance(x, str) and x == _COMPUTED else read_weight(x))
        for flow, x in stages
    ]
    if all(weight is not None for _, weight in weights):
        return weights
    half = -double_bracket_coefficient([(flow, operand_of(x)) for flow, x in weights if flow in "AB"]) / 2
    computed = Weight(_COMPUTED, half) if isinstance(half, Expression) else half
    return [(flow, computed if weight is None else weight) for flow, weight in weights]


def custom_scheme(
    c: Sequence[Formula],
    d: Sequence[Formula],
    *,
    corrector: Formula | bool = False,
    first: str | None = None,
    name: str = "custom",
) -> Scheme:
    """Return a scheme with your own drifts and kicks.

    The drifts must sum to 1, and so must the kicks. A sum that is off by up to 1e-12 gets a warning, and the
    weights are then used as they are given.

    Args:
        c: All the drifts of one step in order, and not only the first half. Give each as text such as "1/6",
            as a whole number or as a fraction, so that it is exact. A constant formula such as
            "1/2 - sqrt(3)/6" is exact too, since it is evaluated anew for each precision.
        d: All the kicks of one step in order.
        corrector: The constant c of the paper's corrector (§10), or True to have it computed. By default the
            scheme has no corrector.
        first: "A" to start with a drift, or "B" to start with a kick. By default the longer list comes first,
            and lists of equal length start with a drift.
        name: What reports call the scheme.

    Example:
        >>> import mpsymint as ms
        >>> ms.custom_scheme(["1/2", "1/2"], ["1/6", "2/3", "1/6"], corrector=True).order
        4
    """
    if not all(hasattr(weights, "__len__") and not isinstance(weights, str) for weights in (c, d)):
        raise InputError('c and d must be lists of numbers, such as ["1/2", "1/2"] and [1]')
    first = first or ("B" if len(d) > len(c) else "A")
    drifts, kicks = (list(map(read_weight, weights)) for weights in (c, d))
    outer, inner = (drifts, kicks) if first == "A" else (kicks, drifts)
    if first not in ("A", "B") or len(outer) - len(inner) not in (0, 1):
        raise InputError(
            f"{len(c)} drifts and {len(d)} kicks cannot alternate from {shown(first)}: "
            'list the whole step, and let first be "A" or "B"'
        )
    stages = alternate(first, outer, inner)
    if corrector is True:
        stages = [Stage("C", _COMPUTED), *stages, Stage("C", _COMPUTED)]
    elif corrector is not False and corrector is not None:
        constant = read_weight(corrector, "corrector")
        half = Stage("C", f"-({constant.text})/2" if isinstance(constant, Weight) else -constant / 2)
        stages = [half, *stages, half]
    return consistent_scheme(stages, name)
