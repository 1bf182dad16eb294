"""The variables, parameters and named formulas of a system of formulas, and the checks on them."""

import re
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias
from urllib.parse import quote

from gmpy2 import get_exp, mpq

from mpsymint.arithmetic.context import Gmpy2Context, Number, bits_for
from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import DomainError, InputError, listed, shown, warn
from mpsymint.expressions.constants import TrueConstants, check_constants
from mpsymint.expressions.domains import lost_conditions
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import RESERVED, TIME, ZERO, Expression, number, variable, walk
from mpsymint.expressions.parser import FIRST_ORDER, PRIMES, parse
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.expressions.tokens import error_at, is_name, tokens_of
from mpsymint.limits import MAX_BITS, MAX_DECIMAL_EXPONENT
from mpsymint.systems.assignment import FixedDict
from mpsymint.units.quantities import split_quantity
from mpsymint.units.unit_text import parse_unit

Table: TypeAlias = Mapping[Any, Formula]
"""Formulas by name. A key is text or a SymPy symbol."""

_RESERVED = {"t": "the time", "body": "a column of trajectory files"}
_RESERVED |= dict.fromkeys(("pi", "π"), "a constant") | dict.fromkeys(RESERVED, "a function")
_MISPLACED = "give it on its own (in a file, above the first [table])"
_MOST_EXPONENT = bits_for(2 * MAX_DECIMAL_EXPONENT)


def by_name(table: Table, title: str) -> dict[str, Formula]:
    """Check the keys of a table, and return its entries under plain names. Messages call it `title`."""
    if not isinstance(table, Mapping):
        raise InputError(f"{title} must be a table or a dict of names and their values, not {shown(table)}")
    entries = {}
    for key, formula in table.items():
        name = key.name if getattr(key, "is_Symbol", False) else key
        if not is_name(name):
            cure = FIRST_ORDER if set(str(name)) & set(PRIMES) else "use a letter, then letters or digits"
            raise InputError(f"{shown(name)} in {title} cannot be a name: {cure}")
        if name in _RESERVED:
            raise InputError(
                f"the name {name} in {title} is taken, since it is {_RESERVED[name]}: use another"
            )
        if name in entries:
            raise InputError(f"{name} is in {title} twice: give it once")
        entries[name] = formula
    return entries


def texts_in(table: Table, title: str, label: str) -> dict[str, str]:
    """Check a table, and return the text of each entry. Messages call it `title`, and an entry `label`."""
    return FixedDict(
        {k: formula_text(formula, f"{label} {k}") for k, formula in by_name(table, title).items()}
    )


def checked_name(name: object) -> str:
    """Return a system's name, after checking that it is one line of printable text."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"the name must be one line of text, not {shown(name)}")
    return name


def _names_in(text: str) -> list[str]:
    """Return the names that occur in a formula's text."""
    return [token.text for token in tokens_of(text) if token.kind == "name"]


def _in_order(table: Mapping[str, str], kind: str) -> list[str]:
    """List each name after those that its formula uses, or refuse a circle."""
    needs = {name: [x for x in _names_in(text) if x in table] for name, text in table.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][1:]
        cure = "give one of these a number" if kind == "parameter" else "each may use only those above it"
        raise InputError(
            f"the {kind} {circle[0]} is defined by itself, through {listed(circle[::-1])}: {cure}"
        ) from None


