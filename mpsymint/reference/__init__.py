"""The reference data for testing codes in other languages, and the recomputation that verifies files."""
