import json
from fractions import Fraction

import numpy as np
import pytest

import mpsymint as ms
from tests.support.fast_code import FastCode, write_csv


def judged(states, system, scheme, every=5, **options):
    return ms.validate(states, system, scheme, **{"step": 200, "every": every, "executor": 1} | options)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.longdouble])
@pytest.mark.long
def test_a_right_code_passes_in_its_own_arithmetic(planets, dtype):
    bits = np.finfo(dtype).nmant + 1
    states = FastCode(planets, "SABA3", dtype).run(200, 8, 5)
    for theirs in (states, write_csv("out.csv", states, 1000, digits=bits * 3 // 10 + 3)):
        report = judged(theirs, planets, "SABA3")
        assert report.passed and report.bits == bits and "inferred" in report.arithmetic
    assert not judged(states, planets, "SABA3", arithmetic=bits + 11)


@pytest.mark.parametrize(("bits", "name"), [(113, "quad"), (200, "200-bit")])
def test_wider_arithmetic_is_inferred(planets, bits, name):
    ms.save_trajectory(ms.integrate(planets, "SABA2", step=200, steps=20, every=2, bits=bits), "out.csv")
    report = judged("out.csv", planets, "SABA2", every=None)
    assert report.passed and report.arithmetic.startswith(name)


def test_double_double_is_inferred(planets):
    def pair(x):
        exact = Fraction(int(x.man) * (-1 if x < 0 else 1)) * Fraction(2) ** int(x.exp)
        return Fraction(float(exact)) + Fraction(float(exact - Fraction(float(exact))))

    run = ms.integrate(planets, "SABA2", step=200, steps=20, every=2, bits=130)
    with open("out.txt", "w") as file:
        file.writelines(f"{state.t} {' '.join(str(pair(x)) for x in state)}\n" for state in run)
    report = judged("out.txt", planets, "SABA2", every=None)
    assert report.passed and report.arithmetic.startswith("double-double")


def scale_kick(code):
    code.d[1] += 1e-7


def flip_corrector(code):
    code.corrector *= -1


def loosen_kepler(code):
    code.tolerance = 1e-9


def single_coefficients(code):
    code.c, code.d = ([float(np.float32(x)) for x in weights] for weights in (code.c, code.d))


def other_g(code):
    code.gm *= 1.25


def heavier_saturn(code):
    code.gm[2] *= 1 + 1e-6


@pytest.mark.parametrize(
    ("ran", "claimed", "fault", "cause"),
    [
        ("SABA3", "SABA4", None, "the scheme is SABA3"),
        ("SABA2", "SBAB2", None, "the scheme is SABA2"),
        ("SABA4", "SABAC4", None, "the corrector is missing"),
        ("SABA1", "ABA1064", None, "the scheme is SABA1"),
        ("SABA4", "SABA4", scale_kick, "the kick coefficient d2 is 0.3260726"),
        ("SABAC4", "SABAC4", flip_corrector, "the corrector has the wrong sign"),
        (
            "SABA2",
            "SABA2",
            loosen_kepler,
            "none of the common mistakes explains the rows. 4 of 4 intervals disagree",
        ),
        ("SABA4", "SABA4", single_coefficients, "constants in single precision: the drifts c, the kicks d"),
        ("SABA2", "SABA2", other_g, "G is 0.00036989026"),
        ("SABA2", "SABA2", heavier_saturn, "the mass of 'Saturn' is 0.000285584"),
    ],
)
def test_planted_faults_fail_and_are_named(planets, ran, claimed, fault, cause):
    code = FastCode(planets, ran)
    if fault:
        fault(code)
    report = judged(code.run(200, 4, 5), planets, claimed)
    assert report.verdict == "fail" and cause in report.diagnosis and report.first_mismatch.t == 1000


def test_another_step_or_other_coordinates(planets):
    assert (
        "the step is 100, not 200"
        in judged(FastCode(planets, "SABA2").run(100, 3, 10), planets, "SABA2").diagnosis
    )
    run = ms.integrate(planets, "SABA2", step=200, steps=15, every=5, bits=53, coordinates="democratic")
    assert "--coordinates democratic" in judged(run.to_numpy(), planets, "SABA2").diagnosis


def test_frames(planets):
    code = FastCode(planets, "SABA2")
    states = code.run(200, 3, 5)
    barycentric = states - np.einsum("b,tbk->tk", code.gm / code.gm.sum(), states)[:, None]
    assert "barycentric frame" in judged(barycentric, planets, "SABA2").notes[0]
    for frame, rows in (("heliocentric", states - states[:, :1]), ("jacobi", code.matrices()[0] @ states)):
        assert f"--frame {frame}" in judged(rows, planets, "SABA2").diagnosis
        assert judged(rows, planets, "SABA2", frame=frame) and judged(
            rows[:, 1:], planets, "SABA2", frame=frame
        )


@pytest.mark.parametrize("max_steps", [None, 60])
def test_one_corrupted_row_even_in_a_sampled_run(planets, max_steps):
    states = FastCode(planets, "SABA4").run(200, 80, 2)
    assert judged(states, planets, "SABA4", every=2, max_steps=max_steps)
    states[37, 2, 4] *= 1 + 1e-6
    report = judged(write_csv("out.csv", states, 400), planets, "SABA4", every=None, max_steps=max_steps)
    assert (report.first_mismatch.t, report.first_mismatch.body) == (14800, "Saturn")
    assert "one corrupted row, at line 113" in report.diagnosis
    assert ("a sample of" in str(report)) == bool(max_steps)


def test_another_start_is_not_the_claimed_trajectory(planets):
    code = FastCode(planets, "SABA2")
    code.start[1, 0] += 1e-8
    assert "the start is not that of" in judged(code.run(200, 2, 5), planets, "SABA2").summary


@pytest.mark.parametrize(("digits", "verdict"), [(6, "inconclusive"), (9, "inconclusive"), (15, "pass")])
@pytest.mark.long
def test_too_few_digits_to_tell(planets, digits, verdict):
    path = write_csv("out.csv", FastCode(planets, "SABA4").run(200, 6, 5), 1000, digits)
    report = judged(path, planets, "SABA4", every=None)
    assert report.verdict == verdict and ("too few digits" in report.summary) == (not report)
    assert judged(path, planets, "SABA1", every=None).verdict == "fail" or digits == 6


def test_a_run_too_long_to_redo_is_not_passed(planets):
    assert (
        judged(FastCode(planets, "SABA1").run(200, 1, 5), planets, "SABA1", max_steps=4).verdict
        == "inconclusive"
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_chaotic_pendulum_with_a_wrapped_angle_and_a_summed_clock(sign):
    t, q, p, rows = 0.0, 1.0, 0.5, []
    for _ in range(300):
        rows.append((t, q, p))
        q += 0.55 * p
        p += 1.1 * sign * 3 * np.sin(q)
        t, q = t + 1.1, (q + 0.55 * p) % (2 * np.pi)
    np.savetxt("out.txt", rows[::3])
    report = ms.validate("out.txt", ms.Pendulum(3, 1, "0.5"), "leapfrog", step="1.1")
    if sign == 1:
        assert report.passed and max(error for _, error in report.accumulated) > 0.1
    else:
        assert "eps is -3" in report.diagnosis


def test_the_step_may_carry_a_unit(planets):
    states = FastCode(planets, "SABA2").run(365.25, 2, 2)
    report = judged(states, planets, "SABA2", every=2, step="1 yr")
    assert report.passed and "step 365.25 " in report.claim
    with pytest.raises(ms.InputError, match="the step is a time"):
        judged(states, planets, "SABA2", every=2, step="1 au")


def test_the_plot_is_returned_and_marks_the_intervals_that_disagree(planets):
    states = FastCode(planets, "SABA2").run(200, 5, 1)
    states[2, 1, 0] += 1e-9
    report = judged(states, planets, "SABA2", every=1)
    (axes,) = report.plot().axes
    times = {line.get_label(): list(line.get_xdata()) for line in axes.lines}
    assert times["interval that disagrees"] == [400, 600]
    assert times["error over one interval"] == [200, 800, 1000]
    assert "(day)" in axes.get_xlabel() and "unit" not in report.to_json()


def test_the_command_with_truncation_json_and_a_plot(cli, planets, tmp_path):
    write_csv("out.csv", FastCode(planets, "SABA2").run(200, 3, 5), 1000)
    line = "validate out.csv --system sun-jupiter-saturn --step 200 --json --scheme"
    passed, failed = cli(line, "SABA2", "--truncation", "--plot", "v.png"), cli(line, "SABA3")
    assert (passed.status, failed.status) == (0, 1) and (tmp_path / "v.png").exists()
    ours, true = (
        ms.integrate(planets, "SABA2", step=200, steps=15),
        ms.true_flow(planets, until=3000, digits=20),
    )
    apart, size = (
        np.abs(a[-1]).reshape(3, 2, 3).max(axis=(0, 2))
        for a in (ours.to_numpy() - true.to_numpy(), true.to_numpy())
    )
    assert float(json.loads(passed.out)["truncation"][-1]["error"]) == pytest.approx(
        (apart / size).max(), rel=0.01
    )
    assert json.loads(failed.out)["first_mismatch"]["t"] == "1000"
