"""Suspect that a term of the potential is left out, reversed, of another size, or present but not claimed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.context import context, rounded_to
from mpsymint.arithmetic.exact import Exact, largest, log10, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.core.gravity import about, by_body
from mpsymint.errors import ComputationError, InputError, shown
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.nodes import Expression, number
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.oblateness import Oblateness
from mpsymint.systems.nbody.forces.parameters import Parameter, node
from mpsymint.systems.nbody.forces.relativity import Relativity
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.diagnosis.suspects.force_handling import in_each_order
from mpsymint.validation.diagnosis.suspects.suspect import Change, Suspect, with_system
from mpsymint.validation.figures import digits_to_differ
from mpsymint.validation.intervals.allowance import Allowance
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval

_PASSES = 10
_MOST_FITTED = 3
_GAIN_PER_TERM = 30
"""Each fitted number must shrink the mismatch by this factor, since a free number always helps a little."""
_MOST_DIGITS = 10


class _Scaled(Force):
    """A force multiplied by a constant."""

    key = "scaled"
    depends_on_velocity = False

    def __init__(self, force: Force, factor: Exact) -> None:
        self.force, self.factor = force, factor

    def potential(self, G: Exact, m0: Exact) -> Expression:
        """Return the force's potential times the factor."""
        return number(mpq(self.factor)) * self.force.potential(G, m0)

    def acts_on(self, name: str) -> bool:
        """Tell whether the original force acts on the body with this name."""
        return self.force.acts_on(name)


class _Term(NamedTuple):
    """A part of the potential, which is its size times the potential of `unit`."""

    name: str
    unit: Force
    claimed: Exact
    probe: Exact
    """A size at which it is small beside Newton's potential."""
    radius: Exact | None = None
    """The radius to which a harmonic refers, if the system states one."""


def _terms(system: NBody, interval: Interval) -> list[_Term]:
    """Return the terms that a code may have: relativity, J2, J4, J6 and the system's own potentials."""

    def value(given: Parameter) -> Exact:
        return constant_value(node(given), interval.bits + REFERENCE_BITS)

    small = mpq(1, 2**40)
    nearest = min(largest(body[:3]) for body in by_body(about(interval.start, interval.start))[1:])
    light = next((value(force.c) ** -2 for force in system.forces if isinstance(force, Relativity)), mpq(0))
    terms = [_Term("relativity", Relativity(c=1), light, small * nearest / system.gm[0])]
    shape = next((force for force in system.forces if isinstance(force, Oblateness)), None)
    radius, axis = (value(shape.radius), shape.axis) if shape else (None, "z")
    for n in (2, 4, 6):
        claimed = value(getattr(shape, f"J{n}")) * radius**n if radius else mpq(0)
        unit = Oblateness(**{f"J{n}": 1}, radius=1, axis=axis)
        terms.append(_Term(f"J{n}", unit, claimed, small * nearest**n, radius))
    for force in system.forces:
        if not isinstance(force, Relativity | Oblateness):
            name = f"the {force.key} {shown(getattr(force, 'phi', ''))}"
            terms.append(_Term(name, force, mpq(1), mpq(1, 2**20)))
    return terms


def _adding(system: NBody, order: str, amounts: Mapping[_Term, Exact]) -> Change:
    """Return the change that adds these amounts of the terms to the system's potential."""
    added = (_Scaled(term.unit, amount) for term, amount in amounts.items() if amount)
    return with_system(system.changed(forces=(*system.forces, *added)), order=order)


