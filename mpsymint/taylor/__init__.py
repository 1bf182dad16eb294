"""The Taylor solver for any vector field: its series, its choice of steps, and the sizes of a motion."""
