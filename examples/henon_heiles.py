"""Hénon–Heiles as two harmonic oscillators A, perturbed by B = x²y − y³/3.

The flows of A and B, the corrector and the energy are all derived from the two formulas.
"""

import mpsymint as ms

system = ms.Hamiltonian(
    A="(px^2 + py^2 + x^2 + y^2)/2",
    B="x^2*y - y^3/3",
    coordinates={"x": "0.1", "y": "0.2"},
    momenta={"px": "0.3", "py": "0.1"},
    name="Hénon-Heiles",
)

if __name__ == "__main__":
    print("energy error:", ms.integrate(system, "SABAC4", step="0.1", steps=1000, every=10).energy_error)
    report = ms.slopes(system, "SABAC4")
    print(report)
