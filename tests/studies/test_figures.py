import re

import pandas as pd
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.exact import log10, unpack
from mpsymint.compiler.registers import exact_values, unpacked
from mpsymint.integrator.plan import method_for
from mpsymint.jobs.sweep import Sweeper
from mpsymint.readers.system_file import load_system
from mpsymint.studies import figure_points
from mpsymint.studies.figure_claims import claims
from mpsymint.studies.figure_data import figure_bytes, read_points
from mpsymint.studies.figure_plan import FIGURES, PLANETS, CurvePlan
from mpsymint.studies.figure_points import Points, as_written, compute, round_off_allowance, run_points
from mpsymint.studies.figures import _panel
from mpsymint.studies.measure import energy_changes, states_at, worst_energy_error
from tests.support.helpers import ROOT, needs_compiler


@pytest.mark.long
def test_a_figure_with_its_data_is_kept_and_not_overwritten(cli, tmp_path):
    line = "figures -o out --only figure3 --workers 1 --span"
    first = cli(line, 2)
    assert first.status == 0 and "shortened from the paper's 25,000" in first.out
    assert (tmp_path / "out" / "figure3.png").read_bytes().startswith(b"\x89PNG")
    data = pd.read_csv("out/figure3.csv", comment="#").set_index(["scheme", "step_over_cost"])
    by_hand = ms.integrate(ms.Pendulum("0.1"), "SBABC4", step="1/2", until=2, every=1, bits=53)
    assert data.energy_error["SBABC4", 0.125] == pytest.approx(float(by_hand.energy_error), rel=1e-5)
    assert f"{len(data)} runs were kept" in cli(line, 2).out
    assert cli(line, 3).status == 2


def test_every_curve_costs_the_same_at_one_abscissa():
    for curve in FIGURES["figure6"].curves[:12] + FIGURES["rivals"].curves[:8]:
        job, _ = curve.job(mpq(1, 512), 100)
        kicks = len(job.subject.scheme.coefficients(digits=5).d) - (
            curve.scheme.startswith(("SBAB", "forest-ruth")) and "aba" not in curve.scheme
        )
        assert job.subject.step == mpq(kicks, 512)


@pytest.mark.parametrize(
    ("power", "verdicts"), [(-3, ["confirmed", "confirmed"]), (3, ["refuted", "refuted"])]
)
def test_claims_follow_the_data(power, verdicts):
    size = {"forest-ruth": 0, "forest-ruth-aba": 0, "SABA4": power, "SABAC4": 0, "ABA1064": power}
    curves = [curve for curve in FIGURES["rivals"].curves if curve.scheme in size]
    errors = {curve: dict.fromkeys(curve.steps, mpq(10) ** size[curve.scheme]) for curve in curves}
    assert [claim.verdict for claim in claims(errors)] == verdicts


@pytest.mark.parametrize("backend", ["gmpy2", "mpmath", pytest.param("compiled", marks=needs_compiler)])
@pytest.mark.parametrize(
    ("system", "scheme", "step", "bits", "every", "count"),
    [
        ("pendulum", "SABAC2", mpq(7, 10), 53, 1, 300),
        ("pendulum", "SBAB1", mpq(-1, 3), 113, 3, 20),
        ("pendulum", "SABA2", mpq(1, 3**40), 53, 2, 5),  # too fine for a clock of whole numbers
        (PLANETS, "SBABC2", mpq(1461, 10), 53, 2, 12),
    ],
)
def test_batches_hold_what_single_looks_give(system, scheme, step, bits, every, count, backend):
    system = ms.Pendulum("0.1") if system == "pendulum" else load_system(system)
    method, start = method_for(system, scheme, step, None, backend), system.initial(bits)
    plain, steps = method_for(system, scheme, step, None, "gmpy2"), every * count
    batches = method.map(bits).output_batches(start, every, count)
    seen = [exact_values(state) for batch in batches for state in unpacked(batch)]
    assert seen == list(states_at(plain, start, range(every, steps + 1, every), bits))
    worst = max(map(abs, energy_changes(plain, steps, every, bits)))
    assert worst_energy_error(method, steps, every, bits) == [worst]


