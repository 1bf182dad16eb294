"""The base class of the extra forces. A subclass gives its parameters, and a potential or accelerations."""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple, TypeVar

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.core.flows import Phase
from mpsymint.core.gravity import Vector, dot
from mpsymint.errors import InputError
from mpsymint.expressions.nodes import ZERO, Expression, variable
from mpsymint.systems.nbody.forces.parameters import node, scaled, without_unit
from mpsymint.type_names import JsonObject
from mpsymint.units.quantities import Quantity
from mpsymint.units.units import Dimension, Units

AXES = ("x", "y", "z")
POSITION = tuple(map(variable, AXES))
"""A body's position relative to the first body."""
R_SQUARED: Expression = dot(POSITION, POSITION)

Self = TypeVar("Self", bound="Force")


class Bodies(NamedTuple):
    """What a force may know of the bodies on which it acts."""

    G: Exact
    m0: Exact
    names: Sequence[str]
    gm: Sequence[Exact]
    """G times each mass. Unlike `m0`, it includes any shift by which the motion is differentiated."""
    states: Sequence[Phase]


class Force:
    """An extra force, stated as a `potential` or, if it depends on velocity, by its `accelerations`.

    The attributes of an instance are exactly the arguments of its constructor. Files are written and read
    through them, so each is a `Parameter`, a text, None, or a tuple or a dict of those.
    """

    key: ClassVar[str]
    """The name of its table in a .toml file."""
    depends_on_velocity: ClassVar[bool]
    """Whether the force may depend on the velocities. It then has no exact kick, and so no map."""
    dimensions: ClassVar[Mapping[str, Dimension]] = {}
    """The dimension of each parameter that is not a pure number."""
    may_repeat: ClassVar[bool] = False
    """Whether a system may have several forces of this kind."""
    has_own_scales: ClassVar[bool] = False
    """Whether it may change much faster than a power of the distance. Steps must then be fitted to it."""
    _inputs: ClassVar[tuple[str, ...]] = ()

    def __setattr__(self, name: str, value: object) -> None:
        """Store each argument once, and refuse later assignments, because forces are the keys of caches."""
        is_own = type(self).__module__.startswith("mpsymint.")
        if is_own and (name in vars(self) or name not in inspect.signature(type(self)).parameters):
            raise InputError(
                f"{name} of this {type(self).__name__} cannot be assigned: build a new force, and assign a "
                "list that holds it to the system's forces"
            )
        super().__setattr__(name, value)

    def potential(self, G: Exact, m0: Exact) -> Expression:
        """Return φ as an expression in `POSITION` and the time, given G and the mass m0 of the first body."""
        return ZERO

    def accelerations(self, bodies: Bodies, shifts: Mapping[str, Expression]) -> list[Vector]:
        """Return the accelerations that no potential gives. `shifted_potential` explains `shifts`."""
        return [(ZERO,) * 3] * len(bodies.names)

    @property
    def has_formulas(self) -> bool:
        """Whether it may hold formulas in which terms cancel. A checked run then perturbs their sums."""
        return True

    def inputs(self) -> Sequence[str]:
        """Return the names of the parameters by which a motion can be differentiated."""
        return self._inputs

    def shifted_potential(self, G: Exact, m0: Exact, shifts: Mapping[str, Expression]) -> Expression:
        """Return φ with an expression added to each parameter in `shifts`, of which "m0" may be one."""
        moved = {key: node(getattr(self, key)) + shifts[key] for key in self.inputs() if key in shifts}
        return self.changed(**moved).potential(G, m0 + shifts.get("m0", 0))

    def written(self, G: Exact, m0: Exact) -> list[Expression]:
        """Return the powers and functions of a user's formulas as they were before it was simplified."""
        return []

    def acts_on(self, name: str) -> bool:
        """Tell whether the body with this name feels the force."""
        return True

    def check_bodies(self, names: Sequence[str]) -> None:
        """Refuse a system with these bodies if the force cannot apply to it."""

    def symmetry_axis(self) -> Sequence[Expression] | None:
        """Return a unit vector about which φ is symmetric. The axes x, y and z are found without this."""
        return None

    def in_units(self: Self, units: Units | None) -> Self:
        """Return the force with each parameter that carries a unit as a plain number in these units."""
        return self.changed(**{key: without_unit(getattr(self, key), key, units) for key in self.dimensions})

    def converted(self: Self, factor: Callable[[Dimension], Exact]) -> Self:
        """Return the same force in other units. `factor` multiplies a number of the given dimension."""
        return self.changed(**{k: scaled(getattr(self, k), factor(d)) for k, d in self.dimensions.items()})

    def changed(self: Self, **changes: object) -> Self:
        """Return a copy with other attributes, which are not checked."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def arguments(self, write: Callable[[Exact], str] = exact_text) -> JsonObject:
        """Return the arguments that make this force again, with every number as text."""

        def written(value: object) -> object:
            if isinstance(value, dict):
                return {key: written(entry) for key, entry in value.items()}
            if isinstance(value, tuple):
                return list(map(written, value))
            return str(value) if isinstance(value, str | Quantity) else write(value)

        return {key: written(value) for key, value in vars(self).items() if value not in (None, {})}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.key, *(value for value in vars(self).values() if not isinstance(value, dict))))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in self.arguments().items())})"
