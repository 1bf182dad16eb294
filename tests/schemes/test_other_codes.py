"""The maps of other codes: their algebra, and their numbers against REBOUND."""

from pathlib import Path

import numpy as np
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.schemes.classical import published
from tests.support import peers
from tests.support.helpers import distance


@pytest.mark.parametrize(
    "name", ["yoshida6", "yoshida6c-bab", "yoshida8", "leapfrog6", "leapfrog8", "BM4", "BM6"]
)
def test_refined_weights_have_their_order_to_every_digit(name):
    order = int(name.strip("-bac")[-1])
    assert {term.tau_power for term in ms.remainder(name, degree=order + 1).terms} == {order}


@pytest.mark.parametrize("name", published())
def test_refining_moves_only_the_last_published_digits(name):
    refined, given = (ms.scheme(each).coefficients(digits=30).d for each in (name, f"{name}:published"))
    assert 0 < distance(refined, given) < (1e-10 if "yoshida8" in name else 1e-13)


@pytest.mark.parametrize(
    ("name", "orders"),
    [
        ("SABA1:c3", (4, 2)),
        ("SABA1:c23", (24, 2)),
        ("SBAB2:c7", (8, 2)),
        ("mvs", (6, 2)),
        ("modified-kick:c7", (8, 4, 3)),
        ("composition-kernel:c7", (8, 4, 3)),
    ],
)
def test_output_correctors_remove_the_terms_linear_in_eps(name, orders):
    assert ms.remainder(name).generalized_order == orders


@pytest.mark.parametrize(
    ("integrator", "settings", "name", "coordinates"),
    [
        ("whfast", {"corrector": 3}, "SABA1:c3", "jacobi"),
        ("whfast", {"corrector": 17, "safe_mode": 0}, "SABA1:c17", "jacobi"),
        ("whfast", {"corrector": 5, "corrector2": 1, "safe_mode": 0}, "SABA1:c5:cc", "jacobi"),
        ("whfast", {"corrector": 5, "corrector2": 1}, "SABA1:c5:cc:safe", "jacobi"),
        ("whfast", {"kernel": "MODIFIEDKICK"}, "modified-kick", "jacobi"),
        ("whfast", {"kernel": "COMPOSITION"}, "composition-kernel", "jacobi"),
        ("whfast", {"kernel": "LAZY"}, "lazy-kick", "jacobi"),
        ("whfast", {"coordinates": "BARYCENTRIC", "corrector": 5}, "SABA1:c5", "barycentric"),
        ("saba", {"type": "CL_2"}, "SABACL2", "jacobi"),
        ("leapfrog", {"order": 8}, "leapfrog8", "cartesian"),
    ],
)
def test_against_rebound_with_heavy_planets(planets, integrator, settings, name, coordinates):
    heavy = planets.with_eps(mpq(10))
    sim = peers.simulation(heavy, 150, integrator, **settings)
    sim.steps(10)
    ours = ms.integrate(heavy, name, step=150, steps=10, bits=80, coordinates=coordinates).final
    assert np.abs(ours.to_numpy() - peers.state_of(sim)).max() < 1e-12


@pytest.mark.parametrize("coordinates", ["wisdom-holman", "barycentric"])
def test_new_coordinates_converge_on_the_true_flow_with_a_massless_body_between(coordinates):
    orbits = [ms.Body(f"p{k}", m, a=2**k, e="0.1", M=k) for k, m in enumerate(["0.002", 0, "0.001"])]
    system = ms.NBody([ms.Body("star", 1), *orbits])
    true = ms.true_flow(system, until=1, digits=30).final
    errors = [
        distance(ms.integrate(system, "SABAC6", step=step, until=1, coordinates=coordinates).final, true)
        for step in ("1/8", "1/16")
    ]
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.05)


@pytest.mark.parametrize("name", ["WHCKL", "SABACL3", "mvs"])
def test_they_are_settled_compiled_looked_at_and_resumed_like_the_others(planets, cli, name):
    runs = [
        ms.integrate(planets, name, step=100, steps=6, every=every, bits=113, backend=backend).final
        for every, backend in ((1, "compiled"), (None, "mpmath"))
    ]
    assert list(runs[0]) == list(runs[1])
    assert (
        cli(
            f"run sun-jupiter-saturn --scheme {name} --step 100 --steps 2 --digits 20 --settle -o a.csv"
        ).status
        == 0
    )
    assert cli("resume a.csv --steps 6").status == cli("verify a.csv").status == 0
    assert distance(ms.load_trajectory("a.csv").final, runs[0]) < 1e-19


@pytest.mark.parametrize("name", ["SABACL2", "lazy-kick", "modified-kick:c3", "BM4"])
def test_printed_coefficients_read_back(cli, name):
    Path("own.json").write_text(cli("coefficients --json", name).out)
    line = "run pendulum --eps 0.1 --step 0.5 --steps 1 --digits 30 --settle --scheme"
    results = [cli(line, each).out.splitlines()[2:] for each in (name, "own.json")]
    assert results[0] == results[1] != []


@pytest.mark.parametrize(("name", "terms"), [("SABA1:c5", [(2, 2), (6, 1)]), ("SABACL3", [(4, 2), (6, 1)])])
def test_slopes(name, terms):
    found = ms.slopes(ms.Pendulum(), name, executor=1).regimes
    assert [(regime.predicted, regime.verdict) for regime in found] == [(term, "confirmed") for term in terms]


def test_a_lazy_scheme_has_no_remainder():
    with pytest.raises(ms.InputError, match="not symplectic"):
        ms.remainder("SABACL2")