@pytest.mark.long
def test_stored_data_is_drawn_and_judged_as_when_it_was_computed(cli, tmp_path):
    first = cli("figures -o first --only rivals --workers 1 --span 1")
    again = cli("figures -o again --only rivals --data first")
    assert "Forest-Ruth loses" in again.out and again.out == first.out.replace("in first", "in again")
    for name in ("rivals.csv", "rivals.png"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()


def _store(folder, name, points, is_complete=True):
    (folder / f"{name}.csv").write_bytes(figure_bytes(FIGURES[name], points, is_complete))


def test_a_point_is_borrowed_only_if_round_off_cannot_reach_its_digits(monkeypatch):
    curves = [CurvePlan(PLANETS, "SABAC4", bits) for bits in (113, 256)]
    some, _ = compute(curves, 1, "auto", Sweeper(1))
    assert some.borrowed == {(curves[1], mpq(1, 2**k)) for k in range(4, 8)}
    monkeypatch.setattr(figure_points, "_ROUNDINGS_PER_KICK", 10**20)
    none, _ = compute(curves, 1, "auto", Sweeper(1))
    assert none.borrowed == set() and none.errors == some.errors


def test_a_sample_reruns_a_borrowed_point_and_finds_a_wrong_one(cli, tmp_path):
    curve, step = CurvePlan(PLANETS, "SABAC4", 256), mpq(1, 16)
    points = Points(1, {each: {} for each in FIGURES["figure5"].curves}, {(curve, step)})
    points.errors[curve][step] = right = as_written(unpack(curve.job(step, 1)[0].run())[0])
    line = "figures --data . --only figure5 --workers 1 --recompute 1"
    _store(tmp_path, "figure5", points)
    result = cli(line)
    assert result.status == 0 and "1 of 1 points" in result.out and "1 stored from 113" in result.out
    points.errors[curve][step] = right * mpq(10001, 10000)
    _store(tmp_path, "figure5", points)
    result = cli(line)
    assert result.status == 1 and "differs: SABAC4, Sun-Jupiter-Saturn, 256 bits" in result.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-o out --data . --only figure1", "there is no figure1.csv"),
        ("-o out --data . --only figure2", "not the whole data"),
        ("-o out --data . --only figure4", "not the whole data"),
        ("-o out --data . --only rivals", "version"),
        ("-o out --data . --only figure3 floor", "different spans"),
        ("-o out --data . --full", "its own span"),
        ("-o out --seed 1", "give --recompute too"),
        ("--recompute 3", "give --data"),
        ("--recompute 0 --data .", "number of points"),
    ],
)
def test_unfit_data_is_refused(cli, tmp_path, line, message):
    for name, span in {"figure2": 1, "figure3": 1, "figure4": 1, "floor": 2}.items():
        errors = {curve: {mpq(1): mpq(1, 8)} for curve in FIGURES[name].curves}
        _store(tmp_path, name, Points(span, errors), is_complete=name != "figure4")
    (tmp_path / "rivals.csv").write_text("# format = mpsymint figure\n# version = 99\n")
    cut = tmp_path / "figure2.csv"
    cut.write_bytes(b"".join(cut.read_bytes().splitlines(keepends=True)[:-1]))
    result = cli(f"figures {line}")
    assert result.status == 2 and message in result.err


def test_a_figure_that_a_release_wrote_is_redrawn_with_all_its_points(tmp_path):
    released = ROOT / "tests" / "data" / "released_figure"
    ms.figures(tmp_path, only="rivals", data=released)
    old, new = (pd.read_csv(folder / "rivals.csv", comment="#") for folder in (released, tmp_path))
    assert len(old) == 216 and new[old.columns].equals(old) and new.run_at_bits.equals(old.bits)


@pytest.fixture(scope="module")
def paper():
    return read_points(ROOT / "docs" / "figures", FIGURES)


def test_the_manual_counts_the_cases_of_the_stored_run(paper):
    page = (ROOT / "docs" / "figures.md").read_text(encoding="utf-8")
    counted = [(claim.verdict, f"{claim.held} of {claim.cases}") for claim in claims(paper.errors)]
    assert paper.span == 25_000 and re.findall(r"\| ([a-z ]+) \| (\d+ of \d+) \|", page) == counted


@pytest.mark.parametrize("name", ["figure3", "figure4", "figure5", "rivals"])
def test_each_guide_lies_beside_a_curve_of_its_slope(paper, name):
    for plan in (plan for row in FIGURES[name].rows for plan in row):
        *curves, square, fourth = _panel(plan, paper.errors, (2, 4), gap=0.5).curves
        for guide in (square, fourth):
            distances = [[log10(y / dict(c.points).get(x, 1)) for x, y in guide.points] for c in curves]
            assert any(abs(abs(left) - 0.5) < 1e-9 and abs(right - left) < 0.25 for left, right in distances)


def test_stored_points_are_what_the_code_gives(paper):
    points = [(CurvePlan("0.1", "SBABC3", 53), mpq(1)), (CurvePlan(PLANETS, "SABAC10", 53), mpq(1))]
    errors, _ = run_points(points, paper.span, "auto", Sweeper(1))
    assert [as_written(errors[point]) for point in points] == [paper.errors[c][step] for c, step in points]


def test_the_allowance_covers_the_round_off_of_doubles(paper):
    assert paper.borrowed
    for curve, step in paper.borrowed:
        coarse, fine = (paper.errors[curve._replace(bits=bits)][step] for bits in (53, 113))
        assert abs(coarse - fine) < round_off_allowance(fine, step, paper.span, 53) / 1000


@pytest.mark.long
def test_figures_as_pdf_keep_a_users_own_drawing(cli, tmp_path):
    line = "figures -o out --only figure3 --format pdf --data", ROOT / "docs" / "figures"
    picture = tmp_path / "out" / "figure3.pdf"
    assert cli(*line).status == cli(*line).status == 0
    assert b"/FontFile2" in picture.read_bytes() and b"/Type3" not in picture.read_bytes()
    picture.write_bytes(b"mine")
    assert cli(*line).status == 2 and picture.read_bytes() == b"mine"
    with pytest.raises(ms.InputError, match="png, pdf or svg"):
        ms.figures("out", format="jpg")
