"""Periodic orbits: their refinement from a guess, their multipliers, and the proof that they exist."""
