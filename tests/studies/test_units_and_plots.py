import astropy.units as u
import numpy as np
import pytest

import mpsymint as ms


@pytest.mark.parametrize(("step", "span"), [("0.25 yr", "1 kyr"), (0.25 * u.yr, 1 * u.kyr)], ids=str)
def test_times_with_units_give_what_the_same_days_give(planets, step, span):
    days = {"step": "91.3125", "span": 365250}
    options = {"steps": 10, "bits": 53, "ensemble": 1, "executor": 1}
    plain, named = (
        ms.roundoff(planets, "SABA1", **t, **options) for t in (days, {"step": step, "span": span})
    )
    assert named.to_json() == plain.to_json()
    assert named.bits_needed("phase", span, "1e-9") == named.bits_needed("phase", 365250, "1e-9") > 30
    plain = ms.lyapunov(planets, "SABA1", steps=20, **days)
    named = ms.lyapunov(planets, "SABA1", step=step, until="5 yr", span=span)
    assert named.to_json() == plain.to_json() and named.digits_lost(span) == plain.digits_lost(365250)


def test_the_slopes_plot_has_typeset_terms_units_and_a_guide_of_the_predicted_slope(planets):
    report = ms.slopes(planets, "SABA1", step="0.5 yr", eps="0.001", executor=1)
    in_step, in_eps = report.plot().axes
    assert in_step.get_xlabel() == r"step $\tau$ (day)" and r"$\tau^{2}\varepsilon$" in in_eps.get_title()
    assert in_step.lines[0].get_xdata()[0] == 182.625
    for axes, power in (in_step, 2), (in_eps, 1):
        run, rise = np.diff(np.log(axes.lines[1].get_xydata()), axis=0)[0]
        assert rise / run == pytest.approx(power) and axes.get_xscale() == axes.get_yscale() == "log"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--step 0.1 --span 1yr", "units are not known"),
        ("--step 0.1 --span 1e400", "give a shorter one"),
        ("--step 1e-400", "change the units"),
    ],
)
def test_lyapunov_refuses_times_that_it_cannot_use(cli, options, message):
    result = cli(f"lyapunov pendulum --scheme SABA1 --steps 20 {options}")
    assert result.status == 2 and message in result.err


def test_the_roundoff_plot_of_a_backward_run_has_scaled_errors_and_brouwers_slopes():
    report = ms.roundoff(ms.Pendulum(), "SABA1", step=-1, steps=10, bits=1400, ensemble=2, executor=1)
    for axes, growth, power in zip(report.plot().axes, report.growths, (0.5, 1.5), strict=True):
        measured, guide = axes.lines
        assert axes.get_xlabel() == "time $|t|$" and measured.get_xdata()[-1] == 10
        assert measured.get_ydata()[-1] == pytest.approx(float(growth.errors[-1] * 2**1400), rel=1e-3)
        run, rise = np.diff(np.log(guide.get_xydata()), axis=0)[0]
        assert rise / run == pytest.approx(power)
