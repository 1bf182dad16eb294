"""Apply a scheme to a system, step after step, and hand back the states as a trajectory."""