class Definitions:
    """The variables and their initial values, the parameters and the named formulas, as text and nodes.

    `variables` has one table of initial values for each kind of variable, such as "coordinate" and
    "momentum".
    """

    written: tuple[Expression, ...] = ()
    """The powers and functions in all formulas so far, before they were simplified."""
    # Older pickles lack these three.
    t0: Exact = mpq(0)
    formulas: Mapping[str, str] = FixedDict()
    """The text of each named formula, which a user calls a definition."""
    _written_in: Mapping[str, tuple[Expression, ...]] = FixedDict()
    """What each named formula adds to `written` where it is used. One that only an event uses adds none."""

    def __init__(
        self,
        variables: Mapping[str, dict[str, str]],
        parameters: Table | None,
        formulas: Table | None = None,
        t0: ExactLike = 0,
    ) -> None:
        self.t0 = exact(t0, "t0")
        self.variables = FixedDict({kind: FixedDict(table) for kind, table in variables.items()})
        self.parameters = texts_in({} if parameters is None else parameters, "parameters", "the parameter")
        self.formulas = texts_in({} if formulas is None else formulas, "definitions", "the definition of")
        kinds: dict[str, str] = {}
        for kind, table in {**variables, "parameter": self.parameters, "definition": self.formulas}.items():
            for name in table:
                if kinds.setdefault(name, kind) != kind:
                    raise InputError(f"{name} is both a {kinds[name]} and a {kind}: rename one of them")
        initial = {name: text for table in variables.values() for name, text in table.items()}
        self.columns = tuple(initial)
        self.names = {name: variable(name) for name in kinds} | {"t": TIME}
        """The expression that each name stands for. For a parameter, that is its value."""
        self._used: set[str] = set()
        for name in _in_order(self.parameters, "parameter"):
            self.names[name] = self.constant(self.parameters[name], f"the parameter {name}")
        self._define_formulas()
        self.names = FixedDict(self.names)
        self.start = tuple(self.constant(text, f"the initial {name}") for name, text in initial.items())

    def _define_formulas(self) -> None:
        """Parse the named formulas in order, and refuse one that uses itself or a later one."""
        before, written_in = self.written, dict[str, tuple[Expression, ...]]()
        self._written_in = written_in
        for name, text in self.formulas.items():
            where = f"the definition of {name}"
            for token in tokens_of(text):
                if token.text in self.formulas and token.text not in written_in:
                    _in_order(self.formulas, "definition")  # no order would mend a circle
                    message = f"{token.text} is used before its definition: move it above {name}"
                    raise error_at(text, token.place, where, message)
            self.written = ()
            self.names[name] = self.expression(text, where)
            written_in[name] = tuple(dict.fromkeys(self.written))
        self.written = before

    def shifted_names(self, shifts: Mapping[str, Expression]) -> dict[str, Expression]:
        """Return `names` with these expressions added to some parameters. What they define follows."""
        names = dict(self.names)
        for name in _in_order(self.parameters, "parameter"):
            names[name] = parse(self.parameters[name], names, name) + shifts.get(name, ZERO)
        for name, text in self.formulas.items():
            names[name] = parse(text, names, name)
        return names

    def expression(self, text: str, where: str) -> Expression:
        """Parse a formula in the variables, the parameters and the time. Messages call it `where`."""
        written: list[Expression] = []
        result = parse(text, self.names, where, written)
        written += [
            node for name in dict.fromkeys(_names_in(text)) for node in self._written_in.get(name, ())
        ]
        self.written += tuple(written)
        self._used.update(_names_in(text))
        return result

    def constant(self, text: str, where: str) -> Expression:
        """Parse a formula that may use only the parameters, and check that it has a finite value."""
        unit = split_quantity(text)[1]
        if unit[:1].isalpha() and parse_unit(unit) and not self.names.keys() & re.findall(r"\w+", unit):
            raise InputError(
                f"{where} is {shown(text)}, but a system of formulas has no units: give a plain number"
            )
        result = self.expression(text, where)
        for token in tokens_of(text):
            is_formula = token.text in self.formulas
            if is_formula and token.text not in self._written_in:
                message = f"a parameter cannot use the definition {token.text}: make both of the same kind"
                raise error_at(text, token.place, where, message)
            if token.text in ("t", *self.columns) or (is_formula and not self.names[token.text].is_constant):
                message = f"it must be a constant, but {token.text} changes: use numbers and parameters"
                raise error_at(text, token.place, where, message)
        try:
            [value] = rough_values([result], {})
        except DomainError as error:
            raise InputError(f"{where}: {error}, or is too large: correct it") from None
        if value and get_exp(value) < -_MOST_EXPONENT:
            raise InputError(f"{where} is too small to hold: write 0, or use other units")
        return result

    def with_conditions(self, field: Field, *sources: Expression) -> Field:
        """Add the conditions that a field lost by simplification, or by its derivation from `sources`."""
        written = [*self.written, *walk(sources)]
        return field._replace(conditions=lost_conditions(written, field.rates, self._at_start()))

    def _at_start(self) -> dict[str, Expression]:
        return dict(zip(self.columns, self.start)) | {"t": number(self.t0)}

    def check(self, formulas: Sequence[Expression]) -> None:
        """Refuse a start where a formula has no value. Warn of doubtful constants and unused parameters."""
        try:
            rough_values(formulas, self._at_start())
            check_constants([*formulas, *self.start])
        except DomainError as error:
            raise InputError(f"{error} at the start: change the initial values or the formula") from None
        unused = [name for name in self.parameters if name not in self._used]
        if "eps" in unused:
            raise InputError(
                "no formula uses the parameter eps: to multiply B by it, give it beside B "
                "(in a file, above the first [table])"
            )
        if lost := [name for name in ("eps", "t0") if name in self.formulas and name not in self._used]:
            raise InputError(f"no formula uses the definition {lost[0]}: {_MISPLACED}")
        if unused:
            hint = f". If t0 is the time of the start, {_MISPLACED}" * ("t0" in unused)
            warn(f"ignoring the parameters that no formula uses: {listed(unused)}{hint}")

    def header(
        self, name: str, formulas: Mapping[str, str], start: Sequence[Expression], time: Exact | None
    ) -> dict[str, str]:
        """Return the header lines of a system with these formulas, for a run from this state and time."""
        lines = {**formulas, **{f"parameter {key}": text for key, text in self.parameters.items()}}
        lines |= {f"definition {key}": text for key, text in self.formulas.items()}
        entries = [
            (f"{kind} {k}", text) for kind, table in self.variables.items() for k, text in table.items()
        ]
        for (key, text), given, value in zip(entries, self.start, start):
            lines[key] = text if value is given else exact_text(value.value)
        if self.t0:
            lines["t0"] = exact_text(self.t0)
        if time not in (None, self.t0):
            lines["start time"] = exact_text(time)
        # Of all that a formula may hold, only a line break or a comma could end a line or a cell.
        lines = {key: " ".join(text.split()).replace(",", "%2C") for key, text in lines.items()}
        return {"name": quote(name)} | lines


