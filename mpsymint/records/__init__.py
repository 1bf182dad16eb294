"""Write and read mpsymint's own files: trajectories, their checkpoints, and exports for other programs."""
