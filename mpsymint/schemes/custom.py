"""A user's own coefficients."""

import functools
from collections.abc import Iterable, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.errors import InputError, shown, warn
from mpsymint.lie.propositions import double_bracket_coefficient
from mpsymint.lie.words import lowest_power
from mpsymint.limits import MAX_STAGES
from mpsymint.schemes.scheme import CORRECTORS, Scheme, Stage, alternate, with_corrector

_CONSISTENT = mpq(1, 10**12)
_HIGHEST_ORDER = 12


class Custom(Scheme):
    """Exactly the weights given, with no check. `checked` is the way in for users' numbers."""

    def __init__(self, stages: Iterable[tuple[str, Exact]], name: str = "custom") -> None:
        self._given = tuple(Stage(*stage) for stage in stages)
        self.name = name

    @functools.cached_property
    def order(self) -> int:
        order = lowest_power(self._given, context(512), self.negligible(448), _HIGHEST_ORDER + 1)
        if order is None:
            raise InputError(f"the order of {self.name} is above {_HIGHEST_ORDER}: build it with compose")
        return order

    @property
    def recipe(self) -> str:
        return " ".join(f"{flow}={exact_text(weight)}" for flow, weight in self._given)

    @property
    def rounding(self) -> Exact:
        """Long weights are taken as rounded ones."""
        rounded = [weight.denominator for _, weight in self._given if weight.denominator > 10**9]
        return mpq(100, min(rounded)) if rounded else mpq(0)

    def _compute(self, bits: int) -> tuple[Stage, ...]:
        return self._given


def checked(stages: Sequence[tuple[str, ExactLike]], name: str = "custom") -> Custom:
    """A scheme from (flow, weight) pairs, if it is consistent: Σ c = Σ d = 1 (§2)."""
    if len(stages) > MAX_STAGES:
        raise InputError(f"a scheme may have at most {MAX_STAGES:,} stages")
    for flow, _ in stages:
        if flow not in ("A", "B", *CORRECTORS):
            raise InputError(f"a stage is A (drift), B (kick) or C (corrector), not {shown(flow)}")
    weights = [(flow, exact(weight, "a coefficient")) for flow, weight in stages]
    for flow, what in (("A", "drifts c"), ("B", "kicks d")):
        excess = sum((weight for kind, weight in weights if kind == flow), mpq(-1))
        if abs(excess) > _CONSISTENT:
            raise InputError(
                f"the {what} must sum to 1, but are off by {scientific(excess, 3)}: "
                "list the whole step, not half of it, with at least 13 digits or as fractions"
            )
        if excess:
            warn(f"the {what} sum to 1 only within {scientific(abs(excess), 2)}; they are used as given")
    return Custom([stage for stage in weights if stage[1]], name)


def custom_scheme(
    c: Sequence[ExactLike],
    d: Sequence[ExactLike],
    *,
    corrector: ExactLike | bool = False,
    first: str | None = None,
    name: str = "custom",
) -> Scheme:
    """A scheme from all its drifts `c` and all its kicks `d`, in order.

    The longer list comes first. Lists of equal length start with a drift, as in §2, unless `first`
    is "B". `corrector` is the constant c of §10, or True to have it computed.

    >>> custom_scheme(["1/2", "1/2"], ["1/6", "2/3", "1/6"], corrector=True).order
    4
    """
    if not all(hasattr(weights, "__len__") and not isinstance(weights, str) for weights in (c, d)):
        raise InputError('c and d must be lists of numbers, such as ["1/2", "1/2"] and [1]')
    first = first or ("B" if len(d) > len(c) else "A")
    drifts, kicks = ([exact(weight, "a coefficient") for weight in weights] for weights in (c, d))
    outer, inner = (drifts, kicks) if first == "A" else (kicks, drifts)
    if first not in ("A", "B") or len(outer) - len(inner) not in (0, 1):
        raise InputError(
            f"{len(c)} drifts and {len(d)} kicks cannot alternate from {shown(first)}: "
            'list the whole step, and let first be "A" or "B"'
        )
    stages = alternate(first, outer, inner)
    if corrector is not False and corrector is not None:
        constant = double_bracket_coefficient(stages) if corrector is True else exact(corrector, "corrector")
        stages = with_corrector(stages, constant)
    return checked(stages, name)
