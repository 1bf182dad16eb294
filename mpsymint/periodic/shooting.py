"""Newton's method for φ_T(x) = x, by least squares, so that integrals and symmetries need no special care.

A *point* is a start followed by a period. Its numbers are measured against the sizes of the guess's motion.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

from flint import arb, arb_mat
from gmpy2 import mpq

from mpsymint.arithmetic.balls import ball, column, midpoint, precision
from mpsymint.arithmetic.context import context, rounded_to
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, largest, to_exact
from mpsymint.errors import ComputationError
from mpsymint.expressions.constants import constant_value, rounded_constant
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.variational import Variational, inputs_of
from mpsymint.truth.compared_run import ComparedRun

_CLOSED_BITS = 80
"""A rough orbit misses its start by less than 2**−80 of its size."""
_STEERING_BITS = 24
"""The bits of the Jacobian until then."""
_RANK_BITS = 40
"""A singular value below 2**−40 counts as zero. That decides only what is held, and never a digit."""
_MOST_GROWTH_BITS = 200
_SAMPLES = 23
_MOST_TAYLOR_STEPS = 20_000
_MOST_ITERATIONS = 60
_PATIENCE = 10
"""The number of iterations within which the miss must halve."""
_COLLAPSE = mpq(1, 10**6)
"""The factor by which the motion or the period has shrunk when it is taken to be vanishing."""


class NoOrbit(ComputationError):
    """The error for a guess from which Newton's method finds no orbit."""


class Shot(NamedTuple):
    """What one period does to a point, in units of the sizes."""

    miss: Values
    """φ_T(x) − x."""
    monodromy: list[Values]
    """The rows of ∂φ_T/∂x."""
    velocity: Values
    """∂φ_T/∂T."""
    extent: Exact
    """How far the motion leads from the start."""


