"""Measure how much general relativity adds to the advance of Mercury's perihelion."""

import matplotlib.pyplot as plt
import numpy as np

import mpsymint as ms


def perihelion_in_arcseconds(forces):
    """Return the longitude of Mercury's perihelion in each of 100 years."""
    system = ms.load_system("solar-system", forces=forces)
    run = ms.integrate(system, "SABA4", step="0.01 yr", until="100 yr", every="1 yr", digits=20)
    orbit = run.elements("Mercury", angles="degrees")
    return 3600 * (orbit.Omega + orbit.omega).astype(float)


years = np.arange(101)
newton = perihelion_in_arcseconds([])
einstein = perihelion_in_arcseconds([ms.Relativity()])
rate = np.polyfit(years, einstein - newton, 1)[0]
print(f"Relativity adds {100 * rate:.1f} arcseconds a century.")

figure, axes = plt.subplots(layout="constrained")
axes.plot(years, einstein - einstein[0], label="with relativity")
axes.plot(years, newton - newton[0], "--", label="Newton's law alone")
axes.plot(years, einstein - newton, "k:", label="the difference")
axes.set(xlabel="time after J2000 (yr)", ylabel="advance of the perihelion (arcsec)")
axes.legend()
figure.savefig("perihelion.png")
