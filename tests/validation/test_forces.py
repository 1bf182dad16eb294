"""Faults of extra forces, planted in the independent NumPy code, in awkward systems and units."""

import re
from typing import NamedTuple

import numpy as np
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.readers.observed import Recording
from mpsymint.readers.tables.table import TableOptions
from mpsymint.readers.tables.trajectory_table import from_array
from mpsymint.testing import check_step
from mpsymint.validation.intervals.sampling import choose_intervals
from mpsymint.validation.options import Options
from mpsymint.validation.rows.frames import barycentric
from mpsymint.validation.rows.observed_run import ObservedRun
from tests.support.fast_code import DemocraticCode, ForcedCode, oblateness, relativity


class Setting(NamedTuple):
    bodies: ms.NBody
    step: float
    c: int
    J2: str
    radius: str

    @property
    def mu(self):
        return float(self.bodies.gm[0])

    def system(self, *forces):
        return self.bodies.with_forces(forces)

    def claimed(self):
        return self.system(ms.Relativity(c=self.c), ms.Oblateness(J2=self.J2, radius=self.radius))

    def forces(self, light=1, flattening=1):
        J2R2 = flattening * float(self.J2) * float(self.radius) ** 2
        return relativity(self.mu, self.c, light), oblateness(self.mu, J2R2)

    def judged(self, code, system, scheme="SABA2", rows=3, **options):
        states = code.run(self.step, rows, 4)
        return ms.validate(states, system, scheme, step=self.step, every=4, executor=1, **options)


def bodies(masses, axes, **options):
    planets = [
        ms.Body(f"p{k}", m, a=a, e=f"0.{k}5", inc=f"0.{3 * k}", Omega=k, omega=2 * k, M=3 * k)
        for k, (m, a) in enumerate(zip(masses[1:], axes), 1)
    ]
    system = ms.NBody([ms.Body("star", masses[0]), *planets], **options)
    return system.starting_at(barycentric(system.initial(64), system))


PLAIN = Setting(bodies([1, "1e-3", "3e-4"], [1, "2.3"]), 0.125, 100, "1e-3", "0.1")
MOONS = Setting(
    bodies(["1.9e27", 0, "1.5e23"], ["4.2e8", "1.07e9"], units="m,s,kg"), 4096.0, 299792458, "0.0147", "7.1e7"
)
BINARY = Setting(bodies([2, "0.7"], ["0.05"], units="au,yr,Msun"), 2.0**-12, 63241, "1e-5", "0.01")
LONG = [pytest.param(MOONS, marks=pytest.mark.long), pytest.param(BINARY, marks=pytest.mark.long)]
everywhere = pytest.mark.parametrize("setting", [PLAIN, *LONG], ids=["plain", "moons", "binary"])


def cause(report):
    assert report.verdict == "fail" and "; or" not in report.diagnosis, report
    return report.diagnosis


def figure(text, before):
    return float(re.search(re.escape(before) + r"([-+.\de]+\d|\d)", text)[1])


@pytest.mark.parametrize("setting", [PLAIN, MOONS, BINARY], ids=["plain", "moons", "binary"])
def test_right_runs_pass(setting):
    code = ForcedCode(setting.bodies, "SABAC2", *setting.forces())
    report = setting.judged(code, setting.claimed(), "SABAC2")
    assert report.verdict == "pass" and not any("without the" in note for note in report.notes)


def test_a_pass_says_which_force_is_too_weak_to_be_checked():
    weak = PLAIN._replace(c=10**9)
    report = weak.judged(ForcedCode(weak.bodies, "SABA2", *weak.forces(light=0)), weak.claimed())
    assert report.verdict == "pass" and any("without the relativity, which" in note for note in report.notes)


@everywhere
@pytest.mark.parametrize(
    ("light", "flattening", "reaction", "said"),
    [
        (0, 1, 1, "relativity is left out"),
        (1, -1, 1, "the sign of J2 is reversed"),
        (1, 1, 0, "the first body's reaction to the extra forces is missing"),
    ],
)
def test_a_lost_or_reversed_part_is_named(setting, light, flattening, reaction, said):
    code = ForcedCode(setting.bodies, "SABA2", *setting.forces(light, flattening))
    code.reaction = reaction
    assert cause(setting.judged(code, setting.claimed())) == said


@everywhere
def test_unclaimed_terms_are_fitted(setting):
    code = ForcedCode(setting.bodies, "SABA2", *setting.forces(1, -1))
    found = cause(setting.judged(code, setting.bodies))
    assert figure(found, "c = ") == pytest.approx(setting.c, rel=1e-2)
    assert figure(found, "J2 R^2 = ") == pytest.approx(
        -float(setting.J2) * float(setting.radius) ** 2, rel=1e-2
    )
    assert found.count("reversed") == 1 and "reversed from that of a flattened body" in found


@pytest.mark.long
@pytest.mark.parametrize(
    ("light", "flattening", "said"),
    [
        (0.5, 1, "relativity is 0.5 times as strong as claimed (c = 141.42"),
        (1, -3, "J2 is -3 times as strong as claimed (J2 = -0.003), so its sign is reversed"),
        (1 + 1e-6, 1, "relativity is stronger than claimed by a share of 1e-06"),
    ],
)
def test_a_wrong_size_is_fitted(light, flattening, said):
    code = ForcedCode(PLAIN.bodies, "SABA2", *PLAIN.forces(light, flattening))
    assert cause(PLAIN.judged(code, PLAIN.claimed())).startswith(said)


