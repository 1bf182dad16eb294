"""The errors of the invariants are sampled along a run, and the sampling changes nothing."""

import re

import mpsymint as ms

# One period of an orbit that A alone does not follow: the energy strays at pericentre, and comes back.
COMET = "# angles = radians\nname,m,a,e,M\nstar,0.999,,,\ncomet,0.001,1,0.6,3.14159\n"
SETTINGS = {"step": "0.00628318", "steps": 1000, "bits": 80, "coordinates": "cartesian"}


def test_an_error_that_is_gone_by_the_end_is_seen(cli, tmp_path):
    (tmp_path / "s.csv").write_text(COMET)
    system = ms.load_system("s.csv")
    run, dense = (ms.integrate(system, "SABA1", every=every, **SETTINGS) for every in (None, 1))
    assert len(run) == 2 and run.final.values == dense.final.values
    assert max(run.errors("energy")) < dense.energy_error / 1000
    assert dense.energy_error / 2 < run.energy_error <= dense.energy_error
    line = "run s.csv --scheme SABA1 " + " ".join(f"--{key} {value}" for key, value in SETTINGS.items())
    for output in ("", " -o out.csv"):
        printed = re.search(r"energy error +(\S+)", cli(line + output).out)[1]
        assert abs(float(printed) / run.energy_error - 1) < 0.01
    assert len(ms.load_trajectory("out.csv")) == 2


def test_a_settled_run_is_sampled_too(tmp_path):
    (tmp_path / "s.csv").write_text(COMET)
    settings = {key: value for key, value in SETTINGS.items() if key != "bits"}
    run = ms.exact_map(ms.load_system("s.csv"), "SABA1", digits=15, **settings)
    assert run.energy_error > 1000 * max(run.errors("energy"))