class _BoundedContext(Gmpy2Context):
    """A context with a narrow range, since the sine of a number such as exp(1e8) would take hours."""

    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self._mpfr.emax = _MOST_EXPONENT


class _CarefulContext(_BoundedContext, TrueConstants):
    """The same, with constants that are right even if they cancel."""


def rough_values(roots: Sequence[Expression], at: Mapping[str, Expression]) -> list[Number]:
    """Evaluate expressions at modest precision, with the variables set to the constants in `at`.

    A `DomainError` may come from round-off, as when two close inputs cancel. So it is raised only if it also
    occurs with enclosed constants, at a precision that tells all the inputs apart.
    """

    def computed_in(ctx: _BoundedContext) -> list[Number]:
        with ctx.active():
            return Evaluator(roots, list(at), ctx)(Evaluator(list(at.values()), [], ctx)([]))

    try:
        return computed_in(_BoundedContext(256))
    except DomainError as error:
        numbers = [x.value for x in walk([*roots, *at.values()]) if x.operation == "number"] or [mpq(1)]
        longest = max(x.numerator.bit_length() + x.denominator.bit_length() for x in numbers)
        try:
            return computed_in(_CarefulContext(min(MAX_BITS, 1024 + 2 * longest)))
        except InputError:  # no precision shows that it has a value
            raise error from None