@pytest.mark.long
def test_a_tilted_axis_is_kept_in_the_fit():
    system = PLAIN.system(ms.Oblateness(J2="1e-3", J4="-3e-4", radius="0.1", axis=(1, 2, 2)))
    code = ForcedCode(PLAIN.bodies, "SABA2", oblateness(1, 1e-5, -6e-8, (1, 2, 2)))
    assert cause(PLAIN.judged(code, system)) == "J4 is 2 times as strong as claimed (J4 = -0.0006)"


@pytest.mark.long
def test_a_force_of_another_shape_is_not_taken_for_relativity_or_j2():
    code = ForcedCode(PLAIN.bodies, "SABA2", lambda r, t: -1e-7 * r)
    assert cause(PLAIN.judged(code, PLAIN.bodies)).startswith("none of the common mistakes")


@pytest.mark.long
def test_other_causes_are_still_found_beside_forces():
    code = ForcedCode(PLAIN.bodies, "SABA3", *PLAIN.forces())
    assert cause(PLAIN.judged(code, PLAIN.claimed())) == "the scheme is SABA3, not SABA2"
    code = ForcedCode(PLAIN.bodies, "SABA2", *PLAIN.forces())
    claimed = PLAIN.claimed().changed(G=mpq("1.000001"))
    assert cause(PLAIN.judged(code, claimed)).startswith("G is 1, not 1.000001")


def test_on_a_circular_orbit_a_wrong_g_is_named_beside_the_terms_that_look_like_it():
    circle = ms.NBody([ms.Body("star", 1), ms.Body("planet", "1e-3", a=1)])
    code = ForcedCode(circle, "SABA2")
    code.gm *= 1 + 1e-9
    found = PLAIN.judged(code, circle).diagnosis
    assert "G is 1.000000001, not 1" in found and "unclaimed J2" in found


def tide(r, t):
    return -1e-3 * np.cos(3 * t) * r * [2, 0, 0]


@pytest.mark.parametrize("scheme", ["SABA2", pytest.param("SABAC3", marks=pytest.mark.long)])
def test_a_potential_that_holds_the_time(scheme):
    system = PLAIN.system(ms.Potential("x^2*cos(3*t)/1000"))
    assert PLAIN.judged(ForcedCode(PLAIN.bodies, scheme, tide), system, scheme).verdict == "pass"
    code = ForcedCode(PLAIN.bodies, scheme, tide)
    code.holds_time = True
    assert cause(PLAIN.judged(code, system, scheme)).startswith("every kick uses the time at the start")


@pytest.mark.long
@pytest.mark.parametrize(("forces", "reaction", "said"), [((tide,), 0, "is missing"), ((), 1, "is left out")])
def test_faults_of_a_potential_that_holds_the_time(forces, reaction, said):
    code = ForcedCode(PLAIN.bodies, "SABA2", *forces)
    code.reaction = reaction
    assert cause(PLAIN.judged(code, PLAIN.system(ms.Potential("x^2*cos(3*t)/1000")))).endswith(said)


@pytest.mark.parametrize("order", ["D J K J D", "D K J K D", "K J D J K", "J K D K J"])
def test_each_order_of_the_kick_and_the_jump_passes_under_its_name(order):
    code, scheme = (
        DemocraticCode(PLAIN.bodies, "SABA1", *PLAIN.forces()),
        "SABA1" if order[0] == "D" else "SBAB1",
    )
    code.order = order
    report = PLAIN.judged(code, PLAIN.claimed(), scheme, coordinates="democratic")
    assert report.verdict == "pass" and any(note.endswith(f"{order.strip('D ')}.") for note in report.notes)


@pytest.mark.long
def test_check_step_takes_forces_in_any_order():
    code, options = DemocraticCode(PLAIN.bodies, "SABA1", *PLAIN.forces()), {"coordinates": "democratic"}
    code.order = "K J D J K"
    check_step(code.step, PLAIN.claimed(), "SBAB1", step=PLAIN.step, **options)
    code.forces = PLAIN.forces(1, -1)
    with pytest.raises(AssertionError, match="the sign of J2 is reversed"):
        check_step(code.step, PLAIN.claimed(), "SBAB1", step=PLAIN.step, **options)


def test_the_sample_of_a_long_run_sees_a_jump_beneath_the_swings_of_the_extra_potential():
    system = PLAIN.system(ms.Relativity(c=30))
    before = ms.integrate(system, "SABA4", step="1/8", steps=123, every=1, bits=53)
    state = list(before.final.values)
    for k in range(3):  # a radial push leaves every angular momentum about the star as it is
        state[9 + k] += (state[6 + k] - state[k]) / 10**6
        state[3 + k] -= (state[6 + k] - state[k]) / 10**9
    after = ms.integrate(system.starting_at(tuple(state)), "SABA4", step="1/8", steps=100, every=1, bits=53)
    rows = np.concatenate([before.to_numpy()[:-1], after.to_numpy()])
    recording = Recording(from_array(rows, "rows", system, TableOptions()), system, step=mpq(1, 8))
    run = ObservedRun(recording, Options(every=1))
    assert 123 in choose_intervals(run, np.ones(223), 8, 8)
