"""States and trajectories, with their tables, elements and exports."""
