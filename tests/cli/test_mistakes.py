"""Mistakes on the command line get their cure, and no option is dropped silently."""

import json

import pytest

import mpsymint as ms

TRUTH = "truth pendulum --digits 5 --workers 1"
RUN = "run pendulum --scheme SABA1 --bits 53"


def test_an_option_that_collects_its_values_is_no_repeat(cli):
    result = cli(f"{TRUTH} --until 1 --when q-1/4 --when=q-1/2")
    assert (result.status, result.err) == (0, "") and "Found 2 events" in result.out


@pytest.mark.parametrize(
    ("options", "flag"), [("--until 2 --until=1", "--until"), ("--until 1 --q0 -1 --q0 0", "--q0")]
)
def test_a_repeated_option_keeps_its_last_value(cli, options, flag):
    result = cli(f"{TRUTH} {options}")
    assert result.out == cli(f"{TRUTH} --until 1").out and f"{flag} is given more than once" in result.err


def test_two_flags_of_one_option_are_a_repeat(cli, tmp_path):
    result = cli(f"{TRUTH} --until 1 -o", tmp_path / "a.csv", "--output", tmp_path / "b.csv")
    assert "--output is given more" in result.err and not (tmp_path / "a.csv").exists()


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        (f"{TRUTH} --until 100 yr", '--until "100 yr"'),
        ("truth --until -100 yr solar-system --digits 5", '--until "-100 yr"'),
        (f"{TRUTH} --until 1 --when q - 1", "in quotes"),
        ("truth pendulum --scheme SABA4", "a command that takes it: run"),
        (f"{TRUTH} --pericenters b", "did you mean --pericentres?"),
        ("validate theirs.csv pendulum", "--system pendulum"),
        ("validate theirs.csv --step 1 pendulum", "--system pendulum"),
        ("lyapunov lorenz --scheme SABA4 --step 1 --steps 99", "leave out the scheme"),
        ("lyapunov lorenz --scheme SABA4", "leave out the scheme"),
    ],
)
def test_the_cure_is_named(cli, line, cure):
    result = cli(line)
    assert result.status == 2 and cure in result.err and "see mpsymint --help" not in result.err


@pytest.mark.parametrize("formula", ["q=1", "q==1", "-q+1", "-q=-1", "2*q=q+1"])
def test_equations_and_leading_signs(cli, formula):
    result = cli(f"{TRUTH} --eps 0 --p0 1/2 --until 3 --json --when {formula}")  # q = t/2
    assert list(map(float, json.loads(result.out)["events"])) == [2]


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [("--until 1 --every 9", False), ("--until 36 --every 18", True), ("--steps 18 --every 18", False)],
)
def test_every_that_was_meant_as_a_time(cli, options, is_warned):
    step = "1/9" if "every 9" in options else 2
    assert ("every counts steps" in cli(f"{RUN} --step {step} {options}").err) == is_warned


@pytest.mark.parametrize(
    ("option", "name"),
    [
        ("-o", "states.npy"),
        ("--elements-output", "elements.csv"),
        pytest.param("--plot", "picture.png", marks=pytest.mark.long),
    ],
)
def test_a_full_disk_names_the_file(cli, tmp_path, option, name):
    resource = pytest.importorskip("resource")
    line = f"run sun-jupiter-saturn --scheme SABA1 --step 10 --steps 30 --every 1 --backend gmpy2 {option}"
    assert cli(line, tmp_path / name).status == 0
    before, limits = (tmp_path / name).read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        result = cli(line.replace("30", "31"), tmp_path / name, "--force")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result.status == 1 and f"{name}: File too large" in result.err
    assert (tmp_path / name).read_bytes() == before


def test_a_saved_run_resumes_in_place_of_another(cli, tmp_path):
    path, whole = tmp_path / "run.csv", tmp_path / "whole.csv"
    assert cli(f"{RUN} --step 1/2 --steps 2 -o", path).status == 0
    ms.save_trajectory(ms.load_trajectory(path), path, force=True)
    assert (tmp_path / "run.csv.checkpoint").exists()
    ms.save_trajectory(ms.integrate(ms.Pendulum(), "SABA1", step=1, steps=2, bits=53), path, force=True)
    assert cli("resume --steps 4", path).status == cli(f"{RUN} --step 1 --steps 4 -o", whole).status == 0
    assert path.read_bytes() == whole.read_bytes()
