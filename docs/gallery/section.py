"""Draw a Poincaré section of the Hénon–Heiles system at the energy 1/8."""

import matplotlib.pyplot as plt

import mpsymint as ms

figure, axes = plt.subplots(layout="constrained")
for y, py in ("0.1", 0), ("0.2", 0), ("0.5", 0), ("0.6", 0), (0, "0.22"), (0, "-0.22"), ("-0.15", 0):
    system = ms.Hamiltonian(
        H="(px^2 + py^2 + x^2 + y^2)/2 + x^2*y - y^3/3",
        coordinates={"x": 0, "y": y},
        momenta={"px": "sqrt(2*E - py0^2 - y0^2 + 2*y0^3/3)", "py": py},
        parameters={"E": "1/8", "y0": y, "py0": py},
    )
    run = ms.true_flow(system, until=2000, digits=6, when="x", direction="rising")
    crossings = [state for state in run if state.is_event]
    axes.plot([state["y"] for state in crossings], [state["py"] for state in crossings], ".", markersize=3)

print(f"The last orbit crosses the plane {len(crossings)} times.")
axes.set(xlabel="$y$", ylabel="$p_y$", aspect="equal")
figure.savefig("section.png")
