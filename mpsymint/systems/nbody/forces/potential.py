"""A potential that the user gives as a formula. The formula is parsed, and never executed."""

import re
from collections.abc import Callable, Container, Mapping, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, parse_numeral
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, listed, shown
from mpsymint.expressions.constants import check_constants
from mpsymint.expressions.nodes import Expression, as_written, call, substitute
from mpsymint.expressions.parser import parse
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.expressions.tokens import tokens_of
from mpsymint.systems.assignment import FixedDict
from mpsymint.systems.formulas.definitions import Definitions, Table, by_name
from mpsymint.systems.nbody.forces.force import R_SQUARED, Force
from mpsymint.systems.nbody.forces.parameters import Parameter, has_unit, read_with_unit, without_unit
from mpsymint.units.quantities import split_quantity
from mpsymint.units.units import GRAVITY, LENGTH, MASS, SPEED, TIME, Dimension, Units, units_named

_NAMES = dict.fromkeys("xyzr", LENGTH) | {"G": GRAVITY, "m0": MASS}


def _read_parameters(table: Table) -> dict[str, Parameter]:
    """Check the parameters, and read each number exactly, so that equal forces compare equal."""

    def read(given: Formula, where: str, names: Container[str]) -> Parameter:
        if has_unit(given):
            _check_is_no_product(given, where, names)
            return read_with_unit(given, where)
        text = formula_text(given, where).strip()
        return numeral.value if (numeral := parse_numeral(text)) else text

    given = by_name(table, "parameters")
    names = {*given, "m0"}
    return FixedDict({k: read(value, f"the parameter {k}", names - {k}) for k, value in given.items()})


def _check_is_no_product(given: Formula, where: str, names: Container[str]) -> None:
    """Refuse text such as "2 m" if m is both a unit and a name, since it may be a product without its `*`."""
    unit = split_quantity(given)[1] if isinstance(given, str) else ""
    if both := [word for word in re.findall(r"\w+", unit) if word in names]:
        raise InputError(
            f"{where} is {shown(given)}, where {both[0]} could be a unit or a parameter: if an operator is "
            "missing, write * for a product, and for a unit rename the parameter"
        )


class Potential(Force):
    """A potential of your own about the first body, given as a formula.

    A system may have several. The formula is evaluated in the system's units, and its dimensions are not
    checked. In a parameter, text such as `"2/day"` is a formula, so write that rate as `"2 day^-1"`.

    Args:
        phi: The potential φ per unit mass, as text or as a SymPy expression. It may use the body's position
            `x`, `y`, `z` and distance `r` from the first body, the time `t`, the gravitational constant `G`,
            the first body's mass `m0`, and the parameters.
        parameters: Named constants for the formula. Each is a number, a constant formula, text with a unit
            such as `"1.5 au"`, or an astropy quantity. An angle with a unit is converted to radians.
        on: The names of the bodies that feel the potential. By default all do.

    Raises:
        InputError: If a formula cannot be parsed.

    Example:
        >>> Potential("-k*G*m0/r^3", parameters={"k": "1e-6 au^2"}, on=["Earth"])
        Potential(phi='-k*G*m0/r^3', parameters={'k': '1e-06 au^2'}, on=['Earth'])
    """

    key = "potential"
    may_repeat = has_own_scales = True

    def __init__(
        self, phi: Formula, parameters: Table | None = None, on: str | Sequence[str] | None = None
    ) -> None:
        self.phi = formula_text(phi, "phi").strip()
        self.parameters = _read_parameters({} if parameters is None else parameters)
        self.on = None if on is None else tuple(on) if isinstance(on, list | tuple) else (on,)
        if self.on is not None and not (self.on and all(isinstance(name, str) for name in self.on)):
            raise InputError(f"on must list the names of some bodies, not {shown(on)}: leave it out for all")
        if taken := [name for name in self.parameters if name in _NAMES]:
            raise InputError(f"a parameter cannot be called {taken[0]}, which phi knows already: rename it")
        # Mistakes in the formulas show with any units, G and m0, so they need not wait for a system.
        known, parsed = self.in_units(units_named("SI"))._parsed(mpq(2, 3), mpq(5, 7))  # noqa: SLF001
        known.check([])
        check_constants([parsed])

    def _parsed(self, G: Exact, m0: Exact) -> tuple[Definitions, Expression]:
        """Parse φ with these values of G and m0, and return it with the names that it may use."""
        known = Definitions({"variable": dict.fromkeys("xyzr", "1")}, self.parameters | {"G": G, "m0": m0})
        known.expression("G*m0", "phi")  # so that neither counts as an unused parameter
        return known, known.expression(self.phi, "phi")

    def potential(self, G: Exact, m0: Exact) -> Expression:
        """Return the formula as an expression in the position and the time, with r written out."""
        return substitute([self._parsed(G, m0)[1]], {"r": call("sqrt", R_SQUARED)})[0]

    def inputs(self) -> Sequence[str]:
        """Return the names of the formula's parameters."""
        return list(self.parameters)

    def shifted_potential(self, G: Exact, m0: Exact, shifts: Mapping[str, Expression]) -> Expression:
        """Return φ with an expression added to each parameter in `shifts`, of which "m0" may be one."""
        names = self._parsed(G, m0)[0].shifted_names(shifts)
        return substitute([parse(self.phi, names, "phi")], {"r": call("sqrt", R_SQUARED)})[0]

    def written(self, G: Exact, m0: Exact) -> list[Expression]:
        """Return the powers and functions that the parser found, with r written out."""
        nodes, distance = self._parsed(G, m0)[0].written, {"r": call("sqrt", R_SQUARED)}
        arguments = substitute([node.operands[0] for node in nodes], distance)
        return [as_written(node.operation, u, node.value) for node, u in zip(nodes, arguments)]

    def acts_on(self, name: str) -> bool:
        """Tell whether `on` lists this body, or was left out."""
        return self.on is None or name in self.on

    def check_bodies(self, names: Sequence[str]) -> None:
        """Refuse a system in which a name in `on` is missing, or is that of the first body."""
        if stray := [name for name in self.on or () if name not in names[1:]]:
            raise InputError(
                f"the potential cannot act on {shown(stray[0])}: name bodies other than the first, "
                f"from {listed(map(shown, names[1:]))}",
                body=stray[0],
            )

    def in_units(self, units: Units | None) -> "Potential":
        """Return the potential with each parameter that carries a unit converted to these units."""
        plain = {k: without_unit(x, f"the parameter {k}", units) for k, x in self.parameters.items()}
        return self.changed(parameters=FixedDict(plain))

    def converted(self, factor: Callable[[Dimension], Exact]) -> "Potential":
        """Return the same potential for a system in other units.

        The dimensions of plain parameters are unknown, so they cannot be converted. Instead the formula is
        rewritten to take its variables in the old units, and to give its result in the new.
        """
        old = {
            name: f"({name}/({exact_text(factor(dimension))}))"
            for name, dimension in (_NAMES | {"t": TIME}).items()
            if factor(dimension) != 1
        }

        def rewritten(text: str) -> str:
            return "".join(old.get(token.text, token.text) for token in tokens_of(text))

        parameters = {k: rewritten(x) if isinstance(x, str) else x for k, x in self.parameters.items()}
        phi = f"({exact_text(factor(SPEED) ** 2)})*({rewritten(self.phi)})" if old else self.phi
        return self.changed(phi=phi, parameters=FixedDict(parameters))
