"""What the forces that a user gives by formulas have in common. A formula is parsed, and never executed."""

import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import ClassVar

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
from mpsymint.units.units import GRAVITY, LENGTH, MASS, TIME, Dimension, Units, units_named

_DISTANCE = {"r": call("sqrt", R_SQUARED)}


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


def shared_out(parameters: Table, tables: Sequence[Mapping[str, object]]) -> list[dict[str, Formula]]:
    """Return the parameters that the formulas in each table need. The first gets those that none needs."""
    given = by_name(parameters, "parameters")

    def needed(formulas: Iterable[object]) -> set[str]:
        found, pending = set[str](), list(formulas)
        while pending:
            if isinstance(text := pending.pop(), str) and not has_unit(text):
                new = {token.text for token in tokens_of(text)} & given.keys() - found
                found, pending = found | new, pending + [given[name] for name in new]
        return found

    needs = [needed(x for key, x in table.items() if key != "on") for table in tables]
    unused = given.keys() - set().union(*needs)
    needs[0] |= unused | needed(given[name] for name in unused)
    return [{name: x for name, x in given.items() if name in names} for names in needs]


class FormulaForce(Force):
    """A force whose formulas give what one body feels, from its state relative to the first body."""

    may_repeat = has_own_scales = True
    formula_keys: ClassVar[tuple[str, ...]]
    """The attributes that hold the formulas."""
    formula_dimension: ClassVar[Dimension]
    variables: ClassVar[Mapping[str, Dimension]] = dict.fromkeys("xyzr", LENGTH)

    def _read(
        self, formulas: Sequence[Formula], parameters: Table | None, on: str | Sequence[str] | None
    ) -> None:
        """Check and store the arguments of a subclass's constructor."""
        vars(self).update({k: formula_text(x, k).strip() for k, x in zip(self.formula_keys, formulas)})
        self.parameters = _read_parameters({} if parameters is None else parameters)
        self.on = None if on is None else tuple(on) if isinstance(on, list | tuple) else (on,)
        if self.on is not None and not (self.on and all(isinstance(name, str) for name in self.on)):
            raise InputError(f"on must list the names of some bodies, not {shown(on)}: leave it out for all")
        if taken := [name for name in self.parameters if name in (*self.variables, "G", "m0")]:
            raise InputError(
                f"a parameter cannot be called {taken[0]}, which {self.formula_keys[0]} knows already: "
                "rename it"
            )
        # Mistakes in the formulas show with any units, G and m0, so they need not wait for a system.
        known, parsed = self.in_units(units_named("SI"))._parsed(mpq(2, 3), mpq(5, 7))  # noqa: SLF001
        known.check([])
        check_constants(parsed)

    def _parsed(self, G: Exact, m0: Exact) -> tuple[Definitions, list[Expression]]:
        """Parse the formulas with these values of G and m0, and return them with the names they may use."""
        variables = {"variable": dict.fromkeys(self.variables, "1")}
        known = Definitions(variables, self.parameters | {"G": G, "m0": m0})
        known.expression("G*m0", self.key)  # so that neither counts as an unused parameter
        return known, [known.expression(getattr(self, key), key) for key in self.formula_keys]

    def _expressions(self, G: Exact, m0: Exact, shifts: Mapping[str, Expression] | None) -> list[Expression]:
        """Return the formulas with r written out, and with any `shifts` added to the parameters."""
        known, parsed = self._parsed(G, m0)
        if shifts is not None:
            names = known.shifted_names(shifts)
            parsed = [parse(getattr(self, key), names, key) for key in self.formula_keys]
        return substitute(parsed, _DISTANCE)

    def inputs(self) -> Sequence[str]:
        """Return the names of the formulas' parameters."""
        return list(self.parameters)

    def written(self, G: Exact, m0: Exact) -> list[Expression]:
        """Return the powers and functions that the parser found, with r written out."""
        nodes = self._parsed(G, m0)[0].written
        arguments = substitute([node.operands[0] for node in nodes], _DISTANCE)
        return [as_written(node.operation, u, node.value) for node, u in zip(nodes, arguments)]

    def acts_on(self, name: str) -> bool:
        """Tell whether `on` lists this body, or was left out."""
        return self.on is None or name in self.on

    def check_bodies(self, names: Sequence[str]) -> None:
        """Refuse a system in which a name in `on` is missing, or is that of the first body."""
        if stray := [name for name in self.on or () if name not in names[1:]]:
            raise InputError(
                f"the {self.key} cannot act on {shown(stray[0])}: name bodies other than the first, "
                f"from {listed(map(shown, names[1:]))}",
                body=stray[0],
            )

    def in_units(self, units: Units | None) -> "FormulaForce":
        """Return the force with each parameter that carries a unit converted to these units."""
        plain = {k: without_unit(x, f"the parameter {k}", units) for k, x in self.parameters.items()}
        return self.changed(parameters=FixedDict(plain))

    def converted(self, factor: Callable[[Dimension], Exact]) -> "FormulaForce":
        """Return the same force for a system in other units.

        The dimensions of plain parameters are unknown, so they cannot be converted. Instead each formula is
        rewritten to take its variables in the old units, and to give its result in the new.
        """
        old = {
            name: f"({name}/({exact_text(factor(dimension))}))"
            for name, dimension in {**self.variables, "G": GRAVITY, "m0": MASS, "t": TIME}.items()
            if factor(dimension) != 1
        }

        def rewritten(text: str) -> str:
            return "".join(old.get(token.text, token.text) for token in tokens_of(text))

        parameters = {k: rewritten(x) if isinstance(x, str) else x for k, x in self.parameters.items()}
        scale = exact_text(factor(self.formula_dimension))
        formulas = {k: f"({scale})*({rewritten(getattr(self, k))})" for k in self.formula_keys if old}
        return self.changed(**formulas, parameters=FixedDict(parameters))
