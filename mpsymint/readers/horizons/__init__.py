"""Systems read from the vector tables of JPL Horizons."""
