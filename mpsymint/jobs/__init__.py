"""Run independent jobs on other processes or on a Dask cluster, and keep their results on disk."""
