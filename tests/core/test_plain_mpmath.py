"""The example that serves as the specification must compute what `integrate` does."""

import ast
import runpy

import pytest
from mpmath import mp

import mpsymint as ms
from tests.support.helpers import ROOT

PATH = ROOT / "examples" / "plain_mpmath.py"
plain = runpy.run_path(str(PATH))
STAR = "1 0.1 -0.2 0.3 0.01 0.02 -0.03"
BODIES = {  # each has its mass, position and velocity
    "planets": [STAR, "0.001 1.1 -0.2 0.3 0 1 0.1", "0.0003 0 2 0 -0.7 0 0.1"],
    "eccentric and massless": [
        STAR,
        "0.01 1.1 -0.2 0.3 0.01 0.12 0",
        "0 0 3 1 0.5 0 0",
        "0.1 -7 0 0 0 -0.3 0.1",
    ],
    "circular pair": ["1 0 0 0 0 0 0", "3 1 0 0 0 2 0"],
}


@pytest.fixture(autouse=True)
def sixty_five_digits():
    with mp.workdps(65):
        yield


def assert_55_digits(found, state):
    assert all(abs(x - y) <= 1e-55 * abs(y) + 1e-62 for x, y in zip(found, state, strict=True))


@pytest.mark.parametrize("n", [1, 2, 3, 4, 10])
def test_the_pendulum(n):
    found = plain["integrate"](plain["pendulum"](mp.mpf("0.3")), 2, 1, plain["sabac"](n), mp.mpf("0.7"), 20)
    run = ms.integrate(ms.Pendulum("0.3", 2, 1), f"SABAC{n}", step="0.7", steps=20, digits=65)
    assert_55_digits(found, run.final)


@pytest.mark.filterwarnings("ignore::mpsymint.MpsymintWarning")  # the steps are long on purpose
@pytest.mark.parametrize(("n", "step"), [(4, "0.5"), (1, "-0.3"), (3, "9")])
@pytest.mark.parametrize("name", BODIES)
def test_the_planets(name, n, step):
    rows = [row.split() for row in BODIES[name]]
    gm = [mp.mpf(row[0]) for row in rows]
    q, v = (plain["to_jacobi"](gm, [mp.matrix(row[k : k + 3]) for row in rows]) for k in (1, 4))
    q, v = plain["integrate"](plain["planets"](gm), q, v, plain["sabac"](n), mp.mpf(step), 3)
    found = [x for r, u in zip(plain["from_jacobi"](gm, q), plain["from_jacobi"](gm, v)) for x in (*r, *u)]

    keys = "x", "y", "z", "vx", "vy", "vz"
    system = ms.NBody([ms.Body(f"b{k}", m, **dict(zip(keys, rest))) for k, (m, *rest) in enumerate(rows)])
    assert_55_digits(found, ms.integrate(system, f"SABAC{n}", step=step, steps=3, digits=65).final)


def test_it_imports_only_mpmath_and_runs_as_a_script(capsys):
    nodes = ast.walk(ast.parse(PATH.read_text(encoding="utf-8")))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports == ["from mpmath import mp"]
    runpy.run_path(str(PATH), run_name="__main__")
    run = ms.integrate(ms.Pendulum(), "SABAC4", step="0.5", steps=20, digits=65)
    assert str(run.final["q"])[:55] in capsys.readouterr().out
