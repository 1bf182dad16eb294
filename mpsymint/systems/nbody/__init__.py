"""N bodies: their inputs, gravity, the Kepler flow, and one file per choice of coordinates."""
