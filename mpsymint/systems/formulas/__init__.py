"""Systems that are given by formulas: Hamiltonians and ordinary differential equations."""
