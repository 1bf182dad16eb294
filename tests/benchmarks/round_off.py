"""What `validate` says of round-off: python -m tests.benchmarks.round_off [SOUND [FAULTY [FIRST_SEED]]]

The codes are in C, in NumPy and in REBOUND. To save time, the checks that can only turn a pass into
"inconclusive" are left out, and so is the total error. The rules were tuned on seeds below 20,000.
"""

import random
import sys
import tempfile
import time
import warnings
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from loky import get_reusable_executor

import mpsymint as ms
from mpsymint.jobs.processes import core_count
from mpsymint.validation.verdict import against_map, judge
from tests.support import awkward, orbits, other_codes, peers, summing_codes


def _system_of(case, rng):
    return case(rng).call.args[0]


FAMILIES = other_codes.FAMILIES | {
    f"awkward {case.__name__}": partial(_system_of, case)
    for case in (*awkward.BY_HEYOKA, awkward.far_barycentre, awkward.grazing_flyby)
}
PENDULUMS = {"pendulum": orbits.pendulum, "separatrix": partial(_system_of, awkward.separatrix)}


def c_code(rng, folder, system, *run, build="strict", jacobi=None, **settings):
    """Return the rows, the scheme and the coordinates, as each of these codes does."""
    scheme, jacobi = rng.choice(["SABA1", "SABA2", "SABA4"]), jacobi or rng.random() < 0.5
    rows = summing_codes.in_c(Path(folder, build), system, scheme, *run, jacobi=jacobi, **settings)
    return rows, scheme, "jacobi" if jacobi else "cartesian"


def numpy_code(rng, folder, system, *run, kahan=(False, False)):
    scheme = rng.choice(["SABA1", "SABA2"])
    return summing_codes.in_numpy(system, scheme, *run, kahan), scheme, "cartesian" if system.names else None


def rebound_code(rng, folder, system, step, rows, every):
    integrator, settings, scheme, coordinates = rng.choice(other_codes.REBOUND)
    sim = peers.simulation(system, step, integrator, **settings)
    states = [peers.state_of(sim)] + [sim.steps(every) or peers.state_of(sim) for _ in range(rows)]
    return np.array(states), scheme, coordinates


SOUND = {
    "plain, C": c_code,
    "plain, C with -ffast-math": partial(c_code, build="fast-math"),
    "plain, NumPy": numpy_code,
    "plain, REBOUND": rebound_code,
    "compensated, C": partial(c_code, kahan=True),
    "compensated, NumPy": partial(numpy_code, kahan=(True, True)),
}
FAULTY = {
    "lost: Kahan's sums under -ffast-math": partial(c_code, build="fast-math", kahan=True),
    "lost: plain sums of the velocities only": partial(numpy_code, kahan=(True, False)),
    "bias: rounding towards zero": partial(c_code, rounding="towards zero"),
    "bias: rounding upward": partial(c_code, rounding="upward"),
    "bias: Kepler, Newton's method an iteration early": partial(c_code, jacobi=True, early=1),
    "bias: Kepler, a last correction below 1e-15 left out": partial(c_code, jacobi=True, early=2),
    "bias: weights off by 1 unit": partial(c_code, kahan=True, miss=1),
    "bias: weights off by 100 units": partial(c_code, kahan=True, miss=100),
}


def drawn_run(rng, folder, name):
    """Return a description of a run of this code, and the report on it."""
    code = (SOUND | FAULTY)[name]
    families = PENDULUMS if getattr(code, "func", code) is numpy_code and rng.random() < 0.4 else FAMILIES
    family = rng.choice(list(families))
    system = families[family](rng)
    period = system.orbital_time() if system.names else 6 * system.timescale()
    step = f"{float(period) / 10 ** rng.uniform(1.5, 3.7):.2g}"
    rows, every = rng.choice([(8, 100), (20, 30), (20, 100), (20, 100), (30, 200), (50, 1), (50, 50)])
    states, scheme, coordinates = code(rng, folder, system, float(step), rows, every)
    options = {"step": step, "every": every, "coordinates": coordinates, "workers": 1}
    what = f"{family}, {scheme} in {coordinates}, step {step}, {rows} rows of {every} steps"
    return what, ms.validate(states, system, scheme, **options)


def outcome(folder, name, seed):
    """Return the verdict, the two findings and the CPU time of one run, and print it if it is misjudged."""
    rng, start, report = random.Random(seed), time.process_time(), None
    with (
        warnings.catch_warnings(),
        mock.patch.object(judge, "_verdict_on_agreement", return_value=judge.Verdict("pass", "")),
        mock.patch.object(judge, "cause_of_failure", return_value=None),
        mock.patch.object(against_map, "map_without_restarts", return_value=[]),
    ):
        warnings.simplefilter("ignore")
        while report is None:
            try:
                what, report = drawn_run(rng, folder, name)
            except ms.InputError:  # Doubles cannot hold the system, or the code cannot do a hyperbola.
                continue
    found = report.round_off
    is_wrong = report.verdict == "fail" or found.biased or found.compensated is name.startswith("plain")
    if (name in SOUND and is_wrong) or (name.startswith("lost") and found.compensated):
        remarks = "; ".join(text for _, text in found.remarks[:3])
        print(f"  seed {seed}, {name}, {what}: {report.verdict}; {remarks}", flush=True)
    return name, report.verdict, found.biased, found.compensated, time.process_time() - start


def main(sound_runs=1000, faulty_runs=240, first_seed=20_000):
    """Print for each code how often each answer was given. A run that fails has neither answer."""
    sound, faulty = [*SOUND, "plain, REBOUND"], list(FAULTY)
    seeds = range(first_seed, first_seed + sound_runs + faulty_runs)
    names = [sound[seed % len(sound)] for seed in seeds[:sound_runs]]
    names += [faulty[seed % len(faulty)] for seed in seeds[sound_runs:]]
    with tempfile.TemporaryDirectory() as folder:
        summing_codes.build(folder)
        results = list(get_reusable_executor(core_count()).map(partial(outcome, folder), names, seeds))
    counts, words = defaultdict(Counter), {True: "yes", False: "no", None: "open"}
    for name, verdict, biased, compensated, _ in results:
        answers = ["runs", f"bias {words[biased]}", f"compensated {words[compensated]}"]
        for group in (name, "all sound runs") if name in SOUND else (name,):
            counts[group].update(answers + ["failed"] * (verdict == "fail"))
    for name, count in sorted(counts.items()):
        print(f"{name}: {', '.join(f'{key} {number}' for key, number in sorted(count.items()))}")
    print(f"{np.mean([result[-1] for result in results]):.2f} s of CPU for each run")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
