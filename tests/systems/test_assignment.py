"""An assignment to a built system gives the results of a system that was built so, or is refused."""

import copy
import pickle

import pytest

import mpsymint as ms


def planets(m="1e-3", name="b", G=1, forces=(), elements="jacobi", extra=(), **orbit):
    inner = ms.Body(name, m, **{"a": 1, "e": "0.1"} | orbit)
    bodies = [ms.Body("star", 1), inner, ms.Body("c", "1e-4", a=3), *extra]
    return ms.NBody(bodies, G, forces=forces, elements=elements)


def spring(eps=1, q=1):
    flows = [lambda x, t, ctx: (x[0] + t * x[1], x[1]), lambda x, t, ctx: (x[0], x[1] - t * x[0])]
    energy = {"energy": lambda x, eps, ctx: x[1] * x[1] + eps * x[0] * x[0]}
    return ms.Splitting({"q": q, "p": 0}, flows, eps=eps, invariants=energy)


def hamiltonian():
    return ms.Hamiltonian(A="p^2/2", B="k*q^2", coordinates={"q": 1}, momenta={"p": 0}, parameters={"k": 2})


def ode():
    return ms.ODE({"x": "-k*x"}, {"x": 1}, parameters={"k": 2})


def forced():
    return planets(forces=[ms.Relativity(c=100), ms.Potential("k*r", {"k": "1e-3"})])


def results(system):
    run = ms.integrate(system, "SABA2", step="1/8", steps=4, bits=80)
    errors = run.errors("linear momentum" if system.start_time is not None else "energy")
    return [state.values for state in run], errors, system.describe(), system.names


@pytest.mark.parametrize(
    ("make", "statement", "arguments"),
    [
        (planets, "s.bodies[1].m *= 2", {"m": "2e-3"}),
        (planets, "s.bodies[1].m = '1/500'", {"m": "2e-3"}),
        (planets, "s.bodies[1].name = 'B'", {"name": "B"}),
        (planets, "s.names = ['star', 'B', 'c']", {"name": "B"}),
        (planets, "s.bodies[1].orbit['a'] = 1.0", {}),
        (planets, "s.bodies[1].orbit['inc'] = '30 deg'", {"inc": "30 deg"}),
        (planets, "o = s.bodies[1].orbit; o['e'] = 2; o['a'] = -1", {"a": -1, "e": 2}),
        (planets, "s.G = '1.5'", {"G": "1.5"}),
        (planets, "s.elements = 'heliocentric'", {"elements": "heliocentric"}),
        (planets, "s.bodies += (ms.Body('d', 0, a=9),)", {"extra": [ms.Body("d", 0, a=9)]}),
        (planets, "s.forces = [ms.Potential('t*x/999')]", {"forces": [ms.Potential("t*x/999")]}),
        (planets, "s.with_eps(1).bodies[0].m = 5", {}),
        (ms.Pendulum, "s.eps = '0.3'; s.q0 = 0.5", {"eps": "0.3", "q0": "0.5"}),
        (spring, "s.eps = '0.3'; s.start = ['0.1', 0]", {"eps": "0.3", "q": "0.1"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(unbound|orbit|encounter):mpsymint.MpsymintWarning")
def test_an_assignment_takes_full_effect_after_a_run(make, statement, arguments):
    results(system := make())
    exec(statement, {"s": system, "ms": ms})
    assert results(system) == results(make(**arguments))


@pytest.mark.parametrize(
    ("make", "statement", "cause"),
    [
        (planets, "s.bodies[1].m = -1", "negative mass"),
        (planets, "s.bodies[1].orbit['e'] = 2", "no orbit"),
        (planets, "s.bodies[1].name = 'c'", "two bodies"),
        (planets, "s.bodies[1].a = 2", "entry of its orbit"),
        (planets, "s.bodies[1].angle_units['inc'] = 'deg'", "degrees or radians"),
        (planets, "s.angles = 'turns'", "radians or degrees"),
        (forced, "s.forces[0].c = 5", "new force"),
        (forced, "s.forces[0].C = 5", "new force"),
        (forced, "s.forces[1].parameters['k'] = 5", "cannot be changed"),
        (spring, "s.start = [1]", "2 numbers"),
        (spring, "s.state = {'q': 2, 'p': 0}", "assign to start"),
        (hamiltonian, "s.eps = 2", "with_eps"),
        (hamiltonian, "s.formulas['B'] = 'q'", "cannot be changed"),
        (ode, "s.parameters = {'k': 3}", "new system"),
        (ode, "s.definitions.parameters.update(k='3')", "cannot be changed"),
    ],
)
def test_an_assignment_that_cannot_work_is_refused(make, statement, cause):
    system = make()
    with pytest.raises(ms.InputError, match=cause):
        exec(statement, {"s": system})
        results(system)


def test_assigning_units_says_that_nothing_is_converted():
    with pytest.warns(ms.MpsymintWarning, match="G stays 1"):
        planets().units = "au,day,Msun"


def test_names_and_the_attributes_of_a_subclass_can_be_assigned():
    class Warm(ms.Body):
        def __init__(self):
            super().__init__("b", 0, a=1)
            self.T = 300

    system = hamiltonian()
    system.name = "spring"
    assert (Warm().T, system.describe()["name"]) == (300, "spring")


@pytest.mark.parametrize("make", [forced, hamiltonian, ode])
def test_systems_can_still_be_copied_and_pickled(make):
    system = make()
    assert (
        pickle.loads(pickle.dumps(system)).describe() == copy.deepcopy(system).describe() == system.describe()
    )
