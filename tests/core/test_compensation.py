"""Compensated summation must be Kahan's, on every kind of flow and backend, and must survive a file."""

import json
import shutil
from pathlib import Path

import pytest

import mpsymint as ms
from mpsymint.compiler.native import obstacle
from tests.support.helpers import DATA

pytestmark = pytest.mark.filterwarnings("ignore::mpsymint.MpsymintWarning")  # some steps are long on purpose

BODIES = [
    ms.Body("star", 1, x="0.1", vy="0.01"),
    ms.Body("b", "0.001", a=1, e="0.2", inc="0.3", M=1),
    ms.Body("dust", 0, a="1.7", e="0.1", inc="0.1", M=4),
    ms.Body("c", "0.0003", a=3, e="0.05", inc="0.2", Omega=1, M=2),
]
PLANETS = ms.NBody(BODIES)
FORCED = PLANETS.with_forces([ms.Relativity(c=100), ms.Potential("x*cos(t)/1000")])


def hamiltonian(A, B):
    return ms.Hamiltonian(A=A, B=B, coordinates={"q": "0.7"}, momenta={"p": "0.4"})


CASES = {  # the system, the scheme and the coordinates
    "pendulum": (ms.Pendulum(1, 2, 1), "SABAC2", None),
    "lazy pendulum": (ms.Pendulum(1, 2, 1), "SABACL2", None),
    "jacobi": (FORCED, "SBABC2", "jacobi"),
    "output corrector": (PLANETS, "WHCKL", "jacobi"),
    "poincare": (FORCED, "SABA2", "poincare"),
    "democratic": (PLANETS, "SBAB1", "democratic"),
    "cartesian": (FORCED, "SABAC1", "cartesian"),
    "lazy cartesian": (PLANETS, "SABACL1", "cartesian"),
    "wisdom-holman": (PLANETS, "SABACL1", "wisdom-holman"),
    "barycentric": (PLANETS, "SABAC1", "barycentric"),
    "formulas with a clock": (hamiltonian("p^2/2", "q^4 + q*cos(t)"), "SABAC2", None),
    "lazy formulas": (hamiltonian("p^2/2", "q^4"), "SABACL2", None),
    "linear drift": (hamiltonian("(p^2 + q^2)/2", "q^3/10"), "SABA2", None),
    "nonlinear drift": (hamiltonian("p^2/2 + q^4", "q^2/10"), "SBAB1", None),
}


def values(run):
    return list(run.final.values)


def distance(run, reference):
    return max(abs(x - y) for x, y in zip(values(run), values(reference), strict=True))


def test_the_sums_are_those_of_kahans_loop_in_doubles():
    """The kicks of neighbouring steps are one kick, and its force is −q, so every rounding is known."""

    def add(total, error, term):
        corrected = term - error
        new = total + corrected
        return new, (new - total) - corrected

    h, q, p, q_error, p_error, expected = 0.001, 0.7, 0.4, 0.0, 0.0, []
    for n in range(500):
        p, p_error = add(p, p_error, (h if n else h / 2) * -q)
        q, q_error = add(q, q_error, h * p)
        expected.append([q, add(p, p_error, h / 2 * -q)[0]])

    def states(compensated):
        spring = hamiltonian("p^2/2", "q^2/2")
        run = ms.stream(spring, "SBAB1", step="0.001", steps=500, bits=53, compensated=compensated)
        return [list(map(float, state)) for state in run][1:]

    assert states(True) == expected != states(False)


