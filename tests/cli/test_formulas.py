"""The commands on systems that are given by formulas."""

import json
import math
import re
from pathlib import Path

import mpmath
import pytest
from distributed import LocalCluster

import mpsymint as ms
from tests.support.helpers import DATA

DUFFING, FORCED, GALAXY = (
    DATA / "equations" / f"{name}.toml" for name in ("duffing", "forced-pendulum", "galaxy")
)
START = "[coordinates]\nq = 1\n[momenta]\np = 0\n"


def written(text):
    Path("s.toml").write_text(text, encoding="utf-8")
    return "s.toml"


def test_the_summary_shows_the_split_and_the_equations(cli):
    facts = json.loads(cli("system --json", written(f'H = "p^2/2 + k*q^4"\n{START}[parameters]\nk = 3')).out)
    assert (facts["split"], facts["equations"]) == (
        {"A": "0.5*p^2", "B": "3*q^4"},
        {"q": "p", "p": "-12*q^3"},
    )
    assert (facts["parameters"], facts["start"]) == ({"k": "3"}, {"q": "1", "p": "0"})
    text = cli("system s.toml").out
    assert "dp/dt = -12*q^3" in text and f"--step {facts['step']}\n" in text
    run = ms.integrate(ms.load_system("s.toml"), "leapfrog", step=facts["step"], steps=100, digits=15)
    assert 1e-5 < run.energy_error < 0.05
    assert "no conserved energy" in cli("system", FORCED).out


def test_the_pendulums_summary_keeps_its_keys(cli):
    facts = json.loads(cli("system pendulum --eps 0 --p0 2 --json").out)
    kept = {"system": "pendulum", "eps": "0", "q0": "0", "p0": "2", "period": "3.14159", "step": "0.1"}
    assert facts.items() >= kept.items()


@pytest.mark.parametrize("system", ["lorenz", "s.toml"])
def test_commands_that_need_a_map_say_that_there_is_none(cli, system):
    written(f'H = "p^2*(1 + q^2)/2"\n{START}')
    assert json.loads(cli(f"system {system} --json").out)["step"] is None
    assert "has no map" in cli(f"system {system}").out
    for command in ("run", "roundoff", "lyapunov"):
        result = cli(f"{command} {system} --scheme SABA2 --step 0.1 --steps 50")
        assert result.status == 2 and "has no map" in result.err
    assert "has no map" in cli(f"slopes {system} --scheme SABA2").err
    assert "has no B" in cli(f"truth {system} --eps 2 --until 1 --digits 5").err


@pytest.mark.parametrize("formulas", ['A = "p^2/2"\nB = "q^2/2"', 'H = "(p^2 + q^2)/2"'])
def test_eps_multiplies_b_and_the_file_remembers_it(cli, formulas):
    result = cli("truth --eps 4 --until 1 --digits 20 -o out.csv", written(f"{formulas}\n{START}"))
    assert result.status == 0, result.err
    assert abs(ms.load_trajectory("out.csv").final["q"] - mpmath.cos(2)) < 1e-19
    assert cli("verify out.csv").status == 0


@pytest.mark.parametrize(
    ("system", "scheme", "term"),
    [
        pytest.param(DUFFING, "SABA2", (2, 2), marks=pytest.mark.long),  # it leads only in a narrow range
        pytest.param(DUFFING, "SABA3", (2, 2), marks=pytest.mark.long),
        pytest.param("henon-heiles", "SABA3", (2, 2), marks=pytest.mark.long),  # A alone has no orbit
        (DUFFING, "SABAC4", (4, 2)),
        ("s.toml", "SABAC3", (4, 2)),
    ],
)
@pytest.mark.long
def test_slopes_confirm_the_remainder(cli, system, scheme, term):
    written(FORCED.read_text(encoding="utf-8").replace("p = 0", "p = 1"))
    report = json.loads(cli(f"slopes --scheme {scheme} --workers 1 --json", system).out)
    first = report["regimes"][0]
    assert (tuple(first["predicted"].values()), first["verdict"]) == (term, "confirmed")
    assert ("energy" in report["quantity"]) == (system != "s.toml")


@pytest.mark.long
def test_dask_gives_the_same_reports(cli):
    method = "--scheme SABAC2 --step 0.1"
    assert cli(f"run {method} --steps 40 --bits 53 --every 5 -o rows.csv", FORCED).status == 0
    lines = {
        f"roundoff {method} --steps 20 --bits 53 --ensemble 2 --no-cache": DUFFING,
        f"validate rows.csv {method} --system": FORCED,
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for line, system in lines.items():
            here, there = (
                cli(line, system, *where)
                for where in (["--workers", 1], ["--scheduler", cluster.scheduler_address])
            )
            assert (here.status, there.status, here.out) == (0, 0, there.out)


@pytest.mark.long
def test_roundoff_without_an_energy_is_the_same_on_workers(cli):
    line = "roundoff --scheme SABA1 --step 0.1 --steps 100 --bits 24 53 --ensemble 4 --json --no-cache"
    alone, shared = (cli(f"{line} --workers {count}", FORCED).out for count in (1, 2))
    assert alone == shared
    for growth in json.loads(alone)["growths"]:
        assert (
            growth["quantity"] == "phase" and 0.5 < float(growth["errors"][-1]) * 2 ** growth["bits"] < 1000
        )


def test_the_tangent_map_and_the_exponent_follow_the_clock():
    system = ms.Hamiltonian(A="p^2/2", B="-t*q^2/2", coordinates={"q": 1}, momenta={"p": 0})
    drift = mpmath.matrix([[1, 0.5], [0, 1]])
    first, second = (drift * mpmath.matrix([[1, 0], [t, 1]]) * drift for t in (0.5, 1.5))
    assert ms.tangent_map(system, "leapfrog", step=1, steps=2, digits=10) == second * first
    airy = 2 / 3 * (20**1.5 - 2**1.5) / 18  # solutions of q″ = t q grow as exp(2 t^1.5 / 3)
    assert math.isclose(ms.lyapunov(system, "SABA2", step="0.05", steps=400).exponent, airy, rel_tol=0.03)


@pytest.mark.parametrize("state", [{"_u": 1}, {"_u": 1, "v": 2}, {"_u": "1e400"}])
def test_plots_of_few_variables_and_no_invariant_keep_names_as_text(cli, state):
    equations, values = (
        "\n".join(f'{k} = "{x or "-" + k}"' for k, x in d.items()) for d in (dict.fromkeys(state), state)
    )
    written(f'name = "$\\\\frac$ <b>"\n[equations]\n{equations}\n[state]\n{values}')
    result = cli("truth s.toml --until 1 --every 0.25 --digits 8 --plot p.svg")
    assert (result.status, result.err) == (0, "")
    texts = re.findall(r"<!-- (.*?) -->", Path("p.svg").read_text(encoding="utf-8"))
    assert {"_u", "time $t$"} <= set(map(str.strip, texts)) and not any("error" in text for text in texts)


def test_an_energy_that_loses_its_value_is_named_and_the_rows_are_kept(cli):
    written('A = "p^2/2"\nB = "log(q)"\n[coordinates]\nq = 1\n[momenta]\np = -1')
    result = cli("run s.toml --scheme SABA1 --step 0.3 --steps 10 --every 1 -o out.csv")
    assert result.status == 1 and re.search(r"at t = 0.9, .*log\(q\)", result.err)
    assert "bodies" not in result.err + result.out
    assert cli("verify out.csv").status == 0
    with pytest.raises(ms.ComputationError, match=r"log\(q\)"):
        ms.load_trajectory("out.csv").errors("energy")
