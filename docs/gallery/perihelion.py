"""Measure how much general relativity adds to the advance of Mercury's perihelion."""

import matplotlib.pyplot as plt
import numpy as np

import mpsymint as ms


def perihelion_in_arcseconds(forces):
    """Return how far Mercury's perihelion has turned, in each of 100 years."""
    system = ms.load_system("solar-system-ecliptic", forces=forces)
    run = ms.integrate(system, "SABA4", step="0.01 yr", until="100 yr", every="1 yr", digits=20)
    angle = run.elements("Mercury", angles="degrees").pomega.astype(float)
    return 3600 * (angle - angle[0])


years = np.arange(101)
newton = perihelion_in_arcseconds([])
einstein = perihelion_in_arcseconds([ms.Relativity()])
print(f"The planets turn it by {100 * np.polyfit(years, newton, 1)[0]:.0f} arcseconds a century.")
print(f"Relativity adds {100 * np.polyfit(years, einstein - newton, 1)[0]:.1f}.")

figure, axes = plt.subplots(layout="constrained")
axes.plot(years, einstein, label="with relativity")
axes.plot(years, newton, "--", label="Newton's law alone")
axes.plot(years, einstein - newton, "k:", label="the difference")
axes.set(xlabel="time after J2000 (yr)", ylabel="advance of the perihelion (arcsec)")
axes.legend()
figure.savefig("perihelion.png")