@pytest.mark.parametrize("name", CASES)
def test_every_flow_keeps_what_plain_sums_lose(name):
    """Each increment is below half a unit of most numbers, so a sum that is not compensated stands still."""
    system, scheme, coordinates = CASES[name]
    options = {"step": "1/1073741824", "steps": 3, "coordinates": coordinates}
    run = ms.integrate(system, scheme, **options, bits=100, compensated=True)
    assert distance(run, ms.integrate(system, scheme, **options, bits=200)) < 2**-94
    if name != "nonlinear drift":
        options |= {"step": "1/100000", "steps": 400}
        exact = ms.integrate(system, scheme, **options, bits=64)
        kept, lost = (ms.integrate(system, scheme, **options, bits=16, compensated=c) for c in (True, False))
        assert distance(kept, exact) < 2**-12 < distance(lost, exact)


@pytest.mark.parametrize("backend", ["mpmath", pytest.param("compiled", marks=pytest.mark.long)])
# The long step takes the careful paths of the drifts.
@pytest.mark.parametrize("step", ["0.05", pytest.param("-2.5", marks=pytest.mark.long)])
@pytest.mark.parametrize("name", CASES)
def test_every_backend_gives_the_same_bits_of_the_same_map(name, step, backend):
    if backend == "compiled" and obstacle():
        pytest.skip("nothing can be compiled here")
    system, scheme, coordinates = CASES[name]
    options = {"step": step, "steps": 2, "coordinates": coordinates}
    ours, theirs = (
        ms.integrate(system, scheme, **options, bits=113, compensated=True, backend=each)
        for each in ("gmpy2", backend)
    )
    assert values(ours) == values(theirs)
    exact = ms.integrate(system, scheme, **options, bits=200, backend="gmpy2")
    assert distance(ours, exact) < 2**-95 * max(map(abs, values(exact)))


def test_the_energy_of_the_planets_gains_a_factor_of_ten(planets):
    report = ms.roundoff(
        planets, "SABA1", step=2, steps=3000, bits=53, ensemble=4, compensated=True, workers=1
    )
    plain = ms.roundoff(planets, "SABA1", step=2, steps=3000, bits=53, ensemble=4, workers=1)
    assert report.plain.growths == plain.growths
    assert plain.growths[0].errors[-1] > 10 * report.growths[0].errors[-1]


def test_a_file_resumes_extends_and_verifies_with_its_low_parts(cli):
    line = "run sun-jupiter-saturn --scheme SABAC2 --step 2 --bits 53 --every 10 --compensated --steps"
    assert "with compensated sums" in cli(line, 60, "-o", "whole.csv").out
    whole = Path("whole.csv").read_text()
    assert "# version = 3\n" in whole and "# sums = compensated\n" in whole
    for suffix in ("", ".checkpoint"):
        shutil.copy(DATA / "version3" / f"compensated.csv{suffix}", f"part.csv{suffix}")
    assert ms.load_trajectory("part.csv").extended(steps=60).final == ms.load_trajectory("whole.csv").final
    assert json.loads(cli("resume part.csv --steps 60 --json").out)["compensated"] is True
    assert Path("part.csv").read_text() == whole
    assert cli("verify part.csv").status == 0

    Path("other.csv").write_text(whole.replace("= compensated", "= pairwise"))
    assert "'sums', which this release does not know" in cli("resume other.csv").err


@pytest.mark.parametrize("flag", ["--settle", "--prove"])
def test_the_exact_map_is_refused(cli, flag):
    result = cli(f"run pendulum --scheme SABA1 --step 1 --steps 1 --compensated {flag}")
    assert result.status == 2 and f"{flag} gives the exact map, which has no round-off" in result.err


def test_a_users_own_flows_are_refused():
    class Own(ms.Pendulum):
        def flows(self, ctx, coordinates):
            return super().flows(ctx, coordinates)

    splitting = ms.Splitting({"x": 1}, [lambda x, t, ctx: (x[0] + t,)] * 2)
    for system in (splitting, Own()):
        with pytest.raises(ms.InputError, match="return whole states"):
            ms.integrate(system, "SABA1", step=1, steps=1, compensated=True)
    with pytest.raises(ms.InputError, match="True or False"):
        ms.stream("pendulum", "SABA1", step=1, steps=1, compensated="no")