class Shooting:
    """The search for a periodic orbit near a system's start. `held` always lists places in a point."""

    def __init__(self, system: System, period: Expression, backend: str) -> None:
        self.system, self.period, self.backend = system, period, backend
        self._inputs = inputs_of(system, None)
        self.names = [*self._inputs, "period"]
        self._lost_bits = _bits_above_one(system.spread(system.initial(256)))
        self._most_steps = _MOST_TAYLOR_STEPS
        guess = self.guess(bits := self.working_bits(_CLOSED_BITS))
        states, steps = self._follow(system, _sample_times(guess[-1]), bits)
        self._most_steps = 100 + 10 * steps
        extents = [largest(state[k] - x for state in states) for k, x in enumerate(guess[:-1])]
        if not any(extents):
            raise NoOrbit("the start is an equilibrium, which is no orbit: start away from it")
        if system.has_bodies:
            extents = list(map(max, extents, system.scales(guess[:-1])))
        self.extents = tuple(x or max(extents) for x in (*extents, guess[-1]))
        """How far each number moves in the guess's period, and that period."""
        if system.has_bodies:  # a star's small motion must not steer the search more than its planet's
            place, speed = (max(x for k, x in enumerate(extents) if k // 3 % 2 == half) for half in (0, 1))
            extents = ([place] * 3 + [speed] * 3) * len(system.names)
        self.sizes = tuple(rounded_to(x or max(extents), 8) for x in (*extents, guess[-1]))
        for duration in (guess[-1] / 4, guess[-1])[steps < 500 :]:  # a long, chaotic guess is refused early
            shot = self.shoot((*guess[:-1], duration), _STEERING_BITS)
            if (growth := _bits_above_one(largest(map(largest, shot.monodromy)))) > _MOST_GROWTH_BITS:
                raise NoOrbit("errors grow over 1e60 times in this period: look for a shorter orbit")
        offset = largest(x / size for x, size in zip(guess, self.sizes))
        self._lost_bits = 2 * growth + max(self._lost_bits, _bits_above_one(offset))

    def guess(self, bits: int) -> Values:
        """Return the point that the user gave."""
        return *self.system.initial(bits), constant_value(self.period, bits + 64)

    def working_bits(self, bits: int) -> int:
        """Return the precision that gives a point `bits` bits, in whole limbs so that code is reused."""
        return 64 * math.ceil((bits + self._lost_bits + 16) / 64)

    def _follow(
        self, system: System, times: list[Exact], bits: int, nudged: bool = False
    ) -> tuple[list[Values], int]:
        """Return the states at rising times, and the number of Taylor steps."""
        run = ComparedRun(system, "taylor", bits, nudged, self.backend, horizon=4 * times[-1])
        run.steps_left = self._most_steps
        if run.work(times, math.inf).error:
            raise NoOrbit(f"the motion cannot be followed for one period, as {run.error}: check the guess")
        return [run.results[t] for t in times], self._most_steps - run.steps_left

    def states(self, point: Values, times: list[Exact], bits: int = _CLOSED_BITS) -> list[Values]:
        """Return the states at rising times on the motion from a point."""
        return self._follow(self.system.starting_at(point[:-1]), times, self.working_bits(bits))[0]

    def shoot(self, point: Values, bits: int, nudged: bool = False) -> Shot:
        """Follow a point and its variations for one period. A `nudged` run has other round-off."""
        n, sizes, bits = len(point) - 1, self.sizes, self.working_bits(bits)
        variational = Variational(self.system.starting_at(point[:-1]), self._inputs)
        *states, end = self._follow(variational, _sample_times(point[-1])[::2], bits, nudged)[0]
        field, ctx = equations_of(self.system), context(bits)
        with ctx.active():
            rates_at = Evaluator(field.rates, [*field.names, "t"], ctx, lambda x: rounded_constant(ctx, x))
            rates = rates_at([ctx.round(x) for x in (*end[:n], self.system.start_clock + point[-1])])
        return Shot(
            self._miss(point, end[:n]),
            [tuple(end[n + n * k + i] * sizes[k] / sizes[i] for k in range(n)) for i in range(n)],
            tuple(to_exact(rate) * sizes[-1] / size for rate, size in zip(rates, sizes)),
            largest(largest(self._miss(point, state[:n])) for state in states),
        )

    def _miss(self, point: Values, state: Values) -> Values:
        return tuple((y - x) / size for y, x, size in zip(state, point, self.sizes))

    def _miss_of(self, point: Values, bits: int) -> Values:
        return self._miss(point, self.states(point, [point[-1]], bits)[0])

    def _holding(self, point: Values, held: Collection[int], bits: int) -> Values:
        """Return a point whose held numbers are those of the guess."""
        guess = self.guess(self.working_bits(bits))
        return tuple(guess[k] if k in held else x for k, x in enumerate(point))

    def step(self, shot: Shot, held: Collection[int], bits: int, damping: Exact = 0) -> Values:
        """Return the change of a point that cancels a shot's miss best, with Levenberg's `damping`."""
        free = [k for k in range(len(self.names)) if k not in held]
        with precision(2 * self.working_bits(bits)):
            jacobian = _jacobian(shot, free)
            target = jacobian.transpose() * column([ball(-x) for x in shot.miss])
            changes = dict(zip(free, (_damped_inverse(jacobian, damping) * target).entries()))
        return tuple(midpoint(changes.get(k, arb(0))) * size for k, size in enumerate(self.sizes))

    def _moved(self, point: Values, step: Values, bits: int) -> Values:
        """Return a point after a step. What is held stays exact."""
        return tuple(rounded_to(x + dx, self.working_bits(bits)) if dx else x for x, dx in zip(point, step))

    def converge(self, point: Values, held: Collection[int]) -> tuple[Values, Shot]:
        """Return a rough orbit near a point, with its shot, or raise `NoOrbit`.

        The damping is the square of the miss. That converges quadratically even onto a family of orbits.
        """
        bits, caution = _CLOSED_BITS + 8, mpq(1, 16)
        point = self._holding(point, held, bits)
        if len(point) - 1 not in held:
            point = self._at_nearest_return(point)
        shot = self.shoot(point, _STEERING_BITS)._replace(miss=self._miss_of(point, bits))
        misses: list[Exact] = []
        for _ in range(_MOST_ITERATIONS):
            misses.append(miss := _length_squared(shot.miss))
            if point[-1] < _COLLAPSE * self.sizes[-1]:
                raise NoOrbit(
                    "the period shrinks to zero, which is no orbit: guess a time after which every variable "
                    "is back near its start. An angle that has gained a turn is not back"
                )
            if shot.extent < _COLLAPSE and largest(shot.velocity) < _COLLAPSE**0.5:
                raise NoOrbit("the guess leads to an equilibrium, which is no orbit: start farther from it")
            if miss * 4**_CLOSED_BITS < shot.extent**2:
                return point, self.shoot(point, bits)
            if len(misses) > _PATIENCE and 4 * miss > misses[-1 - _PATIENCE]:
                break
            trial = self._moved(point, self.step(shot, held, bits, caution * miss), bits)
            trial = (*trial[:-1], max(trial[-1], point[-1] / 100))
            caution *= 16
            with suppress(NoOrbit):  # the step may lead into a singularity
                if _length_squared(new_miss := self._miss_of(trial, bits)) < miss:
                    point, shot = trial, self.shoot(trial, _STEERING_BITS)._replace(miss=new_miss)
                    caution = max(caution / 64, mpq(1, 256))
        raise NoOrbit(
            "Newton's method does not converge from this guess: give the start and the period to about three "
            "digits, or more for a very unstable orbit. The times at which a run returns near its start, "
            "which truth --when finds, are good guesses"
        )

    def _at_nearest_return(self, point: Values) -> Values:
        """Return a point with the period, within 1% of its own, at which the motion is nearest to its start.

        An orbit that starts in a close encounter misses by far if its period is slightly wrong.
        """
        periods = [point[-1] * (1 + mpq(k, 2**13)) for k in range(-80, 81)]
        misses = [_length_squared(self._miss(point, state)) for state in self.states(point, periods)]
        return *point[:-1], periods[misses.index(min(misses))]

    def freedoms(self, shot: Shot, first: Sequence[int]) -> list[int]:
        """Return as many places as must be held to single out one orbit, from `first` as far as they help.

        They are the pivots of the projection onto the changes of a point that keep its orbit closed.
        """
        places, tiny = range(len(self.names)), mpq(1, 4**_RANK_BITS)
        chosen: list[int] = []
        with precision(4 * self.working_bits(_CLOSED_BITS)):
            projection = _damped_inverse(_jacobian(shot, places), tiny) * ball(tiny)
            for _ in range(round(float(projection.trace()))):
                shares = [float(projection[k, k]) for k in places]
                shares[-1] /= 10_000  # a guess of the period is seldom meant exactly
                k = next((k for k in first if shares[k] > 1e-12), shares.index(max(shares)))
                pivot = column([projection[i, k] for i in places])
                projection = (projection - pivot * pivot.transpose() / projection[k, k]).mid()
                chosen.append(k)
        return chosen

    def refine(self, point: Values, shot: Shot, held: Collection[int], bits: int) -> Values:
        """Return a rough orbit to `bits` bits. Each step doubles them, with a Jacobian of half as many."""
        levels = [bits]
        while levels[0] > 2 * _CLOSED_BITS - 32:
            levels.insert(0, levels[0] // 2 + 16)
        for known, level in zip([0, *levels], [*levels, bits]):
            if _CLOSED_BITS < known < level:
                shot = self.shoot(point, known)
            point = self.improved(point, shot, held, level)
        return point

    def improved(self, point: Values, shot: Shot, held: Collection[int], bits: int) -> Values:
        """Take one step of Newton's method at `bits`, with the Jacobian of a less precise shot."""
        point = self._holding(point, held, bits)
        return self._moved(point, self.step(shot._replace(miss=self._miss_of(point, bits)), held, bits), bits)

    def is_far(self, point: Values) -> bool:
        """Tell whether a point differs from the guess in the first digit of a size."""
        return 10 * largest(self._miss(point, self.guess(256))) > 1

    def returns(self, point: Values) -> list[int]:
        """Return each k > 1, largest first, for which an orbit is back at its start after 1/k period."""
        counts = range(self._most_steps // 2, 1, -1)
        states = self.states(point, [point[-1] / k for k in counts])
        return [k for k, x in zip(counts, states) if largest(self._miss(point, x)) * 2**_RANK_BITS < 1]


def _sample_times(period: Exact) -> list[Exact]:
    """Return times up to the period, spaced unevenly so that no repeated orbit is at its start at all."""
    return [period * mpq(k * 1009 + k * k, _SAMPLES * (1009 + _SAMPLES)) for k in range(1, _SAMPLES + 1)]


def _bits_above_one(x: Exact) -> int:
    return binary_exponent(max(x, mpq(1)))


def _length_squared(values: Values) -> Exact:
    return rounded_to(sum(x * x for x in values), 64)


def _jacobian(shot: Shot, places: Sequence[int]) -> arb_mat:
    """Return the derivative of the miss by these numbers of the point."""
    rows = [(*row, rate) for row, rate in zip(shot.monodromy, shot.velocity)]
    entries = [ball(row[k] - int(i == k)) for i, row in enumerate(rows) for k in places]
    return arb_mat(len(rows), len(places), entries)


def _damped_inverse(jacobian: arb_mat, damping: Exact) -> arb_mat:
    """Return the inverse of JᵀJ + damping, without error bounds."""
    n = jacobian.ncols()
    identity = arb_mat(n, n, [int(i == k) for i in range(n) for k in range(n)])
    normal = jacobian.transpose() * jacobian + identity * ball(mpq(damping))
    return normal.mid().solve(identity, algorithm="approx")
