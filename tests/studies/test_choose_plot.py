"""The work–precision diagram of `choose`, read back from the figure and held against separate runs."""

import math
import pickle
import zipfile
from fractions import Fraction
from pathlib import Path

import pytest

import mpsymint as ms
from mpsymint.studies.choice.trials import Trials
from tests.support.helpers import DATA, distance, pendulum_splitting

SWINGING = ms.Pendulum(eps=1, q0=1, p0="0.5")


def curves_of(figure):
    return {line.get_label(): list(zip(*line.get_data())) for axes in figure.axes for line in axes.lines}


def test_the_curves_are_true_errors_and_show_their_slopes_below_the_round_off_of_the_choice():
    orders = {"SABA1": 2, "SABAC3": 4, "leapfrog8": 8}
    best = ms.choose(SWINGING, until=5, error="1e-13", schemes=list(orders))
    figure = best.plot()
    curves = curves_of(figure)
    assert figure.get_suptitle() == "pendulum, measured from t = 0 to 5"
    for name, order in orders.items():
        (cost, error), (more, less) = curves[name][-2:]
        assert len(curves[name]) >= 5 and abs(math.log(error / less, more / cost) - order) < 0.1
    assert best.bits == 53 and curves["leapfrog8"][-1][1] < 2**-53
    cost, error = curves["SABAC3"][-1]  # three kicks and a corrector in each step
    run = ms.integrate(SWINGING, "SABAC3", step=Fraction(20, int(cost)), until=5, bits=200)
    assert abs(distance(run.final, ms.true_flow(SWINGING, until=5, digits=30).final) / error - 1) < 1e-6
    assert curves["choice: leapfrog8"] == [(best.cost, pytest.approx(float(best.error), rel=0.05, abs=0))]
    assert {error for _, error in curves["wanted"]} == {1e-13}


def test_a_part_of_the_span_is_named_and_extrapolated(monkeypatch):
    monkeypatch.setattr(Trials, "seconds_for", lambda self, kicks: kicks / 1000)
    monkeypatch.setattr(Trials, "can_afford", lambda self, kicks: True)
    best = ms.choose(ms.Pendulum(), until=-4000, error="1e-5", schemes=["SABA1"])
    figure = best.plot()
    assert "and extrapolated to -4000" in figure.get_suptitle().replace("\n", " ")
    cost, error = curves_of(figure)["SABA1"][-1]
    assert 0.5 < error * (cost / best.cost) ** 2 / float(best.error) < 2


def test_errors_that_cannot_be_measured_are_not_drawn():
    figure = ms.choose(ms.Pendulum(eps=0), until=1, error="1e-5", schemes=["SABA1"]).plot()
    assert "SABA1" not in curves_of(figure) and "too few" in figure.get_suptitle().replace("\n", " ")


def test_pickles_are_drawn_or_say_why_not():
    settings = {"until": 1, "error": "1e-5", "schemes": ["SABA2"]}
    best = ms.choose(SWINGING, **settings)
    assert curves_of(pickle.loads(pickle.dumps(best)).plot()) == curves_of(best.plot())
    with zipfile.ZipFile(DATA / "pickles" / "da892cc.zip") as archive:
        for data in (archive.read("choice"), pickle.dumps(ms.choose(pendulum_splitting(), **settings))):
            with pytest.raises(ms.InputError, match="call choose again"):
                pickle.loads(data).plot()


@pytest.mark.long
def test_every_usual_scheme_has_a_curve():
    best = ms.choose(ms.Pendulum(), until=10, error="1e-9")
    curves = curves_of(best.plot())
    assert sum(len(points) >= 5 for points in curves.values()) == best.schemes_tried


def test_the_command_draws_and_keeps_a_file_that_exists(cli):
    line = "choose pendulum --until 2 --error 1e-6 --schemes SABA2 --plot work.svg"
    Path("work.svg").write_text("mine")
    assert cli(line).status == 2 and Path("work.svg").read_text() == "mine"
    assert cli(line, "--force").status == 0 and "<svg" in Path("work.svg").read_text()
