"""The derivatives of a trajectory by its inputs, their file, and their comparison with another code's."""
