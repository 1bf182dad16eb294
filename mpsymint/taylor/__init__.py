"""The Taylor solver for any vector field: its series, its steps, its events, and the scales of a motion."""
