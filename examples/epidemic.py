"""The SIR model is not Hamiltonian. Both its flows keep the population, so every scheme does (§12.2)."""

import mpsymint as ms


def recovery(state, t, ctx):
    """Return the state after the infected have recovered at a steady rate for the time t."""
    susceptible, infected, recovered = state
    still_infected = infected * ctx.exp(-t)
    return susceptible, still_infected, recovered + infected - still_infected


def infection(state, t, ctx):
    """Return the state after the infection has spread, by logistic growth, for the time t."""
    susceptible, infected, recovered = state
    both = susceptible + infected
    now_infected = both * infected / (infected + susceptible * ctx.exp(-both * t))
    return both - now_infected, now_infected, recovered


system = ms.Splitting(
    {"susceptible": "0.99", "infected": "0.01", "recovered": 0},
    [recovery, infection],
    invariants={"population": lambda state, eps, ctx: sum(state)},
    eps=3,
    name="SIR",
)

if __name__ == "__main__":
    run = ms.integrate(system, "SABA3", step="0.1", until=20, every=10)
    print(run.final, "\npopulation error:", max(run.errors("population")))
    report = ms.slopes(system, "SABA3")  # with no energy, it measures the error of the state
    print(report)
