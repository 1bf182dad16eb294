from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.reports.event_panels import timing_panel
from mpsymint.reports.orbit_panels import orbit_style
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


def test_inner_planets_get_a_panel_of_their_own_and_keep_their_look():
    outer, inner, _ = panels(run_of(SUN, ms.Body("hot", 0, a=1), ms.Body("cold", "1e-3", a=20)))
    assert [[line.get_label() for line in axes.lines] for axes in (outer, inner)] == [
        ["Sun", "cold"],
        ["Sun", "hot"],
    ]
    assert radii(inner, "hot") == pytest.approx(1, rel=1e-3)
    assert outer.lines[1].get_marker() != inner.lines[1].get_marker()


@pytest.mark.parametrize(("e", "style"), [(0, "orbit"), (0.97, "scattered orbit")])
def test_no_straight_line_cuts_across_a_brief_pericentre(e, style):
    mean = np.linspace(0.03, 0.03 + 2 * np.pi, 100)
    anomaly = mean.copy()
    for _ in range(1000):
        anomaly = mean + e * np.sin(anomaly)
    assert orbit_style(list(zip(np.cos(anomaly) - e, np.sqrt(1 - e * e) * np.sin(anomaly)))) == style


def test_the_period_of_a_lone_planet_is_keplers_and_its_variations_are_called_rounding():
    system = ms.NBody([SUN, ms.Body("b", 0, a=1, e="0.5", M=1)])
    (axes,) = panels(ms.true_flow(system, until=20, pericentres="b", digits=6))
    assert axes.get_title().startswith(f"mean period {2 * np.pi:.3f}; the variations are no larger than")
    assert axes.lines[0].get_xdata() == pytest.approx([2 * np.pi * n - 1 for n in (1, 2, 3)], abs=5e-5)
    assert axes.lines[0].get_ydata() == pytest.approx([0] * 3, abs=1e-4)


def test_a_panel_without_data_says_why_and_has_no_ticks():
    (axes,) = panels(ms.true_flow(ms.Pendulum(), until=1, when="p - 5", digits=6))
    assert [text.get_text() for text in axes.texts] == ["No event was found."]
    assert not axes.get_xticklabels() and not axes.get_yticklabels()


def test_variables_are_typeset_where_they_are_symbols_and_the_title_drops_the_folders():
    names = ["theta_2", "pphi", "lambda", "Omega", "prey_n", "etat"]
    system = ms.ODE(dict.fromkeys(names, "1"), dict.fromkeys(names, 0), name="data/my $1 model.toml")
    run = ms.true_flow(system, until=2, every=1, digits=6)
    figure = plot_states(run, run.header, run.system, None)
    labels = [line.get_label() for line in figure.axes[1].lines]
    assert labels == [r"$\theta_{2}$", r"$p_{\phi}$", r"$\lambda$", r"$\Omega$", "prey_n", "etat"]
    assert figure.texts[0].get_text() == r"my \$1 model.toml: true flow, 6 digits"


def test_timing_variations_above_the_rounding_get_no_warning():
    panel = timing_panel([mpq(t, 1000) for t in (0, 1003, 2000)], "day", digits=6)
    assert panel.title == "mean period 1.000 day"
    assert [y for _, y in panel.curves[0].points] == [mpq(k * 24 * 60, 1000) for k in (-1, 2, -1)]
    assert panel.y.label == "timing variation (min)"


def test_a_run_that_goes_both_ways_is_drawn_in_the_order_of_time():
    system = ms.ODE({"x": "1"}, {"x": 5})
    (axes,) = panels(ms.true_flow(system, times=[2, -1, 1, -2, 3], digits=6))
    assert axes.lines[0].get_xydata().tolist() == [[t, 5 + t] for t in range(-2, 4)]
