"""What a scheme needs of a system: the exact flows of the parts of its Hamiltonian H = A + εB (§2).

A *flow* advances a state by a given time under one part. The flow of A is the *drift*, and that of εB is the
*kick*. Section numbers, here and throughout the package, are those of Laskar and Robutel (2001).
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from mpsymint.arithmetic.context import Number

Inner: TypeAlias = Any
"""A state in the coordinates in which a system is split, such as Jacobi's.

It holds numbers in nested sequences, whose shape each system chooses. It is never changed in place.
"""
Flow: TypeAlias = Callable[[Inner, Number], Inner]
"""A function that takes a state and a duration, and returns the state after that time.

Its sums into the state are written `add(x, increment)`, which is x + increment unless the run is compensated.
"""
LazyFlow: TypeAlias = Callable[[Inner, Number, Number], Inner]
"""A corrector as a finite difference, whose size is set by one more argument, the step."""
Phase: TypeAlias = tuple[Number, ...]
"""One body's position and velocity: x, y, z, vx, vy, vz."""


class Bodies(NamedTuple):
    """Where the inner state of N bodies keeps each body, for code that imitates another integrator."""

    of: Callable[[Inner], dict[int, Phase]]
    """Returns the bodies by number. In all but cartesian coordinates, body 0 gives way to the barycentre."""
    replaced: Callable[[Inner, Mapping[int, Sequence[Number]]], Inner]
    """Returns the state with some bodies replaced. They are numbered in the same way."""
    clock: Callable[[Inner], Sequence[Number]] = lambda state: ()
    """Returns the time alone in a tuple if a force depends on it, or else an empty tuple."""


def _replaced(bodies: Sequence[Phase], new: Mapping[int, Sequence[Number]], first: int = 0) -> list[Phase]:
    """Return the bodies, which are numbered from `first` on, with the new ones in their places."""
    return [tuple(new.get(k, body)) for k, body in enumerate(bodies, first)]


ALL_BODIES = Bodies(lambda state: dict(enumerate(state)), _replaced)
"""The bodies of a state that is a list of them all."""
BESIDE_BARYCENTRE = Bodies(
    lambda state: dict(enumerate(state[1], 1)), lambda state, new: (state[0], _replaced(state[1], new, 1))
)
"""The bodies of a state that is a pair of the barycentre and a list of the bodies 1 to N − 1."""
NO_BODIES = Bodies(lambda state: {}, lambda state, new: state)


@dataclass(frozen=True)
class Flows:
    """The exact flows of the parts of a system, in one arithmetic context."""

    drift: Flow
    """The flow of A, which the paper writes exp(t L_A)."""
    kicks: tuple[Flow, ...]
    """The flow of εB, or the flows of its parts B₁, B₂, … (§12.3)."""
    corrector: Flow | str
    """The flow of ε²C with C = {{A,B},B}, or a message that says why there is none."""
    enter: Callable[[Sequence[Number]], Inner] = tuple
    """Converts a flat state, as the user sees it, to the coordinates of the flows, by default the same."""
    leave: Callable[[Inner, Number], Sequence[Number]] = lambda state, elapsed: state
    """Converts back. It takes the time since `enter`, so that a barycentre can be moved in one step."""
    kicks_commute: bool = True
    """Whether the order in which the kicks are applied makes no difference."""
    lazy: Mapping[str, LazyFlow] = dataclasses.field(default_factory=dict)
    """REBOUND's "lazy" correctors, by their letters in a scheme: W for the kernel of REBOUND 4, else L."""
    bodies: Bodies = NO_BODIES
    """Reads and replaces the bodies of an inner state."""