def lost_or_reversed_terms(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects in which claimed terms are left out, or have the wrong sign."""
    if not isinstance(system := interval.method.system, NBody) or not system.forces:
        return
    claimed = [term for term in _terms(system, interval) if term.claimed]
    harmonics = tuple(term for term in claimed if term.radius)
    groups = {tuple(claimed): "every extra force", harmonics: "the oblateness"}
    groups |= {(term,): term.name for term in claimed}
    groups.pop((), None)
    for k, (order, clause) in enumerate(in_each_order(interval)):
        for group, name in groups.items():
            if not k or len(group) < len(claimed):  # with no force left, all orders are one map
                lost = _adding(system, order, {term: -term.claimed for term in group})
                yield Suspect(f"{name} is left out{clause}", lost)
            reversed_ = _adding(system, order, {term: -2 * term.claimed for term in group})
            yield Suspect(f"the sign of {name} is reversed{clause}", reversed_)


def fitted_terms(interval: Interval) -> Iterator[Suspect]:
    """Yield the fewest terms whose sizes, once fitted, explain this interval."""
    if not isinstance(system := interval.method.system, NBody):
        return
    with suppress(ComputationError, InputError):
        fits = [(_Fit(interval, system, order), clause) for order, clause in in_each_order(interval)]
        for count, is_rare in product(range(1, _MOST_FITTED + 1), (False, True)):
            for fit, clause in fits:
                groups = (each for each in combinations(fit.terms, count) if _has_rare_term(each) == is_rare)
                found = list(filter(None, map(fit.explained_by, groups)))
                yield from (Suspect(description + clause, change) for description, change in found)
                if found:
                    return


def _has_rare_term(terms: Sequence[_Term]) -> bool:
    """Tell whether the terms include a J4 or J6 that is not claimed.

    Those are tried last. On a circular orbit all terms look alike, and they would crowd out likelier causes.
    """
    return any(term.name in ("J4", "J6") and not term.claimed for term in terms)


class _Fit:
    """A fit of the sizes of terms to one interval, by Gauss–Newton. Errors are measured in allowances."""

    def __init__(self, interval: Interval, system: NBody, order: str) -> None:
        self._interval, self._adding = interval, partial(_adding, system, order)
        self.terms = _terms(system, interval)
        self._allowed = Allowance(self._adding({})(interval)).allowed
        self._start = self._errors({})
        self._slopes = {term: self._slope(term, {}, self._start) for term in self.terms}

    def _errors(self, amounts: Mapping[_Term, Exact]) -> list[Exact]:
        error = self._adding(amounts)(self._interval).error()
        return [x / self._allowed[k // 3] for k, x in enumerate(error)]

    def _slope(self, term: _Term, amounts: Mapping[_Term, Exact], errors: list[Exact]) -> list[Exact]:
        moved = self._errors({**amounts, term: amounts.get(term, 0) + term.probe})
        return [(before - after) / term.probe for before, after in zip(errors, moved)]

    def explained_by(self, terms: Sequence[_Term]) -> Suspect | None:
        """Fit the sizes of these terms, and return the suspect if they explain the interval."""
        amounts, errors = dict.fromkeys(terms, mpq(0)), self._start
        slopes, spreads = [self._slopes[term] for term in terms], list[Exact]()
        with suppress(ComputationError):
            for done in range(_PASSES):
                if done:
                    slopes = [self._slope(term, amounts, errors) for term in terms]
                if not all(map(any, slopes)) or not any(errors):
                    break
                steps, spreads, left = _least_squares(slopes, errors)
                if left > 0.5:  # not even the linear model gains much
                    break
                bits = self._interval.bits + REFERENCE_BITS
                amounts = {term: rounded_to(amounts[term] + step, bits) for term, step in zip(terms, steps)}
                before, errors = errors, self._errors(amounts)
                if largest(errors) > largest(before) or largest(errors) < mpq(1, 100):
                    break
        if not spreads or largest(errors) > min(1, largest(self._start) / _GAIN_PER_TERM ** len(terms)):
            return None
        found = (_described(term, amounts[term], spread) for term, spread in zip(terms, spreads))
        return Suspect(", and ".join(found), self._adding(amounts))


def _least_squares(slopes: list[list[Exact]], errors: list[Exact]) -> tuple[list[Exact], list[Exact], float]:
    """Return the best multiple of each slope, how far unit errors move it, and the share of error left."""
    sizes, size = list(map(largest, slopes)), largest(errors)
    matrix = np.array([[float(x / own) for x in slope] for slope, own in zip(slopes, sizes)]).T
    target, inverse = np.array([float(x / size) for x in errors]), np.linalg.pinv(matrix)
    best = inverse @ target
    steps = [to_exact(x) * size / own for x, own in zip(best.tolist(), sizes)]
    spreads = [to_exact(x) / own for x, own in zip(np.abs(inverse).sum(axis=1).tolist(), sizes)]
    return steps, spreads, float(np.linalg.norm(target - matrix @ best) / np.linalg.norm(target))


def _described(term: _Term, added: Exact, spread: Exact) -> str:
    """Say what size a term has in the rows, to the digits that the allowance leaves certain."""
    size, name = term.claimed + added, term.name
    if term.claimed and abs(size) <= spread:
        return f"{name} is left out"
    if term.claimed and abs(size + term.claimed) <= spread:
        return f"the sign of {name} is reversed"
    digits = max(1, min(_MOST_DIGITS, int(log10(abs(size or spread) / spread))))
    if term.claimed:  # c goes as the root of its term's size, so it changes only half as much
        digits = digits_to_differ(1 + added / term.claimed / 2, mpq(1), digits)
    value = ""
    if isinstance(term.unit, Relativity) and size:
        with (ctx := context(64)).active():
            value = f"c = {brief(to_exact(ctx.sqrt(ctx.round(1 / abs(size)))), digits)}"
    elif isinstance(term.unit, Oblateness):
        n = int(name[1])
        value = f"{name}{'' if term.radius else f' R^{n}'} = {brief(size / (term.radius or 1) ** n, digits)}"
    if term.claimed:
        sign = ", so its sign is reversed" if size / term.claimed < 0 else ""
        times = f"{brief(size / term.claimed, digits)} times as strong as claimed"
        if abs(added) * 10**4 < abs(term.claimed):
            times = f"{'stronger' if added / term.claimed > 0 else 'weaker'} than claimed by a share of "
            times += brief(abs(added / term.claimed), 2)
        return f"{name} is {times}{value and f' ({value})'}{sign}"
    sign = ""
    if size < 0 and name in ("relativity", "J2"):
        sign = f", and its sign is reversed from that of {'a flattened body' if name == 'J2' else 'nature'}"
    about_z = " about the z axis" if isinstance(term.unit, Oblateness) and not term.radius else ""
    return f"the rows have an unclaimed {name} term{about_z}, with {value}{sign}"
