"""Compare three models of gravity with JPL's ephemeris DE440, 3,650 days after J2000."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import mpsymint as ms

KM_PER_AU = 149597870.7
PLANETS = ["Mercury", "Venus", "Earth-Moon", "Mars", "Jupiter"]
MODELS = {"Newton's law": [], "--relativity": [ms.Relativity()], "--post-newtonian": [ms.PostNewtonian()]}

table = Path(__file__).parents[2] / "examples" / "solar_system_after_3650_days.csv"
jpl = np.loadtxt(table, delimiter=",", comments=("#", "name"), usecols=(1, 2, 3))

figure, axes = plt.subplots(layout="constrained")
print(f"{'km from DE440':16}", *(f"{name:>10}" for name in PLANETS))
for (model, forces), marker in zip(MODELS.items(), "os^"):
    system = ms.load_system("solar-system", forces=forces)
    if model == "--post-newtonian":  # This force depends on velocity, so no scheme applies.
        run = ms.true_flow(system, until=3650, digits=11, prove=False)
    else:
        run = ms.integrate(system, "ABA1064", step=5, until=3650, digits=16)
    error = run.final.to_numpy()[:, :3] - jpl
    km = KM_PER_AU * np.linalg.norm(error[1:6] - error[0], axis=1)  # Both are taken relative to the Sun.
    print(f"{model:16}", *(f"{distance:10.1f}" for distance in km))
    axes.semilogy(PLANETS, km, marker, markersize=8, fillstyle="none", label=model)

axes.set(ylabel="distance from DE440 after 3,650 days (km)")
axes.legend()
figure.savefig("ephemeris.png")
