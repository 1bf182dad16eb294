"""Independent jobs: processes, Dask, and results that are kept."""
