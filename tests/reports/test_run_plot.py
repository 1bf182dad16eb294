from fractions import Fraction

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.reports.run_plot import plot_states

SUN = ms.Body("Sun", 1, vx=3)  # so the barycentre drifts


def panels(run):
    return plot_states(run, run.header, run.system).axes


def run_of(*bodies, step="0.1", **options):
    system = ms.NBody(bodies, **options)
    return ms.true_flow(system, until=30 * Fraction(step), every=step, digits=6)


def radii(axes, name):
    (line,) = (line for line in axes.lines if line.get_label() == name)
    return np.hypot(*line.get_data())


def test_a_circular_orbit_stays_a_circle_though_the_system_drifts_and_is_seen_edge_on():
    planet = ms.Body("b", "1e-3", a=2, inc="90 deg")
    orbits, errors = panels(run_of(SUN, planet, step=10, units="au,day,Msun"))
    assert radii(orbits, "b") == pytest.approx(2, rel=1e-3)
    assert (orbits.get_ylabel(), errors.get_xlabel()) == ("$z$ (au)", "time $t$ (day)")


def test_equal_stars_circle_their_barycentre():
    orbits, _ = panels(run_of(SUN, ms.Body("twin", 1, a=2)))
    assert [*radii(orbits, "Sun"), *radii(orbits, "twin")] == pytest.approx([1] * 62, rel=1e-3)


def test_a_moon_is_found_from_its_motion_and_drawn_about_its_planet():
    planet, moon = ms.Body("b", "1e-3", x=1, vy=1), ms.Body("moon", 0, x="1.001", vy=2)
    whole, near, _ = panels(run_of(ms.Body("Sun", 1), planet, moon, step="0.001"))
    assert near.get_title() == "relative to b" and radii(near, "moon") == pytest.approx(0.001, rel=1e-2)
    assert radii(whole, "b") == pytest.approx(1, rel=1e-3)


def test_an_escaping_body_does_not_shrink_the_planets_to_a_dot():
    comet = ms.Body("comet", 0, q=2, e=2000, T=0)
    orbits, _ = panels(run_of(SUN, ms.Body("b", "1e-3", a=1), comet, step="0.2"))
    assert max(radii(orbits, "comet (leaves the frame)")) > 100 and max(np.abs(orbits.axis())) < 2


def test_a_file_shows_the_same_events_as_the_run_that_wrote_it(tmp_path):
    run = ms.true_flow(ms.load_system("henon-heiles"), until=20, every=5, times=[3], when="x", digits=6)
    ms.save_trajectory(run, tmp_path / "events.csv")
    zeros = [(state["y"], state["py"]) for state in run[1:] if abs(state["x"]) < 1e-5]
    assert 3 < len(zeros) == len(run) - 6
    for each in run, ms.load_trajectory(tmp_path / "events.csv"):
        assert panels(each)[0].lines[0].get_xydata() == pytest.approx(np.array(zeros, dtype=float))


def test_a_run_whose_system_is_unknown_shows_its_variables():
    run = ms.integrate(ms.Pendulum(), "SABA1", step=-1, steps=3, every=1)
    _, history = plot_states(run, run.header, None).axes
    assert history.lines[1].get_xydata().tolist() == [[state.t, float(state["p"])] for state in run]
