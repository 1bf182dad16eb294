"""A Hamiltonian system, given by formulas."""

import functools
from collections.abc import Hashable, Sequence
from contextlib import suppress

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import ComputationError, InputError, listed
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression, linear_terms, names_in, total, variable
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.systems.assignment import FixedDict
from mpsymint.systems.formulas.definitions import Definitions, Table, texts_in
from mpsymint.systems.formulas.split import Split, hamiltons_equations, separated
from mpsymint.systems.formulas.system import FormulaSystem
from mpsymint.systems.protocol import Flows, Invariant, invariant

_SAMPLES = 16
_WIDEST_GAP = 1024  # in bits; beyond it no choice of units is to blame, and one part is simply not felt yet


class Hamiltonian(FormulaSystem):
    """The system with the Hamiltonian H = A + eps·B. Its flows, corrector and energy are derived for you.

    Give the formulas `A` and `B`, or else `H` alone. `B` may be a list of parts that are flowed one after
    another (§12.3). If `H` is a part in the momenta plus a part in the coordinates, those are A and B.
    Otherwise the system has a true flow, but no map. A formula may hold the time `t`, and may be a SymPy
    expression.

    `coordinates` and `momenta` give the initial values, and are paired in their order. `parameters` names
    constants for the formulas to use. An initial value or a parameter is a number, or a constant formula
    such as "pi/4".

    >>> import mpsymint as ms
    >>> spring = ms.Hamiltonian(A="p^2/2", B="q^2/2", coordinates={"q": 1}, momenta={"p": 0})
    >>> ms.integrate(spring, "SABA1", step=1, steps=1).final["q"] == 0.5
    True
    """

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
        name: str = "hamiltonian",
    ) -> None:
        self.formulas = FixedDict(_formulas(A, B, H))
        """The text of each formula, by its key in a trajectory file's header."""
        variables = {
            "coordinate": texts_in(coordinates, "coordinates", "the initial"),
            "momentum": texts_in(momenta, "momenta", "the initial"),
        }
        _check_pairs(*map(list, variables.values()))
        self.definitions = known = Definitions(variables, parameters)
        functions = tuple(known.expression(text, key) for key, text in self.formulas.items())
        factor = known.constant(formula_text(eps, "eps"), "eps")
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
        super().__init__(name, field, known.start)
        if self.parts:
            self._set_clock(None)

    def _set_clock(self, time: Exact | None) -> None:
        """The flows of the parts need the time even if it cancels in the whole."""
        needs_time = self.field().depends_on_time or self._split().depends_on_time
        self.start_time = (time or mpq(0)) if needs_time else None

    def _separate_parts(self) -> tuple[Expression, ...]:
        if self.parts is None:
            raise InputError(
                f"{self.name} has no map, since its H is not a part in the momenta plus a part in the "
                "coordinates: use the truth command (true_flow in Python), or give A and B"
            )
        return self.parts

    def _split(self) -> Split:
        drift, *kicks = self._separate_parts()
        return Split(self.columns, drift, tuple(self.eps * kick for kick in kicks))

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        return self._split().flows(ctx)

    def laws(self) -> Hashable:
        return self.columns, self.energy, self.parts, self.eps

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        if not (formulas := _energy_and_terms(self.energy, self.columns)):
            return {}
        energy, *terms = Evaluator(formulas, self.columns, ctx)(state)
        return {"energy": invariant([energy], sum(map(abs, terms), ctx.zero), ctx)}

    def with_eps(self, eps: Exact) -> "Hamiltonian":
        energy = _energy(self._separate_parts(), eps)
        other = self.changed(field=hamiltons_equations(energy, self.columns), energy=energy, eps=eps)
        other._set_clock(self.start_time)  # noqa: SLF001
        return other

    def natural_eps(self) -> Exact:
        """Compare the largest terms of A and of B over a few timescales of the system as it was given."""
        system, ctx = self.with_eps(self._given_eps), context(128)
        drift, *kicks = self._separate_parts()
        names, sizes = (*self.columns, "t"), [ctx.zero, ctx.zero]
        with ctx.active(), suppress(ComputationError):  # the motion may end, and the samples so far serve
            parts = [Evaluator(_varying_terms(f, self.columns), names, ctx) for f in (drift, total(kicks))]
            flows, step = system.flows(ctx, None), ctx.round(system.timescale() / 4)
            clock = [] if system.start_time is None else [ctx.round(system.start_time)]
            state = flows.enter([*system.initial_in(ctx), *clock])
            for flow in (flows.drift, *flows.kicks) * _SAMPLES:
                now = [sum(map(abs, terms([*state, ctx.zero])), ctx.zero) for terms in parts]
                sizes, state = list(map(max, sizes, now)), flow(state, step)
        if all(sizes) and abs(gap := ctx.exponent(sizes[0]) - ctx.exponent(sizes[1])) < _WIDEST_GAP:
            return mpq(2) ** (gap - 10)
        return abs(self._given_eps or mpq(1)) / 1000

    def describe(self) -> dict[str, str]:
        formulas = self.formulas | {"eps": exact_text(self.eps)}
        lines = self.definitions.header(self.name, formulas, self.start, self.start_time)
        return {"system": "hamiltonian"} | lines

    def __repr__(self) -> str:
        return f"<Hamiltonian {self.name}: {listed(self.columns)}>"


def _formulas(A: Formula | None, B: Formula | None, H: Formula | None) -> dict[str, str]:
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
    return parts[0] + eps * total(parts[1:])


def _varying_terms(function: Expression, columns: tuple[str, ...]) -> list[Expression]:
    terms = linear_terms(function).items()
    return [weight * term for term, weight in terms if not names_in([term]).isdisjoint(columns)]


@functools.lru_cache(maxsize=16)
def _energy_and_terms(energy: Expression, columns: tuple[str, ...]) -> list[Expression]:
    """Return the energy and the terms whose sizes scale its error, or nothing if it depends on the time.

    The terms x ∂H/∂x are among them, since a term such as cos q may be nearly zero while it changes fast.
    """
    if "t" in names_in([energy]):
        return []
    rates, count = hamiltons_equations(energy, columns).rates, len(columns) // 2
    changes = (variable(name) * rate for name, rate in zip(columns[count:] + columns[:count], rates))
    return [energy, *(weight * term for term, weight in linear_terms(energy).items()), *changes]
