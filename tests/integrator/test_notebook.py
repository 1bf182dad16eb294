"""What a user does with a trajectory in a notebook: index it, tabulate it, plot it, and hand it on."""

import math
from fractions import Fraction
from html.parser import HTMLParser
from pathlib import Path

import astropy.units as u
import numpy as np
import pandas as pd
import pytest

import mpsymint as ms
from tests.support.helpers import AXES


@pytest.fixture
def run(planets):
    return ms.integrate(planets, "SABA4", step=100, steps=4, every=2, digits=30)


def pair(name="planet", **options):
    return ms.NBody([ms.Body("star", 1), ms.Body(name, "0.001", a=2, e="0.25", inc="0.5")], **options)


def test_a_name_gives_an_array_over_time_with_every_digit(run):
    assert run["Saturn"].tolist() == [list(state[12:]) for state in run]
    assert run["t"].tolist() == [0, 200, 400]
    with pytest.raises(KeyError, match="Jupiter"):
        run["Mars"]
    with pytest.raises(TypeError, match="one name at a time"):
        run["Jupiter", "x"]
    growth = ms.true_flow(ms.ODE({"x": "x"}, {"x": 1}), until=1, digits=25)
    assert str(growth["x"][-1]) == "2.718281828459045235360287"


def test_the_pandas_table_is_that_of_the_file(run):
    ms.save_trajectory(run, "run.csv")
    doubles = pd.read_csv("run.csv", comment="#", converters=dict.fromkeys(["t", *AXES], float))
    pd.testing.assert_frame_equal(run.to_pandas(np.float64), doubles)
    pd.testing.assert_frame_equal(run.to_pandas(str), pd.read_csv("run.csv", comment="#", dtype=str))
    assert run.to_pandas(object).iloc[-1].tolist() == [Fraction(400), "Saturn", *run.final["Saturn"]]


def test_the_table_marks_events_also_after_loading():
    run = ms.true_flow(ms.ODE({"x": "1"}, {"x": 0}), until=3, every=2, when="x - 1/2", digits=6)
    ms.save_trajectory(run, "run.csv")
    for frame in (run.to_pandas(), ms.load_trajectory("run.csv").to_pandas()):
        assert frame["is event"].tolist() == [False, True, False, False]


def test_the_elements_of_two_bodies_are_keplers():
    run = ms.true_flow(pair(), until=2, every=1, digits=10)
    found = run.elements("planet", angles="degrees")
    assert list(map(str, found.e)) == ["0.2500000000"] * 3
    assert found.M.astype(float) == pytest.approx(np.degrees(math.sqrt(1.001 / 8) * np.arange(3)), abs=1e-7)
    assert run.elements()["planet"].a.tolist() == [2] * 3
    frame = run.to_pandas(elements="heliocentric")
    assert frame.inc[1::2].tolist() == [0.5] * 3 and frame.inc[::2].isna().all()


def test_an_orbit_without_elements_leaves_a_gap():
    system = ms.NBody([ms.Body("star", 1), ms.Body("stone", 0, x=1), ms.Body("planet", 0, a=3)])
    with pytest.warns(ms.MpsymintWarning, match="stone"):
        found = ms.true_flow(system, until="0.1", digits=8).elements()
    assert np.isnan(found["stone"].a.astype(float)).all() and found["planet"].a.tolist() == [3, 3]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda run: run.elements("Sun"), "Jupiter"),
        (lambda run: run.elements("heliocentric"), 'elements="heliocentric"'),
        (lambda run: run.elements(angles="turns"), "radians or degrees"),
        (lambda run: run.to_pandas("jacobi"), 'elements="jacobi"'),
        (lambda run: run.to_pandas(angles="degrees"), "add elements"),
        (lambda run: run.plot("run.docx"), ".png"),
        (lambda _: ms.true_flow(ms.Pendulum(), until=0, digits=3).elements(), "N bodies"),
        (lambda _: ms.true_flow(ms.Pendulum(), until=0, digits=3).to_rebound(), "N bodies"),
    ],
)
def test_a_bad_request_names_its_cure(run, call, words):
    with pytest.raises(ms.InputError, match=words):
        call(run)


def test_rebound_goes_on_along_the_same_motion():
    system = pair(units="au,yr,Msun")
    run = ms.true_flow(system, until=2, every=1, digits=17)
    simulation = run[1].to_rebound()
    assert simulation.units == {"length": "au", "time": "yr", "mass": "msun"}
    simulation.integrate(2)
    planet = [getattr(simulation.particles["planet"], axis) for axis in AXES]
    assert planet == pytest.approx(run.to_numpy()[-1, 1], abs=1e-13)


def test_no_force_is_dropped_silently():
    run = ms.integrate(pair(forces=[ms.Relativity(c=100)]), "SABA2", step="0.1", steps=1)
    ms.save_trajectory(run, "run.csv")
    for source in (run, run.final, ms.load_trajectory("run.csv")):
        with pytest.raises(ms.InputError, match="relativity"):
            source.to_rebound()
        assert source.to_rebound(drop_forces=True).N == 2


def test_the_plot_is_returned_and_saved():
    run = ms.integrate(ms.Pendulum(), "SABA2", step=1, steps=5, every=1)
    curve = run.plot("run.svg").axes[0].lines[0]
    assert curve.get_xydata() == pytest.approx(run.to_numpy())
    assert b"<svg" in Path("run.svg").read_bytes()


def test_the_html_keeps_names_as_text_and_admits_round_off():
    name, texts = "<b>c</b> & $x$", []
    run = ms.integrate(pair(name), "SABA2", step="0.1", steps=1, bits=53)
    parser = HTMLParser()
    parser.handle_data = texts.append
    parser.feed(run._repr_html_() + run.final._repr_html_())
    assert texts.count(name) == 2 and texts[0] == "Trajectory: map with round-off at 53 bits"
    assert "exact map" not in repr(run) and run.header["kind"] == run.kind == "exact map"


def test_times_may_carry_units(planets):
    plain = ms.integrate(planets, "SABA2", step="36.525", steps=10, every=5, bits=64)
    run = ms.integrate(planets, "SABA2", step="0.1 yr", until=1 * u.yr, every="0.5 yr", bits=64)
    assert (list(run), run.header) == (list(plain), plain.header)
    flow = ms.true_flow(planets, until="2 day", every=36 * u.h, times=[6, 12] * u.h, digits=5)
    assert flow.extended(until=3 * u.day).times == (0, 0.25, 0.5, 1.5, 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"step": 100, "every": "1 yr"}, "multiple of the step"),
        ({"step": 100, "every": 2 * u.one}, "without a unit"),
        ({"step": 1 * u.km}, "time"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(planets, arguments, words):
    with pytest.raises(ms.InputError, match=words):
        ms.integrate(planets, "SABA2", steps=10, **arguments)
