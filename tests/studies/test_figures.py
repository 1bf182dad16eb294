import pandas as pd
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.studies.figure_claims import claims
from mpsymint.studies.figure_plan import FIGURES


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
