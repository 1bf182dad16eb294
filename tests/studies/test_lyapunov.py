import json
import math
import re

import pytest

import mpsymint as ms


def henon_heiles():
    return ms.Hamiltonian(
        A="(px^2 + py^2)/2",
        B="(x^2 + y^2)/2 + x^2*y - y^3/3",
        coordinates={"x": 0, "y": "-0.1"},
        momenta={"px": "0.39", "py": "0.4"},
    )


def test_lorenz_has_its_known_spectrum_in_the_json_and_the_plot(cli, tmp_path):
    report = json.loads(cli("lyapunov lorenz --until 100 --spectrum --json --plot p.svg").out)
    assert sum(report["spectrum"]) == pytest.approx(-41 / 3, abs=1e-10) and report["verdict"] == "chaotic"
    for found, error, known in zip(report["spectrum"], report["spectrum_uncertainty"], (0.9056, 0, -14.572)):
        assert abs(found - known) < 3 * error < 0.5
    assert report["exponent"] == report["spectrum"][0] and "Spectrum" in (tmp_path / "p.svg").read_text()


@pytest.mark.long
def test_a_long_run_of_lorenz_comes_closer():
    assert ms.lyapunov("lorenz", until=2000, spectrum=True).spectrum == pytest.approx(
        (0.9056, 0, -14.572), abs=0.015
    )


@pytest.mark.parametrize(("until", "expected"), [(40, (2, -1, -3)), (-40, (3, 1, -2))])
def test_a_linear_system_has_the_real_parts_of_its_eigenvalues(until, expected):
    system = ms.ODE({"x": "-x + 5*y", "y": "2*y + z", "z": "-3*z"}, {"x": 1, "y": 1, "z": 1})
    assert ms.lyapunov(system, until=until, spectrum=True).spectrum == pytest.approx(expected, abs=1e-3)


def test_a_direction_that_contracts_by_more_than_the_precision_between_samples():
    """The eigenvalues are −1 and −2001, and the run starts on the equilibrium, which shows no timescale."""
    system = ms.ODE({"x": "-1001*x + 1000*y", "y": "1000*x - 1001*y"}, {"x": 0, "y": 0})
    report = ms.lyapunov(system, until=10, spectrum=True)
    assert report.spectrum == pytest.approx((-1, -2001), abs=1e-5)
    assert "Spectrum -1.0 +- 0.3, -2001.0 +- 0.3" in repr(report)


def test_a_restart_keeps_the_clock():
    """Solutions of q″ = t q grow and decay as exp(±2 t^1.5 / 3)."""
    system = ms.Hamiltonian(A="p^2/2", B="-t*q^2/2", coordinates={"q": 1}, momenta={"p": 0})
    airy = 2 / 3 * (20**1.5 - 2**1.5) / 18
    for method in ({}, {"scheme": "SABA2", "step": "0.05"}):
        found = ms.lyapunov(system, until=20, spectrum=True, **method).spectrum
        assert found == pytest.approx((airy, -airy), rel=0.03)


@pytest.mark.parametrize("method", [{}, {"scheme": "SABA2", "step": "0.25"}])
def test_the_exponents_of_a_hamiltonian_come_in_pairs(method):
    report = ms.lyapunov(henon_heiles(), until=500, spectrum=True, **method)
    a, b, c, d = report.spectrum
    assert a > 0.05 and abs(a + d) < 0.015 and max(abs(b), abs(c)) < 0.02 and abs(a + b + c + d) < 1e-12


def test_a_map_that_loses_too_many_bits_in_one_step_asks_for_more():
    """The trace of the leapfrog's matrix is 2 + eps."""
    top = ms.Pendulum(10**8, 0, 0)
    with pytest.raises(ms.ComputationError, match="raise the precision"):
        ms.lyapunov(top, "SABA1", step=1, steps=30, spectrum=True)
    found = ms.lyapunov(top, "SABA1", step=1, steps=30, spectrum=True, bits=128).spectrum
    assert found == pytest.approx((math.acosh(1 + 5e7), -math.acosh(1 + 5e7)), rel=1e-12)


def test_a_damped_oscillator_is_not_said_to_drift():
    report = ms.lyapunov(ms.ODE({"x": "v", "v": "-x - v/5"}, {"x": 1, "v": 0}), until=1000)
    assert report.exponent == pytest.approx(-0.1, abs=1e-3) and "approach each other" in repr(report)
    assert report.spectrum is None and "spectrum" not in json.loads(report.to_json())


def test_a_short_run_prints_few_digits():
    text = repr(ms.lyapunov(ms.Pendulum(4, 0, 0), until=20))
    assert re.search(r"Largest exponent (\S+) \+- (\S+)", text).groups() == ("2.0", "0.1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("lorenz", "give the end of the run"),
        ("lorenz --until 0", "must not be zero"),
        ("lorenz --until 1e40", "check the units"),
        ("lorenz --steps 100", "belong to a scheme"),
        ("pendulum --until 10 --step 1", "belong to a scheme"),
        ("pendulum --until 10 --scheme SABA2", "needs a step"),
    ],
)
def test_a_mistake_names_its_cure(cli, options, message):
    result = cli(f"lyapunov {options}")
    assert result.status == 2 and message in result.err


@pytest.mark.long
def test_a_splitting_has_a_true_flow_and_a_spectrum():
    """Together the two flows give q′ = p and p′ = 4q."""
    flows = [lambda x, t, ctx: (x[0] + t * x[1], x[1]), lambda x, t, ctx: (x[0], x[1] + 4 * t * x[0])]
    system = ms.Splitting({"q": 1, "p": 0}, flows)
    assert ms.lyapunov(system, until=30, spectrum=True).spectrum == pytest.approx((2, -2), abs=1e-4)


@pytest.mark.long
def test_the_map_of_two_bodies_keeps_volume_and_has_only_shear():
    pair = ms.NBody([ms.Body("star", 1), ms.Body("b", "0.01", a=1, e="0.3", inc="0.2")])
    report = ms.lyapunov(pair, "SABA2", step="0.25", steps=400, spectrum=True)
    assert len(report.spectrum) == 12 and abs(sum(report.spectrum)) < 1e-12
    assert max(map(abs, report.spectrum)) < 4 / 100
