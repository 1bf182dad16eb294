"""A Hamiltonian system, given by formulas."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.core.flows import Flows
from mpsymint.errors import ComputationError, InputError, listed
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression, linear_terms, names_in, total, variable
from mpsymint.expressions.parser import parse
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.systems.assignment import FixedDict
from mpsymint.systems.formulas.definitions import Definitions, Table, texts_in
from mpsymint.systems.formulas.split import Split, hamiltons_equations, separated
from mpsymint.systems.formulas.system import FormulaSystem
from mpsymint.systems.protocol import Invariant, invariant

_SAMPLES = 16
_WIDEST_GAP = 1024
"""If A and B differ by more bits than this, one of them is not felt yet, and their ratio means nothing."""


class Hamiltonian(FormulaSystem):
    """A Hamiltonian system H = A + eps·B, given by formulas.

    Hamilton's equations, the flows of A and B, the corrector {{A,B},B} and the energy are all derived for
    you. A formula is text such as `"p^2/2"`, or a SymPy expression. It may use the variables, the parameters,
    `pi` and the time `t`. If H depends on the time, the flow of A advances `t` and the flow of B sees it
    fixed.

    Args:
        A: The formula of the unperturbed part.
        B: The formula of the perturbation, or a list of its parts. Two parts are flowed as B₁(t/2) B₂(t)
            B₁(t/2) (§12.3). A list has a corrector only if its parts hold only coordinates, or only momenta.
        H: The whole Hamiltonian, in place of `A` and `B`. If it is a part in the momenta plus a part in the
            coordinates, those are A and B. Otherwise `true_flow` can solve the system, but no scheme can.
        eps: The factor that multiplies B, as a decimal or a fraction.
        coordinates: The name and the initial value of each coordinate. A value is a number, or a constant
            formula such as `"pi/4"`.
        momenta: The same for the momenta, in the order of their coordinates. The output has the coordinates
            first, and then the momenta.
        parameters: Named constants for the formulas to use, each a number or a constant formula.
        definitions: Named formulas for the others to use. Each may use those before it.
        t0: The time of the start, as a decimal or a fraction. `until` and all other times are values of t.
        name: What reports call the system.

    Raises:
        InputError: If a formula cannot be parsed, or has no value at the start.

    Example:
        >>> import mpsymint as ms
        >>> spring = ms.Hamiltonian(A="p^2/2", B="q^2/2", coordinates={"q": 1}, momenta={"p": 0})
        >>> ms.integrate(spring, "SABA1", step=1, steps=1).final["q"] == 0.5
        True
    """

    _eps_text: str | None = None
    """The formula that ε was given by, which may use parameters, or None if it has been replaced."""

    def __init__(
        self,
        *,
        A: Formula | None = None,
        B: Formula | Sequence[Formula] | None = None,
        H: Formula | None = None,
        eps: Formula = 1,
        coordinates: Table,
        momenta: Table,
        parameters: Table | None = None,
        definitions: Table | None = None,
        t0: ExactLike = 0,
        name: str = "hamiltonian",
    ) -> None:
        self.formulas = FixedDict(_formulas(A, B, H))
        """The text of each formula, by its key in a trajectory file's header."""
        variables = {
            "coordinate": texts_in(coordinates, "coordinates", "the initial"),
            "momentum": texts_in(momenta, "momenta", "the initial"),
        }
        _check_pairs(*map(list, variables.values()))
        self.definitions = known = Definitions(variables, parameters, definitions, t0)
        functions = tuple(known.expression(text, key) for key, text in self.formulas.items())
        self._eps_text = formula_text(eps, "eps")
        factor = known.constant(self._eps_text, "eps")
        if factor.operation != "number":
            raise InputError("eps must be a decimal or a fraction: move a factor such as pi into B")
        if H is not None and factor.value != 1:
            raise InputError("eps multiplies B, but only H is given: write eps into H, or give A and B")
        self.parts = functions if H is None else separated(functions[0], known.columns)
        """A, followed by the parts of B, or None if H does not separate."""
        self.eps = self._given_eps = factor.value
        self.energy = _energy(self.parts, self.eps) if self.parts else functions[0]
        field = hamiltons_equations(self.energy, known.columns)
        known.check([*functions, *field.rates])
        super().__init__(name, known.with_conditions(field, self.energy), known.start)
        if self.parts:
            self._set_clock(self.t0)

    def _set_clock(self, time: Exact) -> None:
        """Set `start_time`. The flows need the time if any part holds it, even if it cancels in their sum."""
        needs_time = self.field().depends_on_time or self._split().depends_on_time
        self.start_time = time if needs_time else None

    def _separate_parts(self) -> tuple[Expression, ...]:
        """Return A and the parts of B, or refuse if H could not be split."""
        if self.parts is None:
            raise InputError(
                f"{self.name} has no map, since its H is not a part in the momenta plus a part in the "
                "coordinates: use the truth command (true_flow in Python), or give A and B"
            )
        return self.parts

    def _split(self) -> Split:
        """Return A and the parts of εB, from which the flows are derived."""
        drift, *kicks = self._separate_parts()
        return Split(self.columns, drift, tuple(self.eps * kick for kick in kicks))

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows that are derived from A and B, or refuse if H could not be split."""
        return self._split().flows(ctx)

    def laws(self) -> Hashable:
        """Return a key made from the variables, the Hamiltonian, its parts and ε."""
        return self.columns, self.energy, self.parts, self.eps

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        """Return the energy at a state, or nothing if H depends on the time."""
        if not (formulas := _energy_and_terms(self.energy, self.columns)):
            return {}
        energy, *terms = Evaluator(
            formulas, self.columns, ctx, lambda x: ctx.round(constant_value(x, ctx.bits + 8))
        )(state)
        return {"energy": invariant([energy], sum(map(abs, terms), ctx.zero), ctx)}

    def with_eps(self, eps: ExactLike) -> "Hamiltonian":
        """Return a copy of the system with another factor of B.

        Example:
            >>> spring = Hamiltonian(A="p^2/2", B="q^2/2", coordinates={"q": 1}, momenta={"p": 0})
            >>> print(spring.with_eps("0.25").eps)
            1/4
        """
        eps = exact(eps, "eps")
        energy = _energy(self._separate_parts(), eps)
        field = self.definitions.with_conditions(hamiltons_equations(energy, self.columns), energy)
        other = self.changed(field=field, energy=energy, eps=eps, _eps_text=None)
        other._set_clock(self.start_clock)  # noqa: SLF001
        return other

    def _shifted(self, names: Mapping[str, Expression], eps_shift: Expression) -> "Hamiltonian":
        """Return a copy, good only for its field and its flows, whose formulas are read with these names."""
        functions = tuple(parse(text, names, key) for key, text in self.formulas.items())
        parts = separated(functions[0], self.columns) if "H" in self.formulas else functions
        eps = (parse(self._eps_text, names, "eps") if self._eps_text else self.eps) + eps_shift
        if not parts and self.eps != 1:
            self.changed(parts=None)._separate_parts()  # noqa: SLF001
        energy = _energy(parts, eps) if parts else functions[0]
        other = self.changed(
            field=hamiltons_equations(energy, self.columns), energy=energy, parts=parts, eps=eps
        )
        if parts:
            other._set_clock(self.start_clock)  # noqa: SLF001
        return other

    def natural_eps(self) -> Exact:
        """Return the ε at which εB is about a thousandth of A.

        The sizes of A and B are sampled over a few timescales of the system as it was given.
        """
        system = self.with_eps(self._given_eps)
        ctx = context(128)
        drift, *kicks = self._separate_parts()
        names = (*self.columns, "t")
        sizes = [ctx.zero, ctx.zero]
        with ctx.active(), suppress(ComputationError):  # if the motion ends, use the samples so far
            parts = [Evaluator(_varying_terms(f, self.columns), names, ctx) for f in (drift, total(kicks))]
            flows = system.flows(ctx, None)
            step = ctx.round(system.timescale() / 4)
            clock = [] if system.start_time is None else [ctx.round(system.start_time)]
            state = flows.enter([*system.initial_in(ctx), *clock])
            for flow in (flows.drift, *flows.kicks) * _SAMPLES:
                now = [sum(map(abs, terms([*state, ctx.zero])), ctx.zero) for terms in parts]
                sizes, state = list(map(max, sizes, now)), flow(state, step)
        if all(sizes) and abs(gap := ctx.exponent(sizes[0]) - ctx.exponent(sizes[1])) < _WIDEST_GAP:
            return mpq(2) ** (gap - 10)
        return abs(self._given_eps or mpq(1)) / 1000

    def describe(self) -> dict[str, str]:
        """Return header lines with the formulas, ε, the parameters and the initial values."""
        formulas = self.formulas | {"eps": exact_text(self.eps)}
        lines = self.definitions.header(self.name, formulas, self.start, self.start_time)
        return {"system": "hamiltonian"} | lines

    def __repr__(self) -> str:
        return f"<Hamiltonian {self.name}: {listed(self.columns)}>"


def _formulas(A: Formula | None, B: Formula | None, H: Formula | None) -> dict[str, str]:
    """Check that either A and B or else H is given, and return the text of each by its key in a header."""
    if H is not None and A is None and B is None:
        given = {"H": H}
    elif H is not None or A is None or B is None:
        raise InputError("a Hamiltonian needs both A and B, or else H alone: give one of these two forms")
    elif not isinstance(B, list | tuple):
        given = {"A": A, "B": B}
    elif B:
        given = {"A": A} | {f"B {k}": part for k, part in enumerate(B, 1)}
    else:
        raise InputError("the list B is empty: give at least one formula")
    return {key: formula_text(formula, key) for key, formula in given.items()}


def _check_pairs(coordinates: list[str], momenta: list[str]) -> None:
    """Refuse coordinates and momenta that differ in number, or whose names show a wrong order."""
    cure = "give one momentum for each coordinate, in the same order"
    if extra := momenta[len(coordinates) :]:
        raise InputError(f"the momentum {extra[0]} has no coordinate: {cure}")
    if extra := coordinates[len(momenta) :]:
        raise InputError(f"the coordinate {extra[0]} has no momentum: {cure}")
    if not coordinates:
        raise InputError("there are no coordinates: give at least one, and its momentum")
    # Names such as x and px, or q1 and p1, say which belong together.
    labels = {q: {q, q[1:].lstrip("_") if q[0] in "qQ" else q} for q in coordinates}
    for q, p in zip(coordinates, momenta):
        meant = [other for other in coordinates if p[0] in "pP" and p[1:].lstrip("_") in labels[other]]
        if meant and q not in meant:
            raise InputError(f"the order makes {p} the momentum of {q}, but its name says {meant[0]}: {cure}")


def _energy(parts: Sequence[Expression], eps: Exact) -> Expression:
    """Return A + εB from A and the parts of B."""
    return parts[0] + eps * total(parts[1:])


def _varying_terms(function: Expression, columns: tuple[str, ...]) -> list[Expression]:
    """Return the terms of a sum that depend on the variables."""
    terms = linear_terms(function).items()
    return [weight * term for term, weight in terms if not names_in([term]).isdisjoint(columns)]


@functools.lru_cache(maxsize=16)
def _energy_and_terms(energy: Expression, columns: tuple[str, ...]) -> list[Expression]:
    """Return the energy and the terms whose sizes scale its error, or nothing if it depends on the time.

    The terms x ∂H/∂x are among them, since a term such as cos q may be nearly zero while it changes fast.
    """
    if "t" in names_in([energy]):
        return []
    rates = hamiltons_equations(energy, columns).rates
    count = len(columns) // 2
    changes = (variable(name) * rate for name, rate in zip(columns[count:] + columns[:count], rates))
    return [energy, *(weight * term for term, weight in linear_terms(energy).items()), *changes]
