"""The N-body problem: bodies, units, gravity, the Kepler flow, and a file for each choice of coordinates."""
