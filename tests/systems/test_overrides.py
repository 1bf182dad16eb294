"""A subclass that changes the forces must never be given the digits of the system that it inherits from."""

from dataclasses import replace

import pytest

import mpsymint as ms
from mpsymint.integrator.plan import method_for

BODIES = [ms.Body("star", 1), ms.Body("b", "0.001", a=1, e="0.1"), ms.Body("c", "0.001", a=2)]


def stronger(flows, factor):
    return replace(flows, kicks=tuple(lambda s, t, kick=kick: kick(s, factor * t) for kick in flows.kicks))


class Stronger(ms.NBody):
    factor = 2

    def flows(self, ctx, coordinates):
        return stronger(super().flows(ctx, coordinates), self.factor)


class Heavier(ms.NBody):
    gm = property(lambda self: [2 * body.m for body in self.bodies])


class Labelled(ms.NBody):
    def label(self):
        return self.name.upper()

    def doubts(self, step, cost, coordinates):
        return []


def patched():
    system = ms.Pendulum("0.5")
    system.flows = lambda ctx, coordinates: stronger(ms.Pendulum("0.5").flows(ctx, coordinates), 2)
    return system


def mapped(system, **more):
    return ms.exact_map(system, "SABA2", step="1/8", steps=4, digits=12, **more)


@pytest.mark.parametrize("options", [{}, {"method": "extrapolation"}, {"prove": True}])
@pytest.mark.parametrize("make", [lambda: Stronger(BODIES), patched])
def test_own_flows_have_no_true_flow(make, options):
    with pytest.raises(ms.InputError, match="its own flows"):
        ms.true_flow(make(), until=1, digits=10, **options)


@pytest.mark.parametrize("prove", [False, True])
def test_the_exact_map_is_that_of_the_own_flows(prove):
    plain = mapped(ms.Pendulum("0.5"), prove=prove)
    own = mapped(patched(), prove=prove)
    assert own.final == mapped(ms.Pendulum(1)).final != plain.final
    assert own.header["flows"] == "own code" and "flows" not in plain.header


def test_nothing_is_kept_from_one_call_to_the_next():
    system, newton = Stronger(BODIES), mapped(ms.NBody(BODIES)).final
    assert mapped(system).final != newton and method_for(system, "SABA1", 1, None).fingerprint() is None
    tangent = ms.tangent_map(patched(), "SABA1", step=1, steps=1, digits=9)
    assert tangent != ms.tangent_map(ms.Pendulum("0.5"), "SABA1", step=1, steps=1, digits=9)
    system.factor = 1
    assert mapped(system).final == newton


def test_a_subclass_whose_equations_are_known_gets_its_own_true_flow():
    bodies = [ms.Body("star", 1), ms.Body("b", "0.001", x=1, vy=1)]
    newton, own, right = (
        ms.true_flow(system, until=1, digits=10)
        for system in (ms.NBody(bodies), Heavier(bodies), ms.NBody(bodies, G=2))
    )
    assert own.final == right.final != newton.final and own.header["flows"] == "own code"


def test_a_harmless_subclass_is_the_system_itself():
    own, plain = (ms.true_flow(kind(BODIES), until=1, digits=10) for kind in (Labelled, ms.NBody))
    assert own.final == plain.final and own.header == plain.header


def test_a_proof_starts_where_a_subclass_says():
    class Moved(ms.NBody):
        def initial(self, bits):
            return tuple(2 * x for x in super().initial(bits))

    assert (
        mapped(Moved(BODIES), prove=True).final
        == mapped(Moved(BODIES)).final
        != mapped(ms.NBody(BODIES)).final
    )


def test_a_subclass_of_the_pendulum_survives_another_eps_or_start():
    class Mine(ms.Pendulum):
        pass

    other = Mine().with_eps(2).starting_at((3, 4))
    assert (type(other), other.eps, other.initial(64)) == (Mine, 2, (3, 4))
