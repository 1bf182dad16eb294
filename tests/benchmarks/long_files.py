"""The time and memory of a verdict on a long file, on Linux: python -m tests.benchmarks.long_files [ROWS]"""

import re
import subprocess
import sys
import tempfile
import time

import numpy as np

import mpsymint as ms
from tests.support import peers

SCRIPT = "import mpsymint.cli.main as m; m.main(); print(open('/proc/self/status').read())"


def write(folder, rows):
    """Write one run of REBOUND in three layouts, and return the names of the files."""
    sim, states = (
        peers.simulation(ms.load_system("sun-jupiter-saturn"), 100, type="4"),
        np.empty((rows, 3, 6)),
    )
    for state in states:
        sim.serialize_particle_data(xyzvxvyvz=state)
        sim.steps(1)
    times = 100.0 * np.arange(rows)
    wide = np.column_stack([times, states.reshape(rows, -1)])
    by_body = np.column_stack([times.repeat(3), np.tile([0, 1, 2], rows), states.reshape(-1, 6)])
    np.save(f"{folder}/wide.npy", wide)
    np.savetxt(f"{folder}/wide.txt", wide)
    np.savetxt(f"{folder}/by-body.csv", by_body, "%.17g", ",", header="t,body,x,y,z,vx,vy,vz", comments="")
    return "wide.npy", "wide.txt", "by-body.csv"


def main(rows=500_000):
    """Print the verdict, the time and the peak memory for each layout, at two lengths."""
    for count in (rows // 5, rows):
        with tempfile.TemporaryDirectory() as folder:
            for name in write(folder, count):
                line = f"validate {folder}/{name} --system sun-jupiter-saturn --scheme SABA4 --step 100 "
                began = time.perf_counter()
                out = subprocess.run(
                    [sys.executable, "-c", SCRIPT, *line.split()], capture_output=True, text=True
                ).stdout
                seconds, peak = time.perf_counter() - began, int(re.search(r"VmHWM:\s*(\d+)", out)[1]) / 1024
                print(
                    f"{count:,} times, {name}: {out.partition(':')[0]}, {seconds:.1f} s, {peak:.0f} MB",
                    flush=True,
                )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
