"""Our own files: trajectories and checkpoints."""
