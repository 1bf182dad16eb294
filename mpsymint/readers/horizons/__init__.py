"""Vector tables from JPL Horizons."""
