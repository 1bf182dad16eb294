"""Plot the transit-timing variations of two planets near the 2:1 resonance."""

import matplotlib.pyplot as plt
import numpy as np

import mpsymint as ms

star = ms.Body("star", 1)
inner = ms.Body("b", "6e-5", P=10, e="0.02", inc="90 deg")
outer = ms.Body("c", "9e-5", P="20.5", e="0.03", inc="89.5 deg", M=2)
system = ms.NBody([star, inner, outer], units="au,day,Msun")

figure, axes = plt.subplots(layout="constrained")
for name, style in ("b", "o-"), ("c", "s--"):
    run = ms.true_flow(system, until=900, digits=12, transits=name)
    times = np.array([float(state.t) for state in run if state.is_event])
    count = np.arange(len(times))
    minutes_late = 24 * 60 * (times - np.polyval(np.polyfit(count, times, 1), count))
    print(f"{name}: {len(times)} transits, up to {abs(minutes_late).max():.0f} minutes early or late")
    axes.plot(times, minutes_late, style, markersize=4, label=f"planet {name}")

axes.set(xlabel="time (day)", ylabel="transit time less a linear fit (min)")
axes.legend()
figure.savefig("transits.png")
