"""What users pickled with a release loads, and then behaves like the same result made today."""

import functools
import json
import pickle
import zipfile

import pytest

import mpsymint as ms
from mpsymint.reports.report import Report
from mpsymint.systems.protocol import System
from tests.data.pickles.samples import SAMPLES, pendulum, planets
from tests.support.helpers import DATA

pytestmark = pytest.mark.filterwarnings("ignore::mpsymint.MpsymintWarning")

RUNS = ("run", "run in doubles", "run with forces", "run of formulas", "run from a file", "exact map")
RUNS += ("true flow", "true flow of planets", "proved map", "proved flow", "zeros", "transits")
SLOW = ("slopes", "figures", "choice", "roundoff", "failed validation", "not reached")
# A report keeps the words and the error estimates of its release, but these must be as they are today.
FINDINGS = ("verdict", "claim", "intervals", "scheme", "step", "bits", "terms", "times", "span", "exponent")


def stored():
    for path in sorted((DATA / "pickles").glob("*.zip")):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                marks = [pytest.mark.long] if name in SLOW else []
                yield pytest.param(name, archive.read(name), id=f"{path.stem}: {name}", marks=marks)


def of_state(state):
    return state.t, state.is_event, list(state), repr(state), state.to_numpy().tolist(), state._repr_html_()


def of_system(system):
    found = [type(system), repr(system).replace(system.name, ""), system.describe(), system.initial(100)]
    if not isinstance(system, ms.Splitting):
        found.append(list(ms.true_flow(system, until="1/16", digits=8, prove=False, workers=1).final))
    if not isinstance(system, ms.ODE):
        run = ms.integrate(system, "SABA2", step="1/16", steps=2)
        found.append(list(run.final))
    if isinstance(system, ms.NBody):
        found += [
            run.energy_error,
            ms.orbital_elements(system, run.final),
            system.conventions().split(";")[0],
        ]
    return found


def of_trajectory(run):
    found = [list(map(of_state, run)), run.description, repr(run), run.system.describe()]
    found += [run.to_pandas().to_csv(), "<table" in run._repr_html_()]
    if isinstance(run.system, ms.NBody | ms.Pendulum):
        found.append(round(float(run.energy_error), 9))
    if isinstance(run.system, ms.NBody) and run.header.get("status") != "stopped":
        orbits = ms.orbital_elements(run.system, run.final).values()
        found.append([round(float(x), 4) for orbit in orbits for x in orbit])  # a file keeps fewer digits
    return found


def of_report(report):
    data = json.loads(report.to_json())
    findings = {key: data[key] for key in FINDINGS if key in data}
    verdicts = [(regime["predicted"], regime["verdict"]) for regime in data.get("regimes", ())]
    keys = data.keys() - {"borrowed"}  # which the figures of early releases lack
    return type(report), repr(report).split()[0], keys, findings, verdicts


def observed(result):
    """Use a result in the ways that its kind allows, and return what came out."""
    if isinstance(result, ms.Trajectory):
        return of_trajectory(result)
    if isinstance(result, ms.State):
        return of_state(result)
    if isinstance(result, System):
        return of_system(result)
    if isinstance(result, ms.Scheme):
        run = ms.integrate(pendulum(), result, step="1/4", steps=2)
        return repr(result), result.order, result.cost, result.coefficients(digits=30), list(run.final)
    if isinstance(result, Report):
        return of_report(result)
    if isinstance(result, ms.NotReached):
        return type(result), of_trajectory(result.trajectory)
    if isinstance(result, list) and isinstance(result[0], ms.Body):
        return repr(result), of_system(ms.NBody(result, units="au,day,Msun"))
    if isinstance(result, list):
        return repr(result), of_system(planets(units="au,day,Msun", forces=result))
    return type(result), repr(result)


@functools.cache
def fresh(name):
    return observed(SAMPLES[name]())


@pytest.mark.parametrize("name, data", list(stored()))
def test_a_released_pickle_behaves_like_a_fresh_result(name, data):
    if b"numpy._core" in data:
        pytest.importorskip("numpy._core", reason="an old NumPy cannot load the arrays of NumPy 2")
    assert observed(pickle.loads(data)) == fresh(name)


def loaded(release, name):
    with zipfile.ZipFile(DATA / "pickles" / f"{release}.zip") as archive:
        return pickle.loads(archive.read(name))


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_goes_on_like_a_fresh_one(name):
    old, new = (run.extended(until=2, workers=1) for run in (loaded("da892cc", name), SAMPLES[name]()))
    assert old.final.t == 2 and list(map(of_state, old)) == list(map(of_state, new))


@pytest.mark.parametrize("release", ["962d4b9", "d13ea4d"])
def test_a_run_from_before_extension_says_that_it_cannot_go_on(release):
    with pytest.raises(ms.InputError, match="run its script again"):
        loaded(release, "run").extended(until=2)


@pytest.mark.long
@pytest.mark.parametrize("release", ["962d4b9", "d13ea4d", "da892cc"])
@pytest.mark.parametrize("name", ["run in doubles", "slopes", "roundoff", "failed validation"])
def test_a_released_result_is_drawn(release, name):
    assert loaded(release, name).plot().axes[0].lines
