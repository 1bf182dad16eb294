"""Suspect a mistake in the structure of an N-body code, such as a wrong Kepler mass or a missing pull."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, combinations, pairwise

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import Bodies, Flow, Flows, Inner
from mpsymint.core.gravity import Vector, by_body, dot, flattened, minus, plus
from mpsymint.core.kepler import Kepler
from mpsymint.errors import shown
from mpsymint.systems.nbody.system import KEPLERIAN, NBody
from mpsymint.validation.diagnosis.suspects.suspect import Suspect, with_system
from mpsymint.validation.intervals.interval import Interval

_AXES = (0, 1, 2)
_MOST_BODIES_NAMED = 12
_MOST_BODIES_PAIRED = 5


@dataclass(frozen=True)
class StructuralMistake:
    """An alteration of the drift and the kick. With all its fields at their defaults it changes nothing."""

    drift_masses: tuple[Exact, ...] = ()
    """The μ that the Kepler drift uses for each of the bodies 1 to N − 1, if that is not the right one."""
    added_masses: tuple[Exact, ...] = ()
    """For each of those bodies, the multiple of q/|q|³ that is wrongly added to its kick."""
    lost_pulls: tuple[tuple[int, int], ...] = ()
    """Pairs (i, j) for which body i does not feel body j."""
    lost_recoils: tuple[tuple[int, int], ...] = ()
    """Pairs (i, j) for which the kick of i ignores the pull of j on the barycentre of the bodies before i."""
    unkicked: tuple[int, ...] = ()
    """The bodies that get no kicks."""
    axes: tuple[int, ...] = _AXES
    """The axes along which those pulls and kicks are lost."""
    undrifted: tuple[int, ...] = ()
    """The bodies that the drift does not move."""
    no_jump: bool = False
    """Whether the jump, which is the kinetic part of B, is missing."""

    def __call__(self, flows: Flows, system: NBody, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows with this mistake made in them. A wrong kick makes the corrector wrong too."""
        kick = self._kick(flows, system, ctx)
        kicks = (kick,) if self.no_jump else (*flows.kicks[:-1], kick)
        corrector = flows.corrector
        if not isinstance(corrector, str) and (
            self.added_masses or self.lost_pulls or self.lost_recoils or self.unkicked
        ):
            corrector = _corrector_of(kick, flows.bodies, ctx, system.timescale())
        return replace(flows, drift=self._drift(flows, ctx), kicks=kicks, corrector=corrector)

    def _drift(self, flows: Flows, ctx: Context) -> Flow:
        kepler, masses = Kepler(ctx), list(map(ctx.round, self.drift_masses))
        bodies = flows.bodies

        def drift(state: Inner, t: Number) -> Inner:
            old = bodies.of(state)
            if masses:
                return bodies.replaced(
                    state, {k: kepler.flow(body, masses[k - 1], t) for k, body in old.items()}
                )
            return bodies.replaced(flows.drift(state, t), {k: old[k] for k in self.undrifted})

        return drift

    def _kick(self, flows: Flows, system: NBody, ctx: Context) -> Flow:
        gm, added = list(map(ctx.round, system.gm)), list(map(ctx.round, self.added_masses))
        bodies = flows.bodies

        def over_cube(r: Vector) -> Number:
            return 1 / (dot(r, r) * ctx.sqrt(dot(r, r)))

        def lost(state: Inner) -> dict[int, Sequence[Number]]:
            """Return the lost accelerations. They change coordinates as velocities do."""
            r, a = by_body(flows.leave(state, ctx.zero)), [[ctx.zero] * 3 for _ in gm]
            for i, j in self.lost_pulls:
                apart = minus(r[j], r[i])
                pull = gm[j] * over_cube(apart)
                for axis in self.axes:
                    a[i][axis] += pull * apart[axis]
            entered = flows.enter([*flattened(r, a), *bodies.clock(state)])
            return {k: body[3:] for k, body in bodies.of(entered).items()}

        def kick(state: Inner, t: Number) -> Inner:
            old, new = bodies.of(state), bodies.of(flows.kicks[-1](state, t))
            kicked: dict[int, Sequence[Number]] = {k: body[3:] for k, body in new.items()}
            for k, mu in enumerate(added, 1):
                kicked[k] = plus(kicked[k], t * mu * over_cube(old[k]), old[k])
            if self.lost_pulls:
                kicked |= {k: plus(kicked[k], -t, a) for k, a in lost(state).items()}
            r = by_body(flows.leave(state, ctx.zero)) if self.lost_recoils else []
            for i, j in self.lost_recoils:
                for inner in range(i):
                    apart = minus(r[j], r[inner])
                    kicked[i] = plus(kicked[i], t * gm[inner] / sum(gm[:i]) * gm[j] * over_cube(apart), apart)
            for k in old.keys() & self.unkicked:
                kicked[k] = [old[k][3 + axis] if axis in self.axes else kicked[k][axis] for axis in _AXES]
            return bodies.replaced(state, {k: (*old[k][:3], *v) for k, v in kicked.items()})

        return kick


