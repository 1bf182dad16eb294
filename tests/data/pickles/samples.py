"""Samples of every kind of public result, and the script that pickles them with a release.

To store those of a release, unpack it, and run this in its folder:

    PYTHONPATH=. python samples.py COMMIT.zip

It leaves out, and names, the samples that the release cannot make or pickle.
"""

import pickle
import sys
import tempfile
import warnings
import zipfile
from contextlib import contextmanager
from pathlib import Path

import mpsymint as ms

PROTOCOL = 4


def pendulum():
    return ms.Pendulum("1/4", 1, "0.5")


def planets(**options):
    inner = ms.Body("b", "0.001", a=1, e="0.1", inc="1.5")
    outer = ms.Body("c", "0.0005", x=2, y="0.5", z="0.1", vy="0.7")
    return ms.NBody([ms.Body("star", 1), inner, outer], **options)


def forces():
    shape = ms.Oblateness(J2="1e-4", radius="696000 km")
    return [ms.Relativity(), shape, ms.Potential("-k*G*m0/r^3", parameters={"k": "1e-6 au^2"}, on=["b"])]


def bodies_with_units():
    moon = ms.Body("Io", "8.93e22 kg", P="1.769 day", inc="2.2 deg", primary="b")
    return [ms.Body("Sun", "1 Msun"), ms.Body("b", "1 Mjup", a="5.2 au", inc="1.3 deg"), moon]


def forced():
    return ms.NBody(bodies_with_units()[:2], units="au,day,Msun", forces=forces())


def hamiltonian():
    start = {"coordinates": {"q": 1}, "momenta": {"p": 0}}
    return ms.Hamiltonian(A="p^2/2", B="k*q^4*(2 + cos(t))", parameters={"k": "1/3"}, eps="0.5", **start)


def ode():
    return ms.ODE(equations={"u": "-k*u + sin(t)"}, state={"u": 1}, parameters={"k": "1/2"})


def drift(state, t, ctx):
    return state[0] + t * state[1], state[1]


def kick(state, t, ctx):
    return state[0], state[1] - t * state[0]


# The pickle of a splitting names its functions, which the tests then import from here.
drift.__module__ = kick.__module__ = "tests.data.pickles.samples"


@contextmanager
def scratch_file(name):
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, name)


def from_table():
    with scratch_file("planet.csv") as path:
        path.write_text("name,m (Msun),P (day),e,colour\nstar,1,,,\nb,0.001,3.2,0.1,red\n")
        return ms.load_system(path, units="au,day,Msun")


def run_of(system, **options):
    return ms.integrate(system, "SABAC2", step="1/8", steps=4, every=2, **options)


def saved_and_loaded(run):
    with scratch_file("run.csv") as path:
        ms.save_trajectory(run, path)
        return ms.load_trajectory(path)


def used(system):
    """Return a system that has run, and so holds whatever it keeps for later runs."""
    ms.true_flow(system, until="1/8", digits=5)
    return system


def raised(function):
    try:
        function()
    except (ms.InputError, ms.ComputationError) as error:
        return error
    raise AssertionError("no error")


def figure():
    with scratch_file("figures") as folder:
        return ms.figures(folder, span=1, only="figure3", executor=1)


def rows():
    return ms.integrate(pendulum(), "SABA2", step="0.5", steps=8, every=1, bits=53).to_numpy()


def fall():
    stone = ms.NBody([ms.Body("star", 1), ms.Body("stone", 0, x=1)])
    return ms.true_flow(stone, until=2, every=1, digits=3)


SAMPLES = {
    "pendulum": pendulum,
    "planets": planets,
    "planets that have run": lambda: used(planets()),
    "planets by name": lambda: ms.load_system("sun-jupiter-saturn"),
    "planets from a table": from_table,
    "planets with units": lambda: ms.NBody(bodies_with_units(), units="au,day,Msun"),
    "planets with forces": forced,
    "planets with forces that have run": lambda: used(forced()),
    "hamiltonian": hamiltonian,
    "hamiltonian that has run": lambda: used(hamiltonian()),
    "ode": ode,
    "splitting": lambda: ms.Splitting({"q": 1, "p": 0}, [drift, kick]),
    "bodies": lambda: list(planets().bodies),
    "bodies with units": bodies_with_units,
    "forces": forces,
    "scheme": lambda: ms.scheme("SABAC4"),
    "tabulated scheme": lambda: ms.scheme("ABA864"),
    "composed scheme": lambda: ms.compose("SBAB2", m=1),
    "custom scheme": lambda: ms.custom_scheme(["1/2", "1/2"], ["1/6", "2/3", "1/6"]),
    "coefficients": lambda: ms.scheme("SABAC2").coefficients(digits=20),
    "state": lambda: run_of(planets()).final,
    "checked state": lambda: ms.true_flow(planets(), until="1/4", digits=12).final,
    "run": lambda: run_of(pendulum()),
    "run in doubles": lambda: run_of(planets(), bits=53),
    "run with forces": lambda: run_of(forced()),
    "run of formulas": lambda: run_of(hamiltonian()),
    "run from a file": lambda: saved_and_loaded(run_of(planets())),
    "exact map": lambda: ms.exact_map(planets(), "SABA2", step="1/8", steps=2, digits=12),
    "true flow": lambda: ms.true_flow(pendulum(), until="1/2", every="1/4", digits=12),
    "true flow of planets": lambda: ms.true_flow(planets(), until="1/2", digits=12),
    "proved map": lambda: ms.exact_map(pendulum(), "SABA2", step="1/8", steps=2, digits=12, prove=True),
    "proved flow": lambda: ms.true_flow(pendulum(), until="1/2", digits=12, prove=True),
    "zeros": lambda: ms.true_flow(ode(), until="1/2", digits=12, when="u - 0.95"),
    "transits": lambda: ms.true_flow(planets(), until="7/4", digits=8, transits="b"),
    "elements": lambda: ms.orbital_elements(planets(), run_of(planets()).final),
    "elements over time": lambda: run_of(planets()).elements(),
    "energy error": lambda: run_of(pendulum()).energy_error,
    "input error": lambda: raised(lambda: ms.Pendulum(eps="small")),
    "not reached": lambda: raised(fall),
    "remainder": lambda: ms.remainder("SBAB2", digits=6),
    "lyapunov": lambda: ms.lyapunov(ms.Pendulum(4, 0, 0), "SABA2", step="0.05", steps=200),
    "roundoff": lambda: ms.roundoff(pendulum(), "SABA2", step="0.1", steps=100, bits=[53], executor=1),
    "slopes": lambda: ms.slopes(ms.Pendulum(), "SABA1", executor=1),
    "figures": figure,
    "choice": lambda: ms.choose(pendulum(), until=2, error="1e-5", schemes=["leapfrog", "SABA2"]),
    "passed validation": lambda: ms.validate(rows(), pendulum(), "SABA2", step="0.5", every=1),
    "failed validation": lambda: ms.validate(rows(), pendulum(), "SABA3", step="0.5", every=1),
    "measured validation": lambda: ms.validate(rows(), pendulum(), step="0.5", every=1),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.modules[drift.__module__] = sys.modules["tests"] = sys.modules[__name__]
    with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive:
        for name, make in SAMPLES.items():
            try:
                data = pickle.dumps(make(), PROTOCOL)
                pickle.loads(data)
            except Exception as error:
                print(f"{name}: {error!r}")
            else:
                archive.writestr(name, data)