def _corrector_of(kick: Flow, bodies: Bodies, ctx: Context, timescale: Exact) -> Flow:
    """Return the corrector that belongs to a kick, by a finite difference over half the working bits."""
    shift = ctx.round(timescale**2 / mpq(2) ** (ctx.bits // 2))

    def accelerations(state: Inner) -> dict[int, Vector]:
        old, new = bodies.of(state), bodies.of(kick(state, ctx.one))
        return {k: minus(new[k][3:], old[k][3:]) for k in old}

    def corrector(state: Inner, t: Number) -> Inner:
        old = bodies.of(state)
        at_rest = bodies.replaced(state, {k: (*q[:3], *[ctx.zero] * 3) for k, q in old.items()})
        a = accelerations(at_rest)
        shifted = accelerations(
            bodies.replaced(state, {k: (*plus(old[k], shift, a[k]), *[ctx.zero] * 3) for k in old})
        )
        change = {k: plus(old[k][3:], -(t + t) / shift, minus(shifted[k], a[k])) for k in old}
        return bodies.replaced(state, {k: (*old[k][:3], *change[k]) for k in old})

    return corrector


def _own_masses(gm: Sequence[Exact], coordinates: str) -> tuple[Exact, ...]:
    """Return the μ that each body's Kepler drift should have in these coordinates."""
    if coordinates in KEPLERIAN:
        return tuple(KEPLERIAN[coordinates](gm[:2], context(64)).kepler_masses(gm))
    return tuple(gm[0] + (m if coordinates == "poincare" else 0) for m in gm[1:])


def _kepler_masses(gm: Sequence[Exact], coordinates: str) -> Iterator[tuple[str, StructuralMistake]]:
    """Yield the mistakes in which the drift, the kick or both use another convention for μ."""
    eta, own = list(accumulate(gm)), _own_masses(gm, coordinates)
    choices = {
        "G eta_(i-1)": eta[:-1],
        "G m_0": [gm[0]] * len(own),
        "G (m_0 + m_i)": [gm[0] + m for m in gm[1:]],
        "G eta_i": eta[1:],
        "G m_0 eta_i/eta_(i-1)": [gm[0] * b / a for a, b in pairwise(eta)],
        "G times the total mass": [eta[-1]] * len(own),
    }
    for name, masses in choices.items():
        if tuple(masses) == own:
            continue
        added, fault = tuple(mu - right for mu, right in zip(masses, own)), f"the Kepler masses are {name}"
        yield f"{fault} in the drift, but not in the kick", StructuralMistake(tuple(masses))
        if coordinates in KEPLERIAN:
            yield f"{fault} in the drift and in the kick", StructuralMistake(tuple(masses), added)
            yield f"{fault} in the kick, but not in the drift", StructuralMistake(added_masses=added)
            if added[0] and len(own) > 1:
                later, where = (mpq(0), *added[1:]), "in the kick from the second planet on"
                yield f"{fault} in the drift, and {where}", StructuralMistake(tuple(masses), later)
                if any(later):
                    yield f"{fault} {where}, but not in the drift", StructuralMistake(added_masses=later)


def _indirect_terms(gm: Sequence[Exact], coordinates: str) -> Iterator[tuple[str, StructuralMistake]]:
    """Yield the mistakes that leave out some effect of the acceleration of the origin."""
    fault, count = "the indirect term is missing", len(gm)
    yield (
        f"{fault}: the planets do not pull on the first body",
        StructuralMistake(lost_pulls=tuple((0, j) for j in range(1, count))),
    )
    if coordinates in ("poincare", "democratic"):
        yield f"{fault}: there is no jump, the kinetic part of B", StructuralMistake(no_jump=True)
    if coordinates not in KEPLERIAN:
        return
    removed = tuple(-mu for mu in _own_masses(gm, coordinates))
    star = [pull for j in range(1, count) for pull in ((0, j), (j, 0))]
    yield (
        f"{fault}: the kick holds only the planets' pulls on one another",
        StructuralMistake((), removed, tuple(star)),
    )
    yield f"{fault}: the kick does not take off the Kepler force", StructuralMistake((), removed)
    if coordinates != "barycentric" and count <= _MOST_BODIES_NAMED:
        inner = "the barycentre of the bodies before it"
        for first, which in ((2, "from the second on, "), (1, "")):
            own = tuple((i, i) for i in range(first, count) if gm[i])
            every = tuple((i, j) for i in range(first, count) for j in range(i, count) if gm[j])
            if every:
                yield (
                    f"{fault}: {which}a planet's kick ignores the acceleration of {inner}",
                    StructuralMistake(lost_recoils=every),
                )
            if own:
                yield (
                    f"{fault}: {which}a planet's kick ignores its own pull on {inner}",
                    StructuralMistake(lost_recoils=own),
                )
    if count > 2:
        yield (
            f"{fault}: the kick does not take off the Kepler force, from the second planet on",
            StructuralMistake((), (mpq(0), *removed[1:])),
        )
        yield (
            f"{fault}: only the first planet pulls on the first body",
            StructuralMistake(lost_pulls=tuple(star[2::2])),
        )


def _omissions(system: NBody, cartesian: bool) -> Iterator[tuple[str, StructuralMistake]]:
    """Yield the mistakes that leave out a body, a pair of bodies or an axis."""
    names, everyone = list(map(shown, system.names)), range(len(system.names))
    planets = everyone if cartesian else everyone[1:]

    def pulls(onto: Sequence[int], by: Sequence[int]) -> tuple[tuple[int, int], ...]:
        return tuple((i, j) for i in onto for j in by if i != j and system.bodies[j].m)

    yield "there are no kicks", StructuralMistake(unkicked=tuple(everyone))
    for axis, name in enumerate("xyz"):
        yield (
            f"the kicks leave out the {name} axis",
            StructuralMistake(unkicked=tuple(everyone), axes=(axis,)),
        )
        if not cartesian and (among := pulls(planets, planets)):
            yield (
                f"the planets' pulls on one another leave out the {name} axis",
                StructuralMistake(lost_pulls=among, axes=(axis,)),
            )
    for k in dict.fromkeys([*planets[: _MOST_BODIES_NAMED - 1], planets[-1]]):
        yield f"{names[k]} is left out of the kicks", StructuralMistake(unkicked=(k,))
        yield f"{names[k]} is left out of the drifts", StructuralMistake(undrifted=(k,))
        feels, exerts = pulls([k], planets), pulls(planets, [k])
        for lost, fault in (
            (feels + exerts, "neither feels nor pulls"),
            (exerts, "does not pull"),
            (feels, "does not feel"),
        ):
            if lost:
                yield (
                    f"{names[k]} is left out of the forces: it {fault} the other planets",
                    StructuralMistake(lost_pulls=lost),
                )
    if not 2 < len(planets) <= _MOST_BODIES_PAIRED:
        return
    for pair in combinations(planets, 2):
        if lost := pulls(pair, pair):
            yield (
                f"the pair {names[pair[0]]} and {names[pair[1]]} is left out of the forces",
                StructuralMistake(lost_pulls=lost),
            )


def structural_mistakes(interval: Interval) -> Iterator[Suspect]:
    """Yield a suspect for each distinct structural mistake, if the system has bodies."""
    system, coordinates = interval.method.system, interval.method.coordinates or ""
    if not isinstance(system, NBody):
        return
    is_cartesian, seen = coordinates == "cartesian", set()
    mistakes = [] if is_cartesian else list(_kepler_masses(system.gm, coordinates))
    mistakes += [*_indirect_terms(system.gm, coordinates), *_omissions(system, is_cartesian)]
    for description, mistake in mistakes:
        if mistake not in seen:
            seen.add(mistake)
            yield Suspect(description, with_system(system, mistake))
